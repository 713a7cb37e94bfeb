"""Sizes past which acmest refuses at once, before it allocates. docs/input.md lists them for users."""

from acmest.errors import InputError
from acmest.problems import Problem

FILE_BYTES = 200_000_000
UNPACKED_BYTES = 500_000_000
ROWS = 2_000_000
COLUMNS = 16_384
CELLS = 50_000_000
SEARCHES_PER_TRIAL_CARCASS = 750  # a longer history's likelihood could underflow
SEASON_DAYS = 36_600
REPLICATES = 1_000_000
GRID_POINTS = 500_000_000
SITE_DRAWS = 100_000_000
COUNT = 10_000_000
DESIGNS = 2_000_000
STUDY_RUNS = 10_000_000
SCHEDULE_SPAN = 1_100
SCHEDULE_SEARCH_DAYS = 100_000
THREADS = 1_024
COEFFICIENTS = 500
MODELS = 5_000
PERMIT_YEARS = 500
PERMIT_DEATHS = 1_000_000
PLOT_METRES = 2_000


def require_within(size: float, limit: int, what: str, remedy: str) -> None:
    if size > limit:
        raise InputError(Problem(f"{what}: {size:,.0f} is over the limit of {limit:,}. {remedy}", "limit"))
