"""Ways for a sensor, or a whole link, to go wrong."""

import math
import random
import time
from collections import deque
from dataclasses import replace

import msgpack

from avionics import inputs
from interfaces.mavlink.messages import BY_NAME
from tests.faults.rig import Wiring
from tests.fuzz.mutation import framed, mutated

# By their names in `health`: the input, and the MAVLink message in which it travels.
SENSORS = {
    "gps_fix": (inputs.GpsFix, "GPS_RAW_INT"),
    "altimeter_range": (inputs.AltimeterRange, "DISTANCE_SENSOR"),
    "barometer": (inputs.Barometer, "SCALED_PRESSURE"),
    "imu": (inputs.Imu, "RAW_IMU"),
    "attitude": (inputs.Attitude, "ATTITUDE"),
    "air_data": (inputs.AirData, "VFR_HUD"),
    "autopilot_estimate": (inputs.AutopilotEstimate, "GLOBAL_POSITION_INT"),
    "adsb_report": (inputs.AdsbReport, "ADSB_VEHICLE"),
    "radar_scan": (inputs.RadarScan, "TUNNEL"),
}


def unsigned(frame):
    """A signed frame as it would be without its signature."""
    return framed(frame[:2] + b"\0" + frame[3:10], frame[10:-15])


class Frozen(Wiring):
    """The same reading again and again, under fresh time stamps."""

    def __init__(self, sensor):
        self._kind, self._first = SENSORS[sensor][0], {}

    def sample(self, sample):
        if not isinstance(sample, self._kind):
            return [sample]
        first = self._first.setdefault(getattr(sample, "icao", None), sample)
        return [replace(first, time=sample.time)]


class InTransit(Wiring):
    """Acts on the bytes of one sensor, or without one on all bytes, on either transport."""

    def __init__(self, sensor=None):
        self._sensor = sensor
        self._held = {"mavlink": deque(), "bus": deque()}

    def frame(self, frame):
        number = int.from_bytes(frame[7:10], "little")
        hit = self._sensor is None or BY_NAME[SENSORS[self._sensor][1]].id == number
        return self.pass_on(frame, self._held["mavlink"]) if hit else [frame]

    def payload(self, payload):
        hit = self._sensor in (None, msgpack.unpackb(payload)["kind"])
        return self.pass_on(payload, self._held["bus"]) if hit else [payload]


class Silent(InTransit):
    def pass_on(self, data, held):
        return []


class Delayed(InTransit):
    def __init__(self, sensor=None, seconds=1.0):
        super().__init__(sensor)
        self._seconds = seconds

    def pass_on(self, data, held):
        now = time.monotonic()
        held.append((now + self._seconds, data))
        return [held.popleft()[1] for _ in range(sum(due <= now for due, _ in held))]


class Duplicated(InTransit):
    def pass_on(self, data, held):
        return [data, data]


class Reordered(InTransit):
    def pass_on(self, data, held):
        held.append(data)
        return [held.pop() for _ in range(3)] if len(held) == 3 else []


class Flooded(InTransit):
    def pass_on(self, data, held):
        return [data] * 20


class Garbage(Wiring):
    """Among the sound traffic: noise, damaged frames, and well-formed impossible values."""

    def __init__(self):
        self._random = random.Random(0)

    def frame(self, frame):
        return [self._noise(), mutated(self._random, frame), frame]

    def payload(self, payload):
        message = msgpack.unpackb(payload)
        number = self._random.choice([k for k, value in message.items() if type(value) is float])
        # One at a time, or the limit on radar scans would drop it before it is screened.
        impossible = {number: self._random.choice((math.nan, math.inf, -math.inf))}
        if self._random.random() < 0.5:
            impossible = {"time": message["time"] + self._random.choice((60, 3600, 1e300))}
        nested, long = b"\x91" * 2000, bytes(40_000 if self._random.random() < 0.02 else 1)
        return [self._noise(), nested, long, msgpack.packb(message | impossible), payload]

    def _noise(self):
        return self._random.randbytes(self._random.randrange(300))
