"""Starting and stopping the app."""

import contextlib
import mimetypes
import os
import secrets
import socket
import threading
import webbrowser
from pathlib import Path

import uvicorn

from acmest.app.runner import Runner
from acmest.app.store.shelf import Shelf
from acmest.app.web.routes import web_app
from acmest.display import printable
from acmest.errors import InputError, option
from acmest.io.files import make_folder

_HOST = "127.0.0.1"
# Python takes these from the registry of Windows, where other programs often leave wrong ones.
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server((_HOST, port))
    except OSError as error:
        raise InputError(
            f"Cannot listen on port {port}: {os.strerror(error.errno or 0)}. Give another with {option('port')}, "
            "or leave that out."
        ) from None


def serve(folder: Path, port: int, opens_browser: bool) -> None:
    """It runs until Ctrl-C. Port 0 stands for any that is free."""
    for ending, kind in _MEDIA_TYPES.items():
        mimetypes.add_type(kind, ending)
    make_folder(folder, 0o700)  # where protected species were found is nobody else's business
    shelf = Shelf(folder.resolve())
    token = secrets.token_urlsafe(18)
    with _listening(port) as listener, contextlib.closing(Runner()) as runner:
        address = f"http://{_HOST}:{listener.getsockname()[1]}/{token}/"
        config = uvicorn.Config(
            web_app(shelf, runner, token),
            log_level="warning",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
        )
        print(f"acmest is running at {address}")
        print(f"It keeps your projects in {printable(shelf.folder)}. To stop it, press Ctrl-C.", flush=True)
        if opens_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        with contextlib.suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])
