"""How far a batch has got, on stderr."""

import sys
import time
from datetime import timedelta

from interfaces.cli.text import printable

_TERMINAL_PERIOD, _FILE_PERIOD = 0.2, 15.0  # s between updates
_CLEAR_LINE = "\r\x1b[K"


class Progress:
    def __init__(self, label: str, total: int, done: int) -> None:
        self._label, self._total = printable(label), total
        self._done = self._resumed = done
        self._terminal = sys.stderr.isatty()
        self._began = self._shown = time.monotonic()
        resumed = f", of which {done} are in the journal already" if done else ""
        print(f"{self._label}: {total} runs{resumed}.", file=sys.stderr)

    def advance(self) -> None:
        self._done += 1
        now = time.monotonic()
        if now - self._shown < (_TERMINAL_PERIOD if self._terminal else _FILE_PERIOD):
            return
        self._shown = now
        pace = (now - self._began) / (self._done - self._resumed)
        left = timedelta(seconds=round(pace * (self._total - self._done)))
        text = f"{self._label}: {self._done} of {self._total}, {left} to go"
        sys.stderr.write(_CLEAR_LINE + text if self._terminal else text + "\n")
        sys.stderr.flush()

    def close(self) -> None:
        sys.stderr.write(_CLEAR_LINE if self._terminal else "")
        if self._resumed < self._done < self._total:
            print(f"Stopped after {self._done} runs; the same command resumes.", file=sys.stderr)
