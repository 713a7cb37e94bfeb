"""acmest app"""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Option

from acmest.errors import InputError

_OF_EXTRA = ("starlette", "uvicorn", "python_multipart")


def app(
    folder: Annotated[
        Path | None, Option(help="Keep the projects in this folder [default: acmest, in your documents].")
    ] = None,
    port: Annotated[
        int,
        Option(
            min=0, max=65535, metavar="N", show_default=False, help="Listen on this port [default: any that is free]."
        ),
    ] = 0,
    browser: Annotated[bool, Option("--browser/--no-browser", help="Open the app in your web browser.")] = True,
) -> None:
    """Open the app, which takes you from your files to a report in a web browser."""
    if not all(map(find_spec, _OF_EXTRA)):
        raise InputError(
            "The app needs a few more packages. Install acmest with its extra: in the folder of its source, run "
            'pip install ".[app]"'
        )
    import platformdirs

    from acmest.app.web.server import serve

    serve(folder or platformdirs.user_documents_path() / "acmest", port, browser)
