"""Which of a site's settings serve what. The other commands take only some of them."""

OF_TABLES = ("columns", "ignore_columns", "missing", "keep", "drop")
OF_YEARS = (*OF_TABLES, "fraction_searched")
OF_DISTANCES = ("area_family", "borrow", "equal_turbines", "distance_unit", "plot_unit")
OF_TOTAL = ("by", "period", "turbines", "megawatts", "years", "threshold", "per")
OF_ONE_SITE = (*OF_TOTAL, "treatment", "control", "default_treatment", "pool_effects")
_OF_SEASON = ("fraction_searched", "between_units", "arrivals", "tables", "round_days", "clearing")
NOT_OF_TRIALS = (*OF_ONE_SITE, *_OF_SEASON, *OF_DISTANCES)
