"""A site's comparison of treatments, from its estimate."""

from collections.abc import Sequence
from dataclasses import replace

from acmest import checks
from acmest.display import titled
from acmest.errors import InputError, option, quietly, warn
from acmest.records.settings import EVEN, Settings
from acmest.records.site import Site
from acmest.site.estimate import estimate_with
from acmest.site.run import SiteRun
from acmest.site.timeline import Timeline
from acmest.site.treatments.arms import Arms, arms_of
from acmest.site.treatments.design import design_warnings, require_comparable
from acmest.site.treatments.evidence import Contrast, Finds, finds_of
from acmest.site.treatments.fixed import fixed_contrast
from acmest.site.treatments.ratios import LogRatio
from acmest.site.treatments.result import TreatmentEffect
from acmest.site.treatments.rotating import rotating_contrast
from acmest.site.treatments.throw import with_own_shares

_USUAL_HEADING = "Treatment"
_LEAST_OF_CONTROL = 0.05  # finds
_VAGUE_ERROR = 0.7  # of a log ratio: at 90%, its interval then spans a factor of ten


def contrast_of(timeline: Timeline, arms: Arms, strata: Sequence[Finds]) -> Contrast | None:
    """None if no find is the control's, so that there is no rate to compare with."""
    if not any(arms.nights[finds.units, 0].any() for finds in strata):
        return None
    contrast = (rotating_contrast if arms.rotates else fixed_contrast)(timeline, arms, strata)
    return contrast if contrast.found[0] >= _LEAST_OF_CONTROL else None


def _held_warning(run: SiteRun) -> list[str]:
    """A separate trial always holds B at 1, and its k stands for both."""
    fading = {"k", "bleed_through"} if run.site.trials.integrated else {"k"}
    models = [detector.stratum.models[1] for detector in run.detectors]
    held = {name for model in models for name in (*model.fixed, *model.unidentified)} & fading
    held |= {name for model in models for name, value in model.fixed.items() if name == "bleed_through" and value < 1}
    return [
        f"The reduction leans on how often a missed carcass is found later, but {name} is held, not fitted. If it is "
        "held too low, the reduction is understated; if too high, overstated. Try other values, or leave missed trial "
        "carcasses out for more searches."
        for name in sorted(held)
    ]


def _vague_warnings(arms: Arms, contrast: Contrast) -> list[str]:
    remedy = "search daily, or keep each treatment from one search to the next"
    remedy = remedy if arms.rotates else "rotate the treatments, so that each turbine is its own control"
    return [
        f"These finds can hardly tell {name} from {arms.names[0]}. Search more turbines or more ground, or {remedy}."
        for name, ratio in zip(arms.names[1:], contrast.ratios, strict=True)
        if isinstance(ratio, LogRatio) and ratio.error > _VAGUE_ERROR
    ]


def _strata_by_class(run: SiteRun, pooled: bool) -> dict[str, list[int]]:
    if pooled or len(run.sizes) == 1:
        return {"": list(range(len(run.detectors)))}
    return {size: run.strata_of([size]).nonzero()[0].tolist() for size in run.sizes}


def compare_with(site: Site, given: Settings, threads: int | None) -> TreatmentEffect:
    """The fortnights of a rotating fit take the place of any timing of deaths, and a fixed comparison needs none."""
    settings = site.settings.overridden_by(given)
    control, default = (None if name is None else str(name) for name in (settings.control, settings.default_treatment))
    arms, of_table = arms_of(site, str(settings.treatment or _USUAL_HEADING), control, default)
    require_comparable(arms)
    with quietly():
        estimate = estimate_with(site, replace(given, arrivals=EVEN), threads)
    run = estimate.run
    notes = design_warnings(arms, site.schedule) + (_held_warning(run) if arms.rotates else [])
    lacking = f"No find can be put down to {arms.names[0]}, so there is no rate to compare the treatments with."
    contrasts = {}
    for size, strata in _strata_by_class(run, checks.switch("pool_effects", settings.pool_effects, False)).items():
        finds = [finds_of(run, number) for number in strata]
        if (contrast := contrast_of(run.timeline, arms, finds)) is None:
            notes.append(
                titled(size, f"{lacking} It is left out; {option('pool_effects', True)} takes all classes together.")
            )
            continue
        contrasts[size], of_area = with_own_shares(run, arms, strata, contrast)
        notes += [titled(size, note) for note in of_area + _vague_warnings(arms, contrasts[size])]
    if not contrasts:
        raise InputError(f"{lacking} Check which is the control, or search more turbines or for longer.")
    read = estimate.provenance
    if site.treatments and site.treatments.labels.source == arms.source:
        read = replace(read, unused=tuple(each for each in read.unused if each.source != arms.source))
        read += replace(of_table, inputs=())
    warnings = tuple(dict.fromkeys([*notes, *of_table.warnings, *estimate.warnings]))
    warn(note for note in warnings if note not in site.warnings)
    provenance = read.after_using({(arms.source, arms.heading)})
    return TreatmentEffect(estimate=estimate, arms=arms, contrasts=contrasts, provenance=provenance, warnings=warnings)
