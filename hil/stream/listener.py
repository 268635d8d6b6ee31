"""An autopilot's end of MAVLink that also makes out what Minima tells the operator."""

import re

from avionics.processor import TICK
from hil.sim.mavlink_autopilot import MavlinkAutopilot
from hil.stream.latency import Latencies
from interfaces.mavlink.display import NO_LANDING
from interfaces.mavlink.messages import Message, text_of

_ADVICE = re.compile(r"Minima: (continue|unavailable|GO AROUND|NO SAFE OPTION)\b")


class ListeningAutopilot(MavlinkAutopilot):
    def __init__(self, url: str, period: float, signing_key: bytes | None) -> None:
        """`period` is the processor's ΔT."""
        super().__init__(url, signing_key=signing_key)
        self.heard: float | None = None  # when Minima last was
        self.advisories: set[str] = set()
        self.alerted = False
        self.latencies = Latencies()
        self._period = period
        self._cycle_start: float | None = None

    @property
    def problem(self) -> str | None:
        if self._channel.counters["bytes"]:
            return "bytes came, but none of Minima's; check the baud rate and any signing key"
        return self._channel.transport.problem

    def _answer(self, now: float, message: Message) -> None:
        super()._answer(now, message)
        fields = message.fields
        if message.name == "STATUSTEXT" and (advice := _ADVICE.match(text_of(fields.text))):
            self.advisories.add(advice[1].upper().replace(" ", "_"))
        elif message.name == "NAMED_VALUE_FLOAT":
            self._take_value(now, text_of(fields.name), fields.value, fields.time_boot_ms / 1000)

    def _take_value(self, now: float, name: str, value: float, stamp: float) -> None:
        if name not in ("Traffic", "GoArRisk"):  # which follows LandRisk
            return
        self.heard = now
        self.latencies.note_stamp(now, stamp)
        if name == "Traffic":
            self.alerted |= value > 0
            self.latencies.note_decision("traffic", now, stamp)
        elif value == self.values.get("LandRisk") and value in (0, NO_LANDING):
            # With nothing to assess, the values are sent as a cycle starts.
            self._cycle_start = stamp
        elif self._cycle_start is not None:
            age = (stamp - self._cycle_start - TICK / 2) % self._period + TICK / 2
            self.latencies.note_decision("landing", now, stamp - age)
