"""Starts an installed acmest's app, presses "Try the example", and waits for the total and the report.

python .ci/try_app.py PATH/TO/acmest
"""

import re
import subprocess
import sys
import tempfile
import time
import urllib.request

SECONDS = 600


def main() -> None:
    browser = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.argv[1], "app", "--no-browser", "--folder", folder]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                address = re.findall(r"http://\S+", server.stdout.readline())[0]
                result = browser.open(f"{address}example", b"").url
                deadline = time.monotonic() + SECONDS
                while "data-active" in (page := browser.open(result).read().decode()) and time.monotonic() < deadline:
                    time.sleep(0.5)
                for path in re.findall(r'(?:src|href)="/[^/"]+/((?:static|downloads)/[^"]+)"', page):
                    assert browser.open(address + path).read(), path
            finally:
                server.terminate()
    assert "report.html" in page, page
    print(re.sub("<.*?>", "", re.findall(r'<p id="lead".*', page)[0]))


main()
