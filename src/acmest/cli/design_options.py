"""The options of a design sweep, which `design` and `permit` share."""

from pathlib import Path
from typing import Annotated, Any, NamedTuple

from typer import Option

import acmest as ac
from acmest.cli import options as opt
from acmest.errors import InputError, warn

INTERVALS = "1,2,3,5,7,10,14,21,28"

Intervals = Annotated[
    str, Option(metavar="DAYS,...", help="Days between searches: a list such as 1,3,7, or a range such as 1:28.")
]
TurbineShares = Annotated[str, Option(metavar="SHARE,...", help="Shares of the turbines to search.")]
AreaShares = Annotated[str, Option(metavar="SHARE,...", help="Shares of carcasses that fall on searched ground.")]
TrialSizes = Annotated[str | None, Option(metavar="N,...", help="Carcasses in the trial [default: as in the fit].")]
Turbines = Annotated[int, Option(help="Turbines at the site.")]
UnitCv = Annotated[
    float | None,
    Option(help="How much turbines' rates of death differ, as a CV [default: as measured, if the fit is a site's]."),
]
Span = Annotated[float, Option(help="Days in the season.")]
SearchCost = Annotated[float, Option(help="The price of one search of one turbine.")]
AreaCost = Annotated[float, Option(help="Added to it, times the area share.")]
CarcassCost = Annotated[float, Option(help="The price of one trial carcass.")]
Confidence = Annotated[float, Option(help="The confidence with which a design must reach its detection.")]


def grid(intervals: str, turbine_shares: str, area_shares: str, trial_sizes: str | None) -> dict[str, Any]:
    return {name: opt.numbers(f"--{name.replace('_', '-')}", text) or None for name, text in locals().items()}


class Saved(NamedTuple):
    bootstrap: "ac.Bootstrap"
    unit_cv: float | None


def saved_draws(path: Path, group: list[str] | None, unit_cv: float | None) -> Saved:
    """A `unit_cv` that is given takes the place of the file's."""
    saved = ac.load_fit(path, group=opt.names(group))
    if saved.bootstrap is None:
        raise InputError(f"{path} holds no bootstrap. Save the fit with one, as `acmest fit --save` does.")
    warn(saved.bootstrap.warnings)
    return Saved(saved.bootstrap, saved.unit_cv if unit_cv is None else unit_cv)
