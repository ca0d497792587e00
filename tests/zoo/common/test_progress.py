import sys
from types import SimpleNamespace

import pytest

from zoo.common import progress, track


@pytest.fixture
def work(monkeypatch, capsys):
    """Go through items that each take so many seconds of a pretended clock, and return what was printed."""
    now = [0.0]
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: now[0]))

    def run(count, seconds, progressbar=True):
        seen = []
        for item in track(range(count), "Work", count, progressbar):
            now[0] += seconds
            seen.append(item)
        assert seen == list(range(count))
        output = capsys.readouterr()
        assert not output.out
        return output.err

    return run


def test_a_log_gets_a_line_for_each_tenth(work):
    lines = work(100, 1.0).splitlines()
    assert len(lines) == 10
    assert (lines[0], lines[-1]) == ("Work: 10% (10 of 100) after 0:00:10", "Work: 100% (100 of 100) after 0:01:40")


@pytest.mark.parametrize(("seconds", "fewest", "most"), [(0.001, 0, 0), (0.012, 2, 3), (36, 10, 20)])
def test_quick_work_is_silent_and_long_work_is_brief(work, seconds, fewest, most):
    lines = work(1000, seconds).splitlines()
    assert fewest <= len(lines) <= most
    assert not lines or (" after 0:00:" in lines[0] and "100%" in lines[-1])


def test_progress_can_be_turned_off(work):
    assert not work(100, 1.0, progressbar=False)


def test_a_terminal_gets_a_bar_and_no_lines(work, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("FORCE_COLOR", "1")
    output = work(100, 1.0)
    assert "Work" in output
    assert " of 100" not in output
