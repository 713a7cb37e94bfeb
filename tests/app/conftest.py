import pytest

from tests.app.running import Server


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("app") / "projects") as running:
        yield running
