"""Telemetry logs: each MAVLink frame follows its arrival time, in microseconds of Unix time."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from avionics.inputs import Input
from interfaces.logs.source import Source
from interfaces.logs.timeline import JUMP, steady
from interfaces.mavlink.frames import FrameParser
from interfaces.mavlink.messages import Message
from interfaces.mavlink.mission import Mission
from interfaces.mavlink.settings import LinkSettings
from interfaces.mavlink.telemetry import Telemetry

_STAMP_SIZE = 8
_SILENCE = 5.0  # s


class TlogReader:
    name = "MAVLink telemetry log"

    def __init__(self, source: Source, settings: LinkSettings, mission: Mission | None) -> None:
        self._source = source
        self._telemetry = Telemetry(settings, source.counters, recorded=True, mission=mission)
        self.vehicle = self._telemetry.vehicle

    @staticmethod
    def recognises(head: bytes) -> bool:
        found = FrameParser(Counter(), prefix=_STAMP_SIZE).feed(head)
        stamps = [_seconds(stamp) for stamp, _ in found]
        return any(abs(later - stamp) < JUMP for stamp, later in pairwise(stamps))

    def __iter__(self) -> Iterator[tuple[float, Input]]:
        source, telemetry = self._source, self._telemetry
        previous, jumps = -math.inf, 0
        for arrival, message in steady(self._messages(), source):
            if arrival - previous > JUMP or jumps != source.counters["clock_jumps"]:
                telemetry.clock.reset()
                jumps = source.counters["clock_jumps"]
            previous = arrival
            for item in telemetry.translate(arrival, message):
                yield arrival, item
        if telemetry.autopilot is None:
            source.warn("no heartbeat of the autopilot is in the log, so nothing could be used")
        elif telemetry.other_vehicles:
            source.warn(
                f"followed system {telemetry.autopilot[0]} and ignored "
                f"{sorted(telemetry.other_vehicles)}; the profile's link.system_id chooses"
            )
        if _SILENCE < (silence := previous - telemetry.heartbeat_time) < math.inf:
            source.warn(f"the autopilot is not heard in the last {silence:.0f} s of the log")
        if restarts := telemetry.clock.restarts:
            source.counters["reboots"] = restarts
            source.warn(f"the autopilot's clock restarted {restarts} time(s), as after a reboot")

    def _messages(self) -> Iterator[tuple[float, Message]]:
        parser = FrameParser(self._source.counters, prefix=_STAMP_SIZE)
        for chunk in self._source.chunks():
            for stamp, message in parser.feed(chunk):
                yield _seconds(stamp), message
        damage = self._source.counters["bad_frames"]
        for stamp, message in parser.feed(b"", last=True):
            yield _seconds(stamp), message
        if self._source.counters["bad_frames"] > damage:
            self._source.counters["bad_frames"] = damage
            self._source.warn_truncated()


def _seconds(stamp: bytes) -> float:
    return int.from_bytes(stamp) / 1e6
