"""A season's total at one site: detection, draws of deaths, and groups."""
