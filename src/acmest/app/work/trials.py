"""Trials without a site."""

from acmest.analyses.topics import NOT_OF_TRIALS
from acmest.analyses.trials import TrialOptions, analyse_trials
from acmest.app.outcome import Offered
from acmest.app.work.job import Job, command_line
from acmest.fitting.results.trial_fit import TrialFit
from acmest.io.field.site.trial_roles import trial_tables
from acmest.records.settings import KEYS, Settings
from acmest.report.contents import split_lead


def fit_trials(job: Job) -> None:
    stored = job.settings(set(KEYS) - set(NOT_OF_TRIALS), "trials alone")
    given = Settings(**stored)
    options = dict(job.options)
    tables = trial_tables(job.files.of_tables, options.pop("sheet", None), given)
    job.tables = tables.values
    job.tell(stage="Fitting the trials")
    analysis = analyse_trials(tables, given, TrialOptions(**options), None)
    fitted, _, contents, level = analysis
    contents = job.with_files_passed_over(contents, "A trial must be a CSV file or a workbook, in no inner folder.")
    if isinstance(fitted, TrialFit):
        sizes = list(filter(None, fitted.fitter.trials.sizes))
        job.tell(offered=Offered(sizes=sizes, groups=sizes))
    else:
        job.tell(offered=Offered(species=sorted(set(fitted.trial.species) - {""})))
    job.tell_reading(contents.provenance)
    job.tell_answer(*split_lead(contents.results), contents.warnings)
    job.report(analysis.reported, contents, level, [command_line("fit", job.files.of_tables, stored | job.options)])
