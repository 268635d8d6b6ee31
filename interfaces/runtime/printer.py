"""Text for a terminal or a pipe that may stall or close, written off the loop's thread."""

import contextlib
import os
import queue
import threading
from collections.abc import Callable, Iterable
from typing import Generic, TextIO, TypeVar

Item = TypeVar("Item")

_QUEUE_LENGTH = 256
_CLOSE_TIMEOUT = 1.0


class Printer(Generic[Item]):
    def __init__(self, stream: TextIO, render: Callable[[Item], Iterable[str]]) -> None:
        self.dropped = 0
        self._stream, self._render = stream, render
        self._queue: queue.Queue[Item | None] = queue.Queue(_QUEUE_LENGTH)
        self._thread = threading.Thread(target=self._work, name="printer", daemon=True)
        self._thread.start()

    def put(self, item: Item) -> None:
        try:
            self._queue.put_nowait(item)
        except queue.Full:
            self.dropped += 1

    def close(self) -> None:
        with contextlib.suppress(queue.Full):
            self._queue.put(None, timeout=_CLOSE_TIMEOUT)
            self._thread.join(_CLOSE_TIMEOUT)

    def _work(self) -> None:
        while (item := self._queue.get()) is not None:
            text = "".join(f"{line}\n" for line in self._render(item))
            data = text.encode(self._stream.encoding, errors="replace")
            try:
                # Not through the stream: stalled while holding its lock, we would hang the exit.
                while data:
                    data = data[os.write(self._stream.fileno(), data) :]
            except OSError:
                self.dropped += 1
