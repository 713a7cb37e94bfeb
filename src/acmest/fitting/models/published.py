"""Rates from a report, in place of a trial. Draws reproduce each quoted estimate and both ends of its interval."""

import math
from collections.abc import Collection, Mapping, Sequence
from statistics import NormalDist

import numpy as np

from acmest import randomness
from acmest.checks import Bools, Floats
from acmest.display import titled
from acmest.errors import InputError, listing, option
from acmest.fitting.formulas.formula import Row
from acmest.fitting.models.base import PartModel, Run
from acmest.fitting.models.sample import Cell
from acmest.fitting.models.spec import Spec
from acmest.fitting.uncertainty.resampling import Refits
from acmest.model.families import Exponential, Family, SearchDecay, Weibull
from acmest.records.published import IN_DAYS, PARAMETER, RATES, UNBOUNDED, Quoted

_LEAST_RATE = 1e-12
_SHAPES = np.geomspace(0.15, 3.3, 2000)  # over these, a Weibull's mean over its median only falls
_MEAN_WITH_MEDIAN = 0.85  # the correlation of their errors, when both come from one trial


def family_of(role: str, names: Collection[str]) -> type[Family]:
    """The family that some published rates determine."""
    if role == "proficiency":
        return SearchDecay
    return Weibull if "shape" in names or set(IN_DAYS) <= set(names) else Exponential


def _at_scores(name: str, quoted: Quoted, scores: Floats) -> Floats:
    """The figure at standard normal scores. Below the estimate the scale is logarithmic, so it never reaches 0."""
    estimate, low, high, level = quoted
    reach = scores / NormalDist().inv_cdf((1 + level) / 2)
    below = estimate * (low / estimate) ** np.abs(reach) if low else np.maximum(estimate * (1 + reach), 0)
    if name in UNBOUNDED:
        return np.where(reach < 0, below, estimate * (high / estimate) ** np.abs(reach))
    return np.where(reach < 0, below, np.minimum(estimate + reach * (high - estimate), 1))


def _unit_mean(shape: Floats) -> Floats:
    """A Weibull's mean at a rate of 1."""
    from scipy.special import gamma

    return gamma(1 + 1 / shape)


def _mean_over_median(shape: Floats) -> Floats:
    return _unit_mean(shape) / math.log(2) ** (1 / shape)


def _removal(figures: Mapping[str, Floats]) -> dict[str, Floats]:
    """The Weibull that has these figures. With one figure it is exponential."""
    shape = figures.get("shape", np.ones(1))
    if figures.keys() >= set(IN_DAYS):
        ratio = figures["mean_days"] / figures["median_days"]
        shape = np.interp(-np.log(ratio), -np.log(_mean_over_median(_SHAPES)), _SHAPES)
    if "median_days" in figures:
        rate = math.log(2) ** (1 / shape) / figures["median_days"]
    elif "mean_days" in figures:
        rate = _unit_mean(shape) / figures["mean_days"]
    else:
        rate = np.maximum((-np.log(figures["daily_persistence"])) ** (1 / shape), _LEAST_RATE)
    return {"shape": shape, "rate": rate}


def _check_mean_and_median(size: str, rates: Mapping[str, Quoted]) -> None:
    mean, median = (rates[name].estimate for name in IN_DAYS)
    most, least = _mean_over_median(_SHAPES[[0, -1]])
    if not least <= mean / median <= most:
        fault = f"No usual curve of removal has a mean of {mean:g} days and a median of {median:g}."
        raise InputError(titled(size, f"{fault} The mean is almost always the larger. Check both, or keep one."))


