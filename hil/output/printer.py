"""A flight's messages as they come: data on stdout, and notices and progress on stderr."""

import json
import sys

from hil.output.status import StatusLine
from interfaces.bus.messages import Message
from interfaces.cli.display import Narrator
from interfaces.text import printable


class Printer:
    def __init__(self, *, as_json: bool) -> None:
        self._as_json = as_json
        self._narrator = Narrator()
        self._status = StatusLine()

    def message(self, message: Message, progress: float | None = None) -> None:
        """`progress` runs from 0 to 1. Without it, the message is live and is not held back."""
        for line in [json.dumps(message)] if self._as_json else self._narrator.lines(message):
            self._status.clear()
            print(line, flush=self._status.on_terminal or progress is None)
        if progress is not None:
            self._status.update(f"{progress:.0%} read")

    def say(self, text: str) -> None:
        print(printable(text), flush=True)

    def notice(self, text: str) -> None:
        self._status.clear()
        sys.stdout.flush()
        print(printable(text), file=sys.stderr)

    def conclude(self, lines: list[str]) -> None:
        self._status.clear()
        for line in ["", *lines]:
            print(printable(line), file=sys.stderr if self._as_json else sys.stdout)
