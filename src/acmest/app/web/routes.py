"""The app's addresses. Changes run on the event loop, so they take turns; pages wait for their jobs in threads."""

from urllib.parse import quote

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request as WebRequest
from starlette.responses import RedirectResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from acmest.app.outcome import REPORT, Download, Request
from acmest.app.runner import Runner, Task
from acmest.app.store.project import Project
from acmest.app.store.shelf import Shelf
from acmest.app.web.changes import CHANGES, text_of, uploads_of
from acmest.app.web.guard import Guard
from acmest.app.web.pages import NO_REFUSAL, TABS, Pages, Refusal
from acmest.errors import InputError

_SECONDS_FOR_AN_ANSWER = 0.8  # a quick job's first page then has the total, and not a progress bar
_SECONDS_FOR_NEWS = 1.0
_MOST_FILES = 1000
_OF_REPORTS = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; frame-ancestors 'self'"
_NO_PROJECT = "There is no such project. It may have been moved or renamed. The first page lists your projects."
_GONE = "That result is out of date, since its files or options have changed. Open the project for the new one."


def _see(address: str) -> Response:
    return RedirectResponse(address, 303)


class _Routes:
    def __init__(self, shelf: Shelf, runner: Runner, root: str) -> None:
        self.shelf = shelf
        self.runner = runner
        self.pages = Pages(root)

    def _project(self, request: WebRequest) -> tuple[Project, str]:
        """With the page that is asked for."""
        project = self.shelf.project(request.path_params["name"])
        if project is None or request.path_params["page"] not in TABS:
            raise HTTPException(404, _NO_PROJECT)
        return project, request.path_params["page"]

    def _task(self, project: Project, page: str) -> Task:
        """A design's options do not bear on the result, so a change to them does not run it again."""
        options = project.options()
        if page == "design":
            return self.runner.task(Request(project.folder, "design", options, project.stamp()))
        return self.runner.task(Request(project.folder, "result", options | {"design": {}}, project.stamp()))

    def _drawn(self, project: Project, page: str, seen: str | None, refusal: Refusal = NO_REFUSAL) -> Response:
        """`seen` is the version of the task that the browser already shows."""
        task = self._task(project, page)
        if seen is None:
            patience = max(_SECONDS_FOR_AN_ANSWER - task.seconds, 0)
            now = self.runner.awaited(task, lambda: task.outcome.lead, patience)
        else:
            now = self.runner.awaited(task, lambda: task.version != seen, _SECONDS_FOR_NEWS)
        # Another tab may have renamed or changed the project meanwhile.
        if not project.folder.is_dir():
            raise HTTPException(404, _NO_PROJECT)
        if self.runner.find(task.request.key) is not task:
            return self._drawn(project, page, seen, refusal)
        return self.pages.project(project, page, now, self.runner.ahead_of(task), refusal)

    def home(self, _: WebRequest) -> Response:
        return self.pages.home(self.shelf)

    def page(self, request: WebRequest) -> Response:
        return self._drawn(*self._project(request), request.query_params.get("seen"))

    async def new_project(self, request: WebRequest) -> Response:
        async with request.form(max_files=_MOST_FILES, max_fields=2 * _MOST_FILES) as form:
            project = self.shelf.new_project(text_of(form, "project"), uploads_of(form))
        return _see(self.pages.address(project, "result"))

    async def example(self, _: WebRequest) -> Response:
        return _see(self.pages.address(self.shelf.new_example(), "result"))

    async def change(self, request: WebRequest) -> Response:
        project, page = self._project(request)
        name = request.path_params["change"]
        if name not in (*CHANGES, "rename"):
            raise HTTPException(404)
        async with request.form(max_files=_MOST_FILES, max_fields=2 * _MOST_FILES) as form:
            try:
                if name == "rename":
                    project = self.shelf.renamed(project, text_of(form, "name"))
                else:
                    CHANGES[name](project, form)
            except InputError as error:
                return await run_in_threadpool(self._drawn, project, page, None, Refusal(error.problems, form))
        return _see(self.pages.address(project, page))

    async def cancel(self, request: WebRequest) -> Response:
        project, page = self._project(request)
        self.runner.cancel(self._task(project, page))
        return _see(self.pages.address(project, page))

    async def again(self, request: WebRequest) -> Response:
        project, page = self._project(request)
        self.runner.forget(self._task(project, page))
        return _see(self.pages.address(project, page))

    def _download(self, key: str, name: str) -> Download:
        """It is of the very run that the page showed, whatever another tab has done since."""
        task = self.runner.find(key)
        if task is None or name not in task.outcome.downloads:
            raise HTTPException(404, _GONE)
        return task.outcome.downloads[name]

    def report(self, request: WebRequest) -> Response:
        content = self._download(request.path_params["key"], REPORT).content
        return Response(content, media_type="text/html", headers={"Content-Security-Policy": _OF_REPORTS})

    def download(self, request: WebRequest) -> Response:
        name = request.path_params["name"]
        content = self._download(request.path_params["key"], name).content
        headers = {"Content-Disposition": f'attachment; filename="{quote(name)}"'}
        return Response(content, media_type="application/octet-stream", headers=headers)

    def refused(self, _: WebRequest, error: Exception) -> Response:
        if isinstance(error, HTTPException):
            return self.pages.home(self.shelf, Refusal((error.detail,)), error.status_code)
        return self.pages.home(self.shelf, Refusal((str(error),)))


def web_app(shelf: Shelf, runner: Runner, token: str) -> ASGIApp:
    handlers = _Routes(shelf, runner, f"/{token}")
    routes = [
        Route("/", handlers.home),
        Route("/projects", handlers.new_project, methods=["POST"]),
        Route("/example", handlers.example, methods=["POST"]),
        Route("/projects/{name}/{page}", handlers.page),
        Route("/projects/{name}/{page}/cancel", handlers.cancel, methods=["POST"]),
        Route("/projects/{name}/{page}/again", handlers.again, methods=["POST"]),
        Route("/projects/{name}/{page}/{change}", handlers.change, methods=["POST"]),
        Route("/projects/{name}/{page}/{change}", handlers.page),  # a refused change leaves the browser at this address
        Route("/reports/{key}", handlers.report),
        Route("/downloads/{key}/{name}", handlers.download),
        Mount("/static", StaticFiles(packages=[("acmest.app.web", "static")])),
    ]
    refusals = dict.fromkeys([InputError, HTTPException, ClientDisconnect], handlers.refused)
    return Guard(Starlette(routes=[Mount(f"/{token}", routes=routes)], exception_handlers=refusals), token)
