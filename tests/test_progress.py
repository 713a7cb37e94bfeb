import io
import time

from acmest import parallel, progress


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


def test_a_listener_hears_of_the_outermost_work_and_no_bar_is_drawn(monkeypatch):
    class Listener(list):
        def advanced(self, done, total):
            self.append((done, total))

    monkeypatch.setattr("sys.stderr", terminal := Terminal())
    monkeypatch.setattr(parallel, "_PATIENCE", 1e-6)
    with progress.told_to(heard := Listener()):
        parallel.run_all(lambda _: parallel.run_all(abs, range(5), 1), range(3), 1)
    parallel.run_all(abs, range(1), 1)
    assert heard == [(1, 3), (2, 3), (3, 3)]
    assert terminal.getvalue() == ""
