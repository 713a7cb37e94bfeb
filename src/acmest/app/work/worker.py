"""The child process: it takes one request at a time, and sends back each change to the outcome."""

import contextlib
import gc
import multiprocessing
import os
import threading
import time
import traceback
import warnings
from multiprocessing.connection import Connection

from acmest import progress
from acmest.api.inspection import kind_of_tables
from acmest.app.outcome import Question, Request
from acmest.app.store.project import Project
from acmest.app.work.job import Job
from acmest.app.work.permits import judge_permit
from acmest.app.work.previews import Files
from acmest.app.work.sites import design_searches, estimate_site
from acmest.app.work.trials import fit_trials
from acmest.errors import AcmestWarning, InputError
from acmest.problems import Place, Problem
from acmest.report.style import SIZE, rendered

_ANALYSES = {"site": estimate_site, "trial": fit_trials, "years": judge_permit, "design": design_searches}
_SECONDS_BETWEEN_NEWS = 0.25


class _Teller:
    """It sends changes to the server from any thread, and progress no more often than a page could show it."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.turn = threading.Lock()
        self.last_told = time.monotonic()
        self.kernels = 0

    def tell(self, **changes: object) -> None:
        if "stage" in changes:
            changes |= {"share_done": None, "compiled": 0}
        with self.turn:
            self.last_told = time.monotonic()
            self.connection.send(changes)

    def _is_due(self) -> bool:
        return time.monotonic() - self.last_told > _SECONDS_BETWEEN_NEWS

    def advanced(self, done: int, total: int) -> None:
        if self._is_due():
            self.tell(share_done=done / total, compiled=0)

    def compiling(self) -> None:
        self.kernels += 1
        if self._is_due():
            self.tell(share_done=None, compiled=self.kernels)


def _run(request: Request, teller: _Teller, warned: list[warnings.WarningMessage]) -> None:
    teller.tell(stage="Reading your files")
    project = Project(request.folder)
    files = Files(project.files())
    kind = request.options.get("kind") or kind_of_tables(files.tables)
    teller.tell(kind=kind)
    section = "design" if request.view == "design" else kind
    options = dict(request.options[section])
    title = options.pop("title", None)
    job = Job(
        project=project, files=files, section=section, options=options, title=title, tell=teller.tell, warned=warned
    )
    try:
        if kind == "site" and not files.of_tables:
            text = "This project has no table. Add a workbook, or CSV files."
            raise InputError(Problem(text, "missing_table", Place(project.name)))
        job.check_options()
        _ANALYSES[section](job)
    except InputError as error:
        job.tell_problems(error.problems)


def run_request(request: Request, connection: Connection) -> None:
    teller = _Teller(connection)
    try:
        recording = warnings.catch_warnings(record=True, action="always", category=AcmestWarning)
        with contextlib.chdir(request.folder), progress.told_to(teller), recording as warned:
            _run(request, teller, warned)
    except MemoryError:
        teller.tell(questions=[Question("The computer ran out of memory. Use fewer replicates, or fewer designs.")])
    except Exception as error:  # the app must outlive any fault in one job
        traceback.print_exc()
        text = f"acmest failed with {error!r}. Your files are safe. The terminal that started the app has the details."
        teller.tell(questions=[Question(text)])


def _end_with_parent() -> None:
    """A server that is killed cannot stop its child."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def serve_jobs(connection: Connection) -> None:
    """None marks the end of each job."""
    threading.Thread(target=_end_with_parent, daemon=True).start()
    rendered(lambda ax: ax.plot([0, 1]), SIZE, "svg")  # the first plot loads the fonts
    gc.freeze()
    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            run_request(connection.recv(), connection)
            connection.send(None)
