import sys
from types import SimpleNamespace

import pytest

from hil.output import status


@pytest.mark.parametrize(
    ("terminal", "shown"), [(True, "at 1\r\x1b[Kat 20\r\x1b[K"), (False, "at 20\n")]
)
def test_a_terminal_is_kept_up_to_date_and_a_file_is_not_flooded(
    monkeypatch, capsys, terminal, shown
):
    times = [1, 1.1, 20]
    monkeypatch.setattr(status, "time", SimpleNamespace(monotonic=iter([0, *times]).__next__))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    line = status.StatusLine()
    for now in times:
        line.update(f"at {now}")
    line.clear()
    assert capsys.readouterr().err == shown
