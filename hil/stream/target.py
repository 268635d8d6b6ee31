"""A running processor, as the bench sees it. All times are this computer's monotonic ones."""

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from avionics.inputs import Input, RadarScan
from hil.stream.latency import Latencies
from hil.stream.listener import ListeningAutopilot
from interfaces.bus import InputSender, Subscriber
from interfaces.bus.messages import VERSION, Message
from interfaces.errors import InputError

PATIENCE = 5.0  # s for an answer

_HANDSHAKE = 1.5  # s for the processor to set the autopilot's rates and fetch its mission
_POLL = 0.004  # s


@dataclass(frozen=True, slots=True)
class Wiring:
    """With both ways in, the radar speaks ZeroMQ and all else MAVLink."""

    mavlink: str | None = None  # the autopilot's end
    bus_inputs: str | None = None
    bus_outputs: str | None = None  # without it, decisions are made out from MAVLink
    bus_keys: Path | None = None
    signing_key: bytes | None = None


class Target:
    def __init__(self, wiring: Wiring, period: float) -> None:
        self.wiring, keys = wiring, wiring.bus_keys
        self.autopilot: ListeningAutopilot | None = None
        self._sender: InputSender | None = None
        self._decisions: Subscriber | None = None
        with ExitStack() as stack:
            if wiring.mavlink:
                self.autopilot = ListeningAutopilot(wiring.mavlink, period, wiring.signing_key)
                stack.enter_context(closing(self.autopilot))
            if wiring.bus_inputs:
                self._sender = stack.enter_context(InputSender(wiring.bus_inputs, keys=keys))
            if wiring.bus_outputs:
                self._decisions = stack.enter_context(Subscriber(wiring.bus_outputs, keys=keys))
            self._open = stack.pop_all()
        self.latencies = (
            self.autopilot.latencies if self.autopilot and not self._decisions else Latencies()
        )
        self._heard_on_bus: float | None = None

    @property
    def commanded(self) -> bool:
        """Whether the autopilot has taken an order to go around."""
        return bool(self.autopilot and self.autopilot.go_arounds)

    @property
    def silence(self) -> float:
        """How long the processor has not been heard, on the quieter line."""
        heard = [self._heard_on_bus, self.autopilot.heard if self.autopilot else None]
        return time.monotonic() - min(filter(None, heard), default=0.0)

    def greet(self, state: Sequence[Input]) -> None:
        """Bring every line up. `state` is the autopilot's mission and mode."""
        deadline = time.monotonic() + PATIENCE
        if self.autopilot:
            self.autopilot.send(time.monotonic(), state)
        while unanswered := list(self._unanswered()):
            if time.monotonic() > deadline:
                tried = "; ".join(unanswered)
                raise InputError(f"no answer in {PATIENCE:g} s. Is `minima run` there? {tried}")
            self._ignore(_POLL)
        if self.autopilot:
            self._ignore(_HANDSHAKE)
            self.autopilot.advisories.clear()  # they were about whatever it was given before
            self.autopilot.alerted = False

    def send(self, inputs: Sequence[Input]) -> None:
        now = time.monotonic()
        self.latencies.note_sent(now, inputs)
        for item in inputs:
            if self._sender and (isinstance(item, RadarScan) or not self.autopilot):
                self._sender.send(item, now)
            elif self.autopilot:
                self.autopilot.send(now, [item])

    def listen(self, until: float) -> Iterator[Message]:
        """The bus's messages as they come; or, without the bus, the operator's texts."""
        while True:
            if self.autopilot:
                self.autopilot.poll(time.monotonic())
                texts, self.autopilot.texts = self.autopilot.texts, []
                for heard, text in () if self._decisions else texts:
                    yield {"topic": "text", "version": VERSION, "time": heard, "text": text}
            left = max(until - time.monotonic(), 0)
            if self._decisions:
                yield from self._receive(self._decisions, left)
            else:
                time.sleep(min(left, _POLL))
            if until - time.monotonic() < _POLL / 4:
                return

    def close(self) -> None:
        self._open.close()

    def _receive(self, decisions: Subscriber, wait: float) -> Iterator[Message]:
        while message := decisions.receive(wait):
            now = self._heard_on_bus = time.monotonic()
            self.latencies.note_stamp(now, message["time"])
            if message["topic"] == "traffic":
                self.latencies.note_decision("traffic", now, message["time"])
            elif message["topic"] == "landing" and message["assessed_at"] is not None:
                self.latencies.note_decision("landing", now, message["assessed_at"])
            yield message
            wait = 0

    def _ignore(self, duration: float) -> None:
        for _ in self.listen(time.monotonic() + duration):
            pass

    def _unanswered(self) -> Iterator[str]:
        wiring = self.wiring
        if self.autopilot and self.autopilot.heard is None:
            problem = self.autopilot.problem or "nothing came back"
            yield f"Sent MAVLink heartbeats on {wiring.mavlink} ({problem})"
        if self._sender and not self._sender.wait_connected(0):
            yield f"Dialled the bus's inputs at {wiring.bus_inputs} (no connection)"
        if self._decisions and self._heard_on_bus is None:
            yield f"Subscribed to decisions at {wiring.bus_outputs} (nothing came)"
