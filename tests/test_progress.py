import io
import time

from acmest import parallel


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_only_long_work_shows_progress_and_only_in_a_terminal(monkeypatch):
    def shown(stream, patience):
        monkeypatch.setattr("sys.stderr", stream)
        monkeypatch.setattr(parallel, "_PATIENCE", patience)
        assert parallel.run_all(lambda number: time.sleep(0.05) or number, range(4), 2) == [0, 1, 2, 3]
        return stream.getvalue()

    monkeypatch.setenv("TERM", "xterm")
    assert "working" in shown(Terminal(), 1e-6)
    assert shown(Terminal(), 600) == shown(io.StringIO(), 1e-6) == ""
