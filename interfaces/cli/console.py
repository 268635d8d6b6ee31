"""What `minima run` prints: decisions on stdout, and notices on stderr."""

import json
import sys
import traceback

from interfaces.bus.messages import Message
from interfaces.cli.display import Narrator
from interfaces.runtime.printer import Printer
from interfaces.text import printable


class Console:
    """None of it waits for the reader."""

    def __init__(self, *, as_json: bool) -> None:
        self._messages = Printer(sys.stdout, _json_line if as_json else Narrator().lines)
        self._notices: Printer[str | Exception] = Printer(sys.stderr, _notice_lines)

    def show(self, message: Message) -> None:
        self._messages.put(message)

    def notice(self, text: str) -> None:
        self._notices.put(text)

    def fault(self, error: Exception) -> None:
        self._notices.put(error)

    def counters(self) -> dict[str, int]:
        return {"console_dropped": self._messages.dropped + self._notices.dropped}

    def close(self) -> None:
        self._messages.close()
        self._notices.close()


def _json_line(message: Message) -> list[str]:
    return [json.dumps(message)]


def _notice_lines(notice: str | Exception) -> list[str]:
    if isinstance(notice, str):
        return [printable(notice)]
    trace = "".join(traceback.format_exception(notice)).splitlines()
    return ["The processor failed and starts afresh. This is a bug:", *map(printable, trace)]
