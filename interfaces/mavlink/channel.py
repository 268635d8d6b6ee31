"""Messages over a transport, within limits on size and rate."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from interfaces.mavlink.frames import FrameParser, FrameWriter
from interfaces.mavlink.messages import Message
from interfaces.mavlink.signing import Signing
from interfaces.mavlink.transport import Chunk, Transport, open_transport

_MAX_BYTES = 1 << 14  # a poll
_MAX_FALSE_STARTS = 300  # a poll; several times what that much random noise holds
_SLICE = 512


class Channel:
    def __init__(
        self, url: str | Transport, system: int, component: int, signing_key: bytes | None
    ) -> None:
        signing = None if signing_key is None else Signing(signing_key)
        self.counters: Counter[str] = Counter()
        self.transport = open_transport(url) if isinstance(url, str) else url
        self.writer = FrameWriter(system, component, signing)
        self._parser = FrameParser(self.counters, signing)
        self._sender: Any = None
        self._peer: Any = None

    def receive(self, now: float) -> Iterator[tuple[Message, Any]]:
        """Each message with the transport's name for its sender."""
        parser, false_starts = self._parser, {True: 0, False: 0}
        for data, sender in self._newest(self.transport.read(now)):
            self.counters["bytes"] += len(data)
            for start in range(0, len(data), _SLICE):
                from_peer = sender == self._peer
                if false_starts[from_peer] > _MAX_FALSE_STARTS:
                    self.counters["dropped_bytes"] += len(data) - start
                    break
                before = parser.false_starts
                if sender != self._sender:
                    yield from self._turn_to(sender)
                for _, message in parser.feed(data[start : start + _SLICE]):
                    yield message, sender
                false_starts[from_peer] += parser.false_starts - before

    def reply_to(self, sender: Any) -> None:
        """Name the peer. It has limits of its own, so that no other sender can crowd it out."""
        self._peer = sender
        self.transport.reply_to(sender)

    def _turn_to(self, sender: Any) -> Iterator[tuple[Message, Any]]:
        for _, message in self._parser.feed(b"", last=True):
            yield message, self._sender
        self._sender = sender

    def _newest(self, chunks: list[Chunk]) -> list[Chunk]:
        """Of a backlog or a flood, only the end is worth the time."""
        if sum([len(data) for data, _ in chunks]) <= _MAX_BYTES:
            return chunks
        kept, rooms = [], dict.fromkeys((True, False), _MAX_BYTES)
        for data, sender in reversed(chunks):
            room = rooms[sender == self._peer]
            if len(data) > room:
                self.counters["dropped_bytes"] += len(data) - room
                data = data[len(data) - room :]
            if data:
                kept.append((data, sender))
                rooms[sender == self._peer] -= len(data)
        return kept[::-1]

    def send(self, name: str, /, **values: Any) -> bool:
        return self.transport.write(self.writer.frame(name, **values))


class RateLimit:
    """A token bucket for each key, holding a second's worth."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._buckets: dict[object, tuple[float, float]] = {}

    def admits(self, now: float, key: object) -> bool:
        tokens, then = self._buckets.get(key, (self._rate, now))
        tokens = min(tokens + (now - then) * self._rate, self._rate)
        self._buckets[key] = (tokens - 1 if tokens >= 1 else tokens, now)
        return tokens >= 1