class PublishedModel(PartModel):
    """A part as a report quotes it. The coefficients are the kernel parameters."""

    fixed: dict[str, float]
    loglik = math.nan
    free_parameters = 0
    carcasses = 0

    def __init__(self, role: str, size: str, rates: dict[str, Quoted], fixed: dict[str, float]) -> None:
        self.role = role
        self.size = size
        self.spec = Spec.of(family_of(role, rates))
        self.rates = rates
        self.fixed = {name: value for name, value in fixed.items() if name in self.names}
        self._quoted = [PARAMETER[name] for name in rates]
        if rates.keys() >= set(IN_DAYS):
            _check_mean_and_median(size, rates)
            self._quoted[list(rates).index("mean_days")] = "shape"
        if ("p" if role == "proficiency" else "rate") not in self._quoted:
            raise InputError(f"No {role} rate is published for {size!r}. Add one, or one for all classes.")
        at_estimates = {name: np.zeros(1) for name in rates}
        for name, value in self._quoted_at(at_estimates).items():
            if math.isclose(self.fixed.get(name, math.nan), value[0], rel_tol=1e-3):
                del self.fixed[name]  # the estimate may be repeated as a parameter, to its printed digits
        if twice := [name for name in self._quoted if self._quoted.count(name) > 1 or name in self.fixed]:
            raise InputError(titled(size, f"{twice[0]} is given twice, by {listing([*rates, *self.fixed])}. Keep one."))
        if role == "proficiency" and "k" not in [*self._quoted, *self.fixed]:
            remedy = f"Give it with {option('fixed', {'k': 0.67})}, or publish it too."
            raise InputError(
                titled(size, f"A published efficiency does not tell k, how it falls with each miss. {remedy}")
            )
        self.point = self._drawn(at_estimates)[0]

    def _quoted_at(self, scores: dict[str, Floats]) -> dict[str, Floats]:
        """The parameters that the rates give."""
        figures = {name: _at_scores(name, self.rates[name], each) for name, each in scores.items()}
        if self.role == "persistence":
            return _removal(figures)
        return {PARAMETER[name]: values for name, values in figures.items()}

    def _drawn(self, scores: dict[str, Floats]) -> Floats:
        known: dict[str, Floats | float] = {"bleed_through": 1.0, **self.fixed, **self._quoted_at(scores)}
        names = self.names if self.role == "proficiency" else ["shape", "rate"]
        return np.column_stack(np.broadcast_arrays(*(known[name] for name in names)))

    @property
    def assumes_shape(self) -> bool:
        return self.family is Exponential

    def with_shape(self, shape: float) -> "PublishedModel":
        """The same persistence figure, at another shape."""
        return PublishedModel(self.role, self.size, {**self.rates, "shape": Quoted(shape, shape, shape, 0.95)}, {})

    def without_shape(self) -> "PublishedModel":
        """The same figure, with exponential removal. Of a mean and a median, it keeps the mean."""
        if self.family is not Weibull:
            return self
        name = next(name for name in RATES["persistence"] if name in self.rates)
        return PublishedModel(self.role, self.size, {name: self.rates[name]}, {})

    def covers(self, rows: Sequence[Row]) -> Bools:
        return np.ones(len(rows), dtype=bool)

    def parameters(self, rows: Sequence[Row], coefficients: Floats) -> Floats:
        return np.broadcast_to(coefficients.T, (len(rows), *coefficients.T.shape))

    def status(self, cell: Cell) -> dict[str, str]:
        return {name: "published" if name in self._quoted else "fixed" for name in self.names}

    def carcasses_in(self, cell: Cell) -> int:
        return 0

    def warnings(self) -> list[str]:
        notes = [
            f"The published {name} has no interval, so it is taken as exact."
            for name, quoted in self.rates.items()
            if quoted.low == quoted.high and name != "shape"
        ]
        if self.assumes_shape:
            second = "mean_days" if "median_days" in self.rates else "median_days"
            remedy = "its shape" if "daily_persistence" in self.rates else f"its shape, or its {second}"
            notes.append(
                "One published figure cannot tell the shape of persistence, so removal is taken to be exponential. "
                f"If the source has {remedy}, publish that too; a shape of 1 accepts the exponential."
            )
        return [titled(self.size, note) for note in notes]

    def runs(self, replicates: int, seed: int, stops_early: bool) -> list[Run]:
        def run() -> Refits:
            # Streams are named by the figures, so classes and sites that quote one report share its error.
            scores = {
                name: randomness.stream(seed, name, tuple(quoted)).standard_normal(replicates)
                for name, quoted in self.rates.items()
            }
            if scores.keys() >= set(IN_DAYS):
                apart = math.sqrt(1 - _MEAN_WITH_MEDIAN**2) * scores["mean_days"]
                scores["mean_days"] = _MEAN_WITH_MEDIAN * scores["median_days"] + apart
            return Refits.exact(self._drawn(scores))

        return [Run(self.size, [run])]
