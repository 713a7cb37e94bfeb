"""The app's times as its user feels them, in a real browser, beside the command's in the same run.

    python -m benchmarks.app DATA/genest/wind_RP

It exits with status 1 if a median is over its limit.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.app.running import PATIENCE, Server, chromium, drop, files_in

LIMITS = {"total": 1.0, "report": 2.0, "cancel": 2.0}


def until(page, selector):
    """Playwright's own waits look ever less often, which would add up to half a second."""
    page.wait_for_function("(selector) => document.querySelector(selector)", arg=selector, polling=10)


def from_drop(page, server, files):
    page.goto(server.address)
    start = time.perf_counter()
    drop(page, files)
    until(page, "#lead")
    total = time.perf_counter() - start
    until(page, "iframe")
    page.query_selector("iframe").content_frame().wait_for_selector(".lead", state="attached")
    report = time.perf_counter() - start
    until(page, "#job.done")
    return {"total": total, "report": report}


def to_cancel(page, server, files):
    """From the click until the job's process is gone, and the page says so."""
    page.goto(server.address)
    drop(page, files | {"acmest.toml": b"replicates = 200000\n"})
    until(page, "progress[value]")
    child = server.job_process()
    start = time.perf_counter()
    page.click("#cancel")
    child.wait()
    until(page, "#again")
    return time.perf_counter() - start


def of_command(site, folder):
    start = time.perf_counter()
    command = [sys.executable, "-m", "acmest", "estimate", site, "--report", folder / "report.html"]
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("site", type=Path)
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--no-limits", action="store_true", help="Only show that the benchmark runs.")
    arguments = parser.parse_args()
    files = files_in(arguments.site)
    with tempfile.TemporaryDirectory() as scratch, Server(Path(scratch, "projects")) as server, chromium() as browser:
        page = browser.new_context(bypass_csp=True).new_page()  # the page's policy would bar `until`
        page.set_default_timeout(PATIENCE)
        from_drop(page, server, files)
        rounds = [
            from_drop(page, server, files) | {"command": of_command(arguments.site, Path(scratch))}
            for _ in range(arguments.rounds)
        ]
        times = {name: [each[name] for each in rounds] for name in rounds[0]}
        times["cancel"] = [to_cancel(page, server, files) for _ in range(min(arguments.rounds, 3))]
    medians = {name: statistics.median(seconds) for name, seconds in times.items()}
    for name, seconds in times.items():
        limit = f"; the limit is {LIMITS[name]:g} s" if name in LIMITS else ""
        print(f"{name}: median {medians[name]:.2f} s, from {min(seconds):.2f} to {max(seconds):.2f}{limit}")
    for name in ("total", "report"):
        print(f"The app has the {name} {medians['command'] / medians[name]:.1f} times as soon as the command ends.")
    if not arguments.no_limits and any(medians[name] > limit for name, limit in LIMITS.items()):
        sys.exit(1)


if __name__ == "__main__":
    main()
