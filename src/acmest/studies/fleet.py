"""Many sites at once, and their total."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from concurrent.futures import CancelledError
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from acmest import checks, limits, randomness
from acmest.checks import Floats
from acmest.display import plural
from acmest.errors import InputError, listing, option, quietly, warn
from acmest.io.field.season.arrivals import loaded_arrivals, with_arrivals_read
from acmest.io.field.site.opening import site_from
from acmest.io.field.site.source import Source, load_settings, load_source
from acmest.io.files import FilePath
from acmest.io.stored.fingerprint import fingerprint
from acmest.io.tables.named import loaded_tables
from acmest.jobs.execution import Execution, Job
from acmest.jobs.tasks import Rows
from acmest.randomness import Seed
from acmest.records.settings import ESTIMATING, Settings
from acmest.records.site import Site
from acmest.site.estimate import estimate_with
from acmest.site.members import behind_no_find, half_carcass_warning
from acmest.site.models import REPLICATES
from acmest.site.run import SiteRun, summary

Sites: TypeAlias = FilePath | Site | Iterable[FilePath | Site] | Mapping[Any, FilePath | Site]

_COLUMNS = ["site", "point", "median", "low", "high", "error", "found", "detection", "warnings"]
_NO_DRAWS = np.empty(0)
_NOT_THE_INPUT = "acmest itself failed on this site"  # checkpoints of 0.1.0 hold these words too


@dataclass(frozen=True)
class _Task:
    label: str
    source: Site | Source | InputError  # with every setting that is not a matter of the fleet
    level: float

    def __str__(self) -> str:
        return f"the site {self.label}"


def _failed(task: _Task, error: str) -> list[dict[str, object]]:
    row = dict.fromkeys(("point", "median", "low", "high", "found", "detection"), math.nan)
    texts = {"site": task.label, "error": error, "warnings": "", "stream": "", "unused": ""}
    return [row | texts | {"draws": _NO_DRAWS, "hardest": _NO_DRAWS}]


def _killed_its_worker(task: _Task) -> Rows:
    return _failed(task, f"{_NOT_THE_INPUT}: its worker died, perhaps for lack of memory. Run it alone.")


def _is_final(rows: pd.DataFrame) -> pd.Series:
    """Which rows a resumed job keeps. Bad input would fail again; any other failure may have passed."""
    return ~rows["error"].str.startswith(_NOT_THE_INPUT)


def _member_draws(run: SiteRun, member: str) -> dict[str, Floats]:
    """A site's deaths without its half carcass, and the detection that one would have, under the site's own luck."""
    rng = run.luck.of_member(run.site, member).stream("unsearched")
    unsearched = run.unsearched.drawn(run.unsearched.spread, rng, run.replicates)
    return {
        "draws": unsearched.with_searched(rng, run.draws.named_total, prior=0),
        "hardest": run.unseen.min(axis=0) * unsearched.searched_share,
    }


def _run_task(task: _Task) -> Rows:
    (row,) = _failed(task, "")
    try:
        if isinstance(task.source, InputError):
            raise task.source
        site = task.source if isinstance(task.source, Site) else site_from(task.source, Settings())
        member = Path(task.label).name
        with quietly():
            result = estimate_with(site, with_arrivals_read(site.settings, site), threads=1, member=member)
        row |= summary(float(result.found), result.point, result.draws, task.level)
        row["detection"] = result.implied.mean
        notes = list(result.warnings)
        if site.settings.level not in (None, task.level):
            notes.append(
                f"Its interval is at the fleet's level. For its own, give {option('level', site.settings.level)}."
            )
        row |= {
            "warnings": "\n".join(notes),
            "unused": "\n".join(
                [
                    *result.provenance.unused_lines(),
                    *(f"{each.source}: row {each.rows} ({each.reason})." for each in result.provenance.left_out),
                ]
            ),
            **_member_draws(result.run, member),
            "stream": f"{result.seed} {result.replicates}",
        }
    except InputError as error:
        row["error"] = str(error)
    except CancelledError:
        raise
    except Exception as error:  # one site must not cost a long run the others
        row["error"] = f"{_NOT_THE_INPUT} ({error!r}). Run it alone to see where, and report that."
    return [row]


def _identity(source: FilePath | Site) -> Hashable:
    """A key that is the same for every path to one folder or file, links included."""
    if not isinstance(source, str | os.PathLike):
        return id(source)
    try:
        status = os.stat(source)
    except (OSError, ValueError):
        return str(source)
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(source)


def _labelled(sites: Sites) -> list[tuple[str, FilePath | Site]]:
    if isinstance(sites, Mapping):
        pairs = [(str(label), source) for label, source in sites.items()]
    else:
        listed = [sites] if isinstance(sites, str | os.PathLike | Site) else checks.as_list(sites)
        pairs = [(source.name if isinstance(source, Site) else str(source), source) for source in listed]
        first_names: dict[Hashable, str] = {}
        for label, source in pairs:
            if (first := first_names.setdefault(_identity(source), label)) != label:
                raise InputError(f"{first} and {label} are one site, and would count twice. Remove one of them.")
    if not pairs:
        raise InputError("No site was given. List at least one folder or workbook.")
    if twice := [label for label, times in Counter(label for label, _ in pairs).items() if times > 1]:
        raise InputError(
            f"The site {twice[0]!r} is listed twice, and would count twice. "
            "Remove one, or pass a dict of distinct names."
        )
    return pairs


def _fleet_total(rows: pd.DataFrame, level: float, seed: int, notes: list[str]) -> dict[str, Any]:
    """The sum over sites, with one half carcass of the prior: one each would swamp a fleet where finds are rare."""
    good = rows[rows["error"] == ""].sort_values("site")
    total: dict[str, Any] = {"sites": len(good), "left_out": rows["site"][rows["error"] != ""].tolist()}
    if good.empty:
        return total | dict.fromkeys(("found", "point", "median", "low", "high"))
    size = max(map(len, good["draws"]))
    found_total = np.zeros(size)
    lowest = np.ones(size)
    means = []
    # Rows that 0.1.0 stored in a checkpoint have only the mean detection.
    for draws, least_detection, mean in zip(
        good["draws"], good.get("hardest", good["detection"]), good["detection"], strict=True
    ):
        hardest = np.resize(least_detection if isinstance(least_detection, np.ndarray) else mean, size)
        found_total = found_total + np.resize(draws, size)
        lowest = np.minimum(lowest, hardest)
        means.append(hardest.mean())
    half = behind_no_find(randomness.stream(seed, "fleet"), lowest)
    if len(good) > 1:
        member = good.iloc[int(np.argmin(means))]
        notes += half_carcass_warning(f"The site {member['site']}", np.resize(member["draws"], size), found_total, half)
    if "stream" in good and good["stream"].nunique() > 1:
        notes.append(
            "The sites' own settings give different seeds or replicates, so any trial that they share has its error "
            f"partly averaged away in the total. Give one {option('seed')} and one {option('replicates')} for all."
        )
    figures = summary(good["found"].sum(), good["point"].sum(), found_total + half, level)
    return total | {name: float(value) for name, value in figures.items()} | {"found": int(figures["found"])}


@dataclass(frozen=True)
class Fleet:
    """Sites and their settings. Each layer overrides the last: `base`, a site's own file, `given`, `by_site`."""

    pairs: list[tuple[str, FilePath | Site]]
    base: Settings
    given: Settings
    by_site: Mapping[str, Settings]

    def _loaded(self, number: int) -> Site | Source | InputError:
        """A site's files, or their fault. A worker parses them, but may have no access to read them."""
        label, source = self.pairs[number]
        try:
            return source if isinstance(source, Site) else replace(load_source(source), name=label)
        except InputError as error:
            return error

    def _settled(self, number: int, loaded: Site | Source) -> Settings:
        of_site = self.by_site.get(self.pairs[number][0], Settings())
        return self.base.overridden_by(loaded.settings).overridden_by(self.given).overridden_by(of_site)

    def _input_name(self, number: int) -> str:
        loaded = self._loaded(number)
        parts = [fingerprint(loaded.sheets or [*loaded.files, *loaded.maps] if isinstance(loaded, Source) else loaded)]
        if not isinstance(loaded, InputError):
            in_own_file = loaded.settings.given().keys() & (
                ESTIMATING if isinstance(loaded, Site) else vars(Settings())
            )
            if in_own_file or self.base.given().keys() - {"seed", "replicates", "level"}:
                parts.append(fingerprint(self._settled(number, loaded).given()))
            if isinstance(loaded, Site) and self._settled(number, loaded).arrivals is not None:
                parts.append(fingerprint(loaded.cleared))
        return f"{randomness.digest(*parts):032x}"

    def _manifest(self, shared: Mapping[str, object]) -> dict[str, object]:
        inputs = {label: self._input_name(number) for number, (label, _) in enumerate(self.pairs)}
        given = {name: value for name, value in self.given.given().items() if name not in shared}
        reading = {name: value for name, value in given.items() if name not in (*ESTIMATING, "tables")}
        chosen = {
            "options": {name: value for name, value in given.items() if name in ESTIMATING},
            "site_options": {label: settings.given() for label, settings in self.by_site.items()},
            "read_options": reading | dict(self.given.tables or {}),
        }
        prints = {name: fingerprint(options) for name, options in chosen.items()}
        return {**shared, **prints, "sites": list(inputs), "inputs": inputs}

    @property
    def _has_users_code(self) -> bool:
        """Whether some distribution of distances is an object with its own `cdf`."""
        choices = [settings.area_family for settings in (self.given, *self.by_site.values())]
        by_class = [each for choice in choices if isinstance(choice, Mapping) for each in choice.values()]
        return any(hasattr(choice, "cdf") for choice in [*choices, *by_class])

    def run(self, execution: Execution) -> pd.DataFrame:
        common = Settings(replicates=REPLICATES, level=0.9).overridden_by(self.base).overridden_by(self.given)
        replicates = checks.whole_number("replicates", common.replicates, 1, limits.REPLICATES)
        seed = execution.seed(common.seed)
        level = checks.interval_level(common.level)
        limits.require_within(
            len(self.pairs) * replicates, limits.SITE_DRAWS, "Sites times replicates", "Use fewer replicates."
        )
        fleet = replace(
            self,
            base=replace(self.base, replicates=replicates, seed=seed, level=level),
            given=replace(loaded_arrivals(self.given), tables=loaded_tables(self.given.tables or {})),
            by_site={label: loaded_arrivals(settings) for label, settings in self.by_site.items()},
        )
        shared = {"replicates": replicates, "seed": seed, "level": level}

        def task(number: int) -> _Task:
            loaded = fleet._loaded(number)
            if not isinstance(loaded, InputError):
                loaded = replace(loaded, settings=fleet._settled(number, loaded))
            return _Task(self.pairs[number][0], loaded, level)

        job = Job(
            "batch", _run_task, task, len(self.pairs), lambda: fleet._manifest(shared), _killed_its_worker, _is_final
        )
        rows, notes = execution.run(job._replace(has_users_code=fleet._has_users_code))
        total = _fleet_total(rows, level, seed, notes)
        if total["left_out"]:
            notes.append(
                f"The fleet total leaves out {plural(len(total['left_out']), 'site')} with errors: "
                f"{listing(total['left_out'])}."
            )
        table = rows.assign(error=rows["error"].where(rows["error"] != ""), found=rows["found"].astype("Int64"))
        table = table.reindex(columns=[*_COLUMNS, "unused"]).astype({"unused": object}).fillna({"unused": ""})
        table.attrs = {"fleet": total, **shared, "warnings": notes}
        warn(notes)
        return table


def fleet_of(
    sites: Sites, settings: FilePath | None, given: Settings, by_site: Mapping[str, Settings], seed: Seed = None
) -> Fleet:
    """`seed` serves where no setting gives one."""
    pairs = _labelled(sites)
    if strangers := sorted(by_site.keys() - {label for label, _ in pairs}):
        raise InputError(f"site_options names {strangers[0]!r}, which is not one of the sites.")
    base = Settings(seed=seed).overridden_by(Settings() if settings is None else load_settings(settings)[0])
    return Fleet(pairs, base, given, by_site)
