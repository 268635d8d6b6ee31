"""A replay's output: data on stdout, and notices and progress on stderr."""

import json
import sys
import time

from interfaces.bus.messages import Message
from interfaces.cli.display import Narrator
from interfaces.cli.text import printable

_TERMINAL_PROGRESS, _FILE_PROGRESS = 0.2, 15.0  # s between updates
_CLEAR_LINE = "\r\x1b[K"


class Printer:
    def __init__(self, *, as_json: bool) -> None:
        self._as_json = as_json
        self._narrator = Narrator()
        self._terminal = sys.stderr.isatty()
        self._updated = time.monotonic()
        self._showing_progress = False

    def message(self, message: Message, progress: float | None = None) -> None:
        """`progress` runs from 0 to 1. Without it, the message is live and is not held back."""
        for line in [json.dumps(message)] if self._as_json else self._narrator.lines(message):
            self._clear()
            print(line, flush=self._terminal or progress is None)
        now = time.monotonic()
        period = _TERMINAL_PROGRESS if self._terminal else _FILE_PROGRESS
        if progress is not None and now - self._updated > period:
            self._clear()
            ending = "" if self._terminal else "\n"
            print(f"{progress:.0%} read", end=ending, file=sys.stderr, flush=True)
            self._updated, self._showing_progress = now, self._terminal

    def say(self, text: str) -> None:
        print(printable(text), flush=True)

    def notice(self, text: str) -> None:
        self._clear()
        sys.stdout.flush()
        print(printable(text), file=sys.stderr)

    def conclude(self, lines: list[str]) -> None:
        self._clear()
        for line in ["", *lines]:
            print(printable(line), file=sys.stderr if self._as_json else sys.stdout)

    def _clear(self) -> None:
        if self._showing_progress:
            print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)
        self._showing_progress = False
