"""The app answers one person on this computer, and an upload stays inside its project."""

import http.client
import socket
import sys

import httpx
import psutil
import pytest
from hypothesis import given, strategies as st

import acmest as ac
from acmest import limits
from acmest.app.store.names import plain_path
from tests.support import run, years_table

TABLE = b"a,b\n1,2\n"


@pytest.fixture
def client(server):
    with httpx.Client(base_url=server.address, trust_env=False, timeout=300, follow_redirects=True) as opened:
        yield opened


def on_disk(server):
    return sorted(server.folder.parent.rglob("*"))


def finished(client, response):
    while "data-active" in response.text:
        response = client.get(response.url, params={"seen": response.text.split('data-version="')[1].split('"')[0]})
    return response.text


def test_it_listens_only_on_loopback(server):
    listening = [each for each in psutil.Process(server.process.pid).net_connections() if each.status == "LISTEN"]
    assert [each.laddr.ip for each in listening] == ["127.0.0.1"]


@pytest.mark.parametrize("path", ["/", "/static/app.css", "/wrong/", "/wrong/projects/a/result", "/%C3%A9/", "//"])
def test_an_address_without_the_token_is_refused(server, client, path):
    for method in ("GET", "POST"):
        response = client.request(method, server.origin + path)
        assert response.status_code == 403
        assert server.address.split("/")[3] not in response.text


@pytest.mark.parametrize("host", ["example.test", "127.0.0.1.example.test", "localhost.example.test:80", "localhost:x"])
def test_another_host_is_refused(client, host):
    assert client.get("", headers={"Host": host}).status_code == 403
    assert client.get("", headers={"Host": "localhost:8000"}).status_code == 200


@pytest.mark.parametrize("origin", ["http://example.test", "null", "http://127.0.0.1:1", "http://127.0.0.1"])
def test_a_change_from_another_origin_is_refused(server, client, origin):
    before = on_disk(server)
    assert client.post("example", headers={"Origin": origin}).status_code == 403
    assert on_disk(server) == before


def test_an_oversized_upload_is_refused_before_it_is_read(server, client):
    before = on_disk(server)
    url = httpx.URL(server.address)
    connection = http.client.HTTPConnection(url.host, url.port)
    connection.request("POST", f"{url.path}projects", headers={"Content-Length": str(limits.FILE_BYTES + 1)})
    response = connection.getresponse()
    assert (response.status, b"200 MB" in response.read()) == (413, True)
    connection.close()
    assert client.post("projects", content=iter([b"of no stated length"])).status_code == 411
    assert on_disk(server) == before


@pytest.mark.parametrize(
    ("folder", "name"),
    [
        ("", "../x.csv"),
        ("", "..\\x.csv"),
        ("", "/x.csv"),
        ("", "a/x.csv"),
        ("", ".."),
        ("", ".acmest-app.toml"),
        ("", "NUL.csv"),
        ("", "x.csv:stream"),
        ("", "x" * 300),
        ("..", "x.csv"),
        ("a/../..", "x.csv"),
        ("/a", "x.csv"),
    ],
)
def test_a_name_that_is_a_path_is_refused_with_its_whole_upload(server, client, folder, name):
    before = on_disk(server)
    files = [("files", ("good.csv", TABLE)), ("files", (name, TABLE))]
    response = client.post("projects", files=files, data={"folders": ["", folder]})
    assert (response.status_code, "cannot be used" in response.text) == (400, True)
    assert on_disk(server) == before


@given(st.text("a./\\:~ \0\n", max_size=8), st.text("a./\\:~ \0\n", max_size=8))
def test_any_name_that_is_taken_lies_inside(folder, name):
    try:
        path = plain_path(folder, name)
    except ac.InputError:
        return
    assert not path.is_absolute()
    assert path.name == name
    assert all(part[0] not in ".~" and not set(part) & set("\\:\0\n") for part in path.parts)


def test_a_project_cannot_be_named_as_a_path(server, client):
    response = client.post("projects", files={"files": ("x.csv", TABLE)}, data={"project": "../out"})
    assert "/projects/Project" in response.url.path
    renamed = client.post(f"{response.url}/rename", data={"name": "../out"})
    assert renamed.status_code == 400
    assert [path.name for path in server.folder.parent.iterdir()] == ["projects"]
    assert client.get("projects/%2E%2E/files").status_code == 404


def test_settings_and_years_cannot_reach_outside_their_project(server, client):
    outside = server.folder / "outside"
    outside.mkdir()
    (outside / "CO.csv").write_text("Private\nburrow\n")
    files = [("files", ("x.csv", TABLE)), ("files", ("acmest.toml", b'[tables]\ncarcasses = "../outside/CO.csv"'))]
    text = finished(client, client.post("projects", files=files))
    assert "outside this file&#39;s folder" in text
    years = {"files": ("years.csv", b"Year,Folder\n2021,../outside\n")}
    text += finished(client, client.post("projects", files=years))
    assert "within this table&#39;s folder" in text
    assert "burrow" not in text


def test_pages_allow_no_inline_script_and_keep_their_address_to_themselves(client):
    page = client.post("projects", files={"files": ("years.csv", years_table().to_csv(index=False).encode())})
    assert '<iframe title="The report" sandbox src' in finished(client, page)
    assert page.headers["Referrer-Policy"] == "same-origin"
    policy = page.headers["Content-Security-Policy"]
    assert "default-src 'none'; script-src 'self';" in policy
    assert "unsafe" not in policy


def test_without_the_extra_the_command_says_how_to_get_it(monkeypatch):
    from acmest.cli import app

    monkeypatch.setitem(sys.modules, "uvicorn", None)
    with pytest.raises(ac.InputError, match=r'pip install "\.\[app\]"'):
        app(["app"], standalone_mode=False)


def test_a_port_that_is_taken_is_explained(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = run("app", "--no-browser", "--folder", tmp_path, "--port", taken.getsockname()[1], status=2)
    assert "Give another with --port" in done.stderr
