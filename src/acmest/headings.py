"""The plain words that a reader sees for the names in tables. Programs see the names themselves."""

import re

_HEADINGS = {
    "point": "Estimate",
    "size": "Size class",
    "loglik": "Log-likelihood",
    "aicc": "AICc",
    "delta_aicc": "ΔAICc",
    "p_value": "p-value",
    "z": "z",
    "cv": "CV",
    "rmse": "RMSE",
    "rho": "Weight",
    "split": "Split by",
    "mortality": "Deaths",
    "zero_bound": "Bound if none",
    "median_bias_se": "Its error",
    "coverage_se": "Its error",
    "year_found": "Found",
    "year_detection": "Detection",
    "long_term": "Long-term",
    "short_term": "Short-term",
    "rate_low": "Low",
    "rate_high": "High",
    "deaths_mean": "Mean deaths",
    "deaths_q05": "5%",
    "deaths_q95": "95%",
    "bound_q50": "Median bound",
    "bound_q05": "5%",
    "bound_q95": "95%",
    "p_exceed": "Past the limit",
    "p_trigger": "Trigger fired",
    "first_year_q10": "Soonest tenth",
    "first_year_median": "Median year",
    "first_year_q90": "Latest tenth",
    "detection_assured": "At least",
    "interval": "Days apart",
}
_WORDS = {
    "proficiency": "efficiency",
    "p": "efficiency (p)",
    "k": "fade after a miss (k)",
    "bleed_through": "bleed-through",
    "median_days": "median days",
    "weibull": "Weibull",
    "lognormal": "log-normal",
    "loglogistic": "log-logistic",
    "long_term": "long-term",
    "short_term": "short-term",
    "xep01": "gamma (xep01)",
    "xep2": "Rayleigh (xep2)",
    "tnormal": "truncated normal",
    "MaxwellBoltzmann": "Maxwell-Boltzmann",
}
CODED_COLUMNS = ("parameter", "part", "family", "trigger", "rate")


def heading_for(name: str) -> str:
    """A user's own heading has a capital or a space, and stays as it is."""
    if not re.fullmatch(r"[a-z][a-z0-9_.]*", name):
        return name
    if ends := re.fullmatch(r"(low|high)([\d.]+)", name):
        return f"{ends[2]}% {ends[1]}"
    return _HEADINGS.get(name) or name.replace("_", " ").capitalize()


def words_for(code: str) -> str:
    """Of a parameter, a part, a family or a trigger."""
    return _WORDS.get(code) or re.sub(r"to (\S+) day", r"to a \1-day", code.replace("_", " "))
