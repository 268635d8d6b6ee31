"""Radar scans in MAVLink TUNNEL. docs/autopilots.md gives the payload."""

import math
import struct
from collections import Counter

from avionics.inputs import RadarDetection, RadarScan

RADAR_PAYLOAD_TYPE = 0xA0D1  # types above 32767 are free for local use
_VERSION = 1
_HEADER = struct.Struct("<BBBBH")  # version, scan number, part, parts, age in ms
_DETECTION = struct.Struct("<4f")
_PER_PART = 7
_MAX_PARTS = 32
_ASSEMBLY_TIME = 0.5  # s


def radar_payloads(scan: RadarScan, number: int, age: float = 0.0) -> list[bytes]:
    """The TUNNEL payloads of the `number`th scan, which is `age` seconds old when sent."""
    packed = [
        _DETECTION.pack(
            d.range, d.azimuth, d.elevation, math.nan if d.range_rate is None else d.range_rate
        )
        for d in scan.detections
    ]
    if len(packed) > _PER_PART * _MAX_PARTS:
        raise ValueError(f"a scan holds at most {_PER_PART * _MAX_PARTS} detections")
    parts = [packed[i : i + _PER_PART] for i in range(0, len(packed), _PER_PART)] or [[]]
    age_ms = min(max(round(age * 1000), 0), 0xFFFF)
    return [
        _HEADER.pack(_VERSION, number % 256, index, len(parts), age_ms) + b"".join(part)
        for index, part in enumerate(parts)
    ]


class ScanAssembler:
    """A scan with a part missing is dropped whole: it would say that nothing is there."""

    def __init__(self, counters: Counter[str]) -> None:
        self._counters = counters
        self._scan = (-1, 0)  # number, parts
        self._begun = self._time = -math.inf
        self._parts: dict[int, list[RadarDetection]] = {}

    def add(self, sent: float, payload: bytes) -> RadarScan | None:
        if len(payload) % _DETECTION.size != _HEADER.size:
            self._counters["invalid"] += 1
            return None
        version, number, part, parts, age_ms = _HEADER.unpack_from(payload)
        rows = list(_DETECTION.iter_unpack(payload[_HEADER.size :]))
        if version != _VERSION or not part < parts <= _MAX_PARTS or not all(map(_possible, rows)):
            self._counters["invalid"] += 1
            return None
        if (number, parts) != self._scan or abs(sent - self._begun) > _ASSEMBLY_TIME:
            if len(self._parts) < self._scan[1]:
                self._counters["incomplete_scans"] += 1
            self._scan, self._parts = (number, parts), {}
            self._begun, self._time = sent, sent - age_ms / 1000
        if part in self._parts:
            return None
        self._parts[part] = [
            RadarDetection(distance, azimuth, elevation, None if math.isnan(rate) else rate)
            for distance, azimuth, elevation, rate in rows
        ]
        if len(self._parts) < parts:
            return None
        return RadarScan(self._time, tuple(d for i in range(parts) for d in self._parts[i]))


def _possible(row: tuple[float, ...]) -> bool:
    distance, azimuth, elevation, rate = row
    angles = abs(azimuth) <= math.tau and abs(elevation) <= math.pi
    return 0 < distance < math.inf and angles and not math.isinf(rate)
