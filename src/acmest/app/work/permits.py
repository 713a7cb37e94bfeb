"""A permit's status, its projection, and the monitoring that it needs."""

from acmest.analyses.defaults import LEVEL, SEED
from acmest.analyses.topics import OF_YEARS
from acmest.api.permits import RUNS, permit_status, planned, projected
from acmest.api.years import read_years
from acmest.app.outcome import Figure, Offered
from acmest.app.work.job import Job, command_line
from acmest.display import figure, percent
from acmest.errors import InputError, option, refuse
from acmest.io.field.years.reader import holds_years, years_table
from acmest.permits.future import detection_of, permit_length
from acmest.permits.status import PermitStatus
from acmest.report.contents import split_lead
from acmest.report.permit_contents import permit_contents, untested_warnings

_OF_READING = ("species", "facility", "size", "seed")
_OF_RULES = ("limit", "level", "annual_rate", "window", "short_term_alpha", "reversion_factor", "reversion_alpha")


def _figures(status: PermitStatus) -> list[Figure]:
    if len(status.permits) > 1:
        return []
    rules = status.only.standing.rules
    figures = [
        Figure("Deaths so far, at most", figure(float(status.bound)), f"with {percent(rules.level)} credibility")
    ]
    if rules.limit is not None:
        figures.append(
            Figure("Long-term trigger", "Fired" if status.long_term else "Not fired", f"the limit is {rules.limit:,g}")
        )
    if status.short_term is not None:
        verdict = "Fired" if status.short_term else "Not fired"
        figures.append(Figure("Short-term trigger", verdict, f"the annual rate is {rules.annual_rate:,g}"))
    return figures


def _files_of_years(job: Job) -> list[str]:
    """The others may be the sites that they name."""
    holders = [str(table.origin.file) for table in job.files.tables if holds_years(table)]
    names = list(dict.fromkeys(holders)) or job.files.of_tables
    if not names:
        raise InputError("There is no table of years. Add one, with a row for each year.")
    return names


def judge_permit(job: Job) -> None:
    stored = job.settings(OF_YEARS, "a permit")
    options = job.options
    names = _files_of_years(job)
    tables = [years_table(name, options.get("sheet")) for name in names]
    job.tables = lambda: tables
    job.tell(stage="Judging the permit")
    years = read_years(tables, **stored, **{key: options[key] for key in _OF_READING if key in options})
    status = permit_status(years, **{key: options[key] for key in _OF_RULES if key in options})
    species = {permit.history.labels.get("species", "") for permit in status.permits}
    job.tell(offered=Offered(species=sorted(species - {""})), figures=_figures(status))
    job.tell_reading(years.provenance)

    projection = None
    plans = []
    seed = options.get("seed", SEED)
    if "project" in options:
        job.tell(stage="Projecting the years to come")
        length = permit_length(options["project"])
        detection = [detection_of(options["detection"])] if "detection" in options else None
        projection = projected(status, length, RUNS, seed, detection, options.get("rho"))
        if "risk" in options:
            plans = [planned(status, length, options["risk"], RUNS, seed, options.get("rho")).plan_section()]
    else:
        refuse({key: options.get(key) for key in ("detection", "rho", "risk")}, f"needs {option('project')}")
    remedy = "To count a site as a year, give it a row in the table of years, with its name in a column headed Folder."
    contents = job.with_files_passed_over(permit_contents(status, LEVEL, projection, plans), remedy)
    job.tell_answer(*split_lead(contents.results), [*untested_warnings(status), *contents.warnings])
    job.report(status, contents, LEVEL, [command_line("permit", names, stored | options)])
