"""How far a batch has got, on stderr."""

import sys
import time
from datetime import timedelta

from hil.output.status import StatusLine
from interfaces.text import printable


class Progress:
    def __init__(self, label: str, total: int, done: int) -> None:
        self._label, self._total = printable(label), total
        self._done = self._resumed = done
        self._status, self._began = StatusLine(), time.monotonic()
        resumed = f", of which {done} are in the journal already" if done else ""
        print(f"{self._label}: {total} runs{resumed}.", file=sys.stderr)

    def advance(self) -> None:
        self._done += 1
        pace = (time.monotonic() - self._began) / (self._done - self._resumed)
        left = timedelta(seconds=round(pace * (self._total - self._done)))
        self._status.update(f"{self._label}: {self._done} of {self._total}, {left} to go")

    def close(self) -> None:
        self._status.clear()
        if self._resumed < self._done < self._total:
            print(f"Stopped after {self._done} runs; the same command resumes.", file=sys.stderr)
