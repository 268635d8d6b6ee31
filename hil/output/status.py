"""A line of progress on stderr: rewritten in place on a terminal, and seldom in a file."""

import sys
import time

_TERMINAL_PERIOD, _FILE_PERIOD = 0.2, 15.0  # s between updates
_CLEAR_LINE = "\r\x1b[K"


class StatusLine:
    def __init__(self) -> None:
        self.on_terminal = sys.stderr.isatty()
        self._updated = time.monotonic()
        self._showing = False

    def update(self, text: str) -> None:
        """It is passed over if the last one is recent."""
        now = time.monotonic()
        if now - self._updated > (_TERMINAL_PERIOD if self.on_terminal else _FILE_PERIOD):
            self.clear()
            print(text, end="" if self.on_terminal else "\n", file=sys.stderr, flush=True)
            self._updated, self._showing = now, self.on_terminal

    def clear(self) -> None:
        if self._showing:
            print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)
        self._showing = False
