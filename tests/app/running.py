"""The app as a user starts it, and a browser to use it with. The benchmark uses these too."""

import base64
import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys

import httpx
import psutil

PATIENCE = 300_000  # milliseconds, since a first run compiles its kernels
DROP = """async (files) => {
    const dataTransfer = new DataTransfer();
    for (const [name, bytes] of files) {
        dataTransfer.items.add(new File([Uint8Array.from(atob(bytes), (c) => c.charCodeAt(0))], name));
    }
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""


def chromium_path():
    return os.environ.get("ACMEST_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium_path())


class Server:
    def __init__(self, folder, **environment):
        self.folder = folder
        command = [sys.executable, "-m", "acmest", "app", "--no-browser", "--folder", str(folder)]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ | environment)
        self.address = re.search(r"http://\S+", self.process.stdout.readline())[0]
        self.origin = self.address.rsplit("/", 2)[0]
        httpx.get(self.address, trust_env=False, timeout=60).raise_for_status()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.send_signal(signal.SIGINT)
        self.process.communicate(timeout=60)

    def job_process(self):
        [child] = [
            each for each in psutil.Process(self.process.pid).children() if "spawn_main" in " ".join(each.cmdline())
        ]
        return child


def drop(page, files):
    """`files` has each one's content, by its name."""
    with page.expect_navigation():
        page.evaluate(DROP, [(name, base64.b64encode(content).decode()) for name, content in files.items()])


def files_in(folder):
    return {path.name: path.read_bytes() for path in sorted(folder.iterdir())}
