"""The checks of a link before flight, each with what mends it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from avionics.geodesy import LocalFrame
from avionics.inputs import AltimeterRange, Barometer, GpsFix, Input, LandingPlan
from interfaces.mavlink.connection import Connection
from interfaces.mavlink.go_around import abort_height
from interfaces.mavlink.mission import Firmware
from interfaces.mavlink.settings import LinkSettings

_MAX_ROUND_TRIP = 0.25  # s
_MAX_DAMAGED = 0.02  # of frames
_SLOPES = (1.0, 15.0)  # degrees; outside them the mission is surely a mistake
_NAMES = {Firmware.ARDUPILOT: "ArduPilot", Firmware.PX4: "PX4"}
_SLOW = {
    Firmware.ARDUPILOT: "raise SERIALn_BAUD to 921, and keep ground stations from setting this "
    "port's rates (MAVn_OPTIONS bit 2)",
    Firmware.PX4: "set MAV_n_MODE to Onboard and MAV_n_RATE to 0, and raise the port's baud rate",
}
_ABSENT = {
    ("DISTANCE_SENSOR", Firmware.ARDUPILOT): "set RNGFND1_TYPE, and RNGFND1_ORIENT to 25",
    ("DISTANCE_SENSOR", Firmware.PX4): "enable the rangefinder's driver (SENS_EN_* or SENS_*_CFG)",
    ("GPS_RAW_INT", Firmware.ARDUPILOT): "set GPS1_TYPE, and check the receiver's wiring",
    ("GPS_RAW_INT", Firmware.PX4): "set GPS_1_CONFIG, and check the receiver's wiring",
    ("GLOBAL_POSITION_INT", Firmware.PX4): "wait for a GPS fix and for the estimator to start",
}

_ONLY_WARN = {
    Firmware.ARDUPILOT: "set AVD_F_ACTION to 1",
    Firmware.PX4: "set NAV_TRAFF_AVOID to 1",
}


@dataclass(frozen=True, slots=True)
class Finding:
    check: str
    passed: bool
    found: str
    mend: str | None = None  # given with a pass, it is advice


def _finding(check: str, passed: bool, found: str, mend: str) -> Finding:
    return Finding(check, passed, found, None if passed else mend)


class Preflight:
    """Step it as a link is polled, then read the findings."""

    def __init__(self, url: str, settings: LinkSettings, signing_key: bytes | None = None) -> None:
        self._url, self._settings = url, settings
        self._connection = Connection(url, settings, signing_key)
        self._latest: dict[type, Input] = {}

    def step(self, now: float) -> None:
        self._latest |= {type(item): item for item in self._connection.poll(now)}

    @property
    def connected(self) -> bool:
        return self._connection.requests is not None

    def close(self) -> None:
        self._connection.channel.transport.close()

    def findings(self, *, has_runway: bool = False) -> list[Finding]:
        """`has_runway`: the profile gives one, so the mission need not."""
        if not self.connected:
            return [self._silence()]
        checks = (*self._link(), *self._rates(), *self._sensors())
        return [*checks, self._tracks(), self._mission(has_runway)]

    def _silence(self) -> Finding:
        counters, wanted = self._connection.counters, self._settings.system_id
        if counters["bad_signatures"]:
            found, mend = "frames are signed with another key", "give the autopilot's key"
        elif counters["unsigned_frames"]:
            found, mend = "frames are not signed", "set up signing from the ground station"
        elif counters["frames"]:
            found = "MAVLink, but no heartbeat of " + (
                f"system {wanted}" if wanted else "an autopilot"
            )
            mend = "check link.system_id, and that this port leads to ArduPlane or PX4"
        elif counters["bytes"]:
            found = "data that is not MAVLink"
            mend = "match the baud rate to the port's, and set SERIALn_PROTOCOL to 2 on ArduPlane"
        else:
            found = self._connection.channel.transport.problem or "nothing heard"
            mend = (
                "check the address and cable; set SERIALn_PROTOCOL to 2 on ArduPlane, "
                "or MAV_1_CONFIG to the port on PX4"
            )
        return Finding("autopilot", False, f"{self._url}: {found}", mend)

    def _link(self) -> Iterator[Finding]:
        connection, telemetry = self._connection, self._connection.telemetry
        assert telemetry.autopilot is not None
        name = f"{_NAMES[telemetry.vehicle.firmware]} {connection.version or '(version unknown)'}"
        fixed_wing = telemetry.vehicle.fixed_wing
        found = f"{name}, system {telemetry.autopilot[0]}" + ("" if fixed_wing else ", not a plane")
        yield _finding("autopilot", fixed_wing, found, "landings are assessed only for fixed wings")
        if others := sorted(telemetry.other_vehicles):
            chosen = self._settings.system_id is not None
            mend = "set link.system_id in the profile to this aircraft's"
            yield _finding("other vehicles", chosen, f"systems {others} are on the link", mend)
        if (trip := connection.round_trip) is None:
            mend = "check the wire to the autopilot; if it signs, give --mavlink-key"
            yield Finding("round trip", False, "the autopilot does not answer", mend)
        else:
            mend = "use a faster link, or one with less other traffic"
            yield _finding("round trip", trip <= _MAX_ROUND_TRIP, f"{trip * 1000:.0f} ms", mend)
        # Joining a stream in the middle of a frame costs one.
        damaged, frames = connection.counters["bad_frames"], connection.counters["frames"]
        mend = "check the cable and flow control, or lower the baud rate"
        sound = damaged <= 1 + _MAX_DAMAGED * frames
        yield _finding("frames", sound, f"{damaged} damaged, {frames} good", mend)

    def _rates(self) -> Iterator[Finding]:
        requests, firmware = self._connection.requests, self._connection.telemetry.vehicle.firmware
        assert requests is not None
        for name, stream in requests.streams.items():
            if not stream.least:
                continue
            rate = requests.measured.get(name, 0.0)
            mend = _SLOW[firmware] if rate else _ABSENT.get((name, firmware), _SLOW[firmware])
            found = f"{rate:.1f} Hz, needs {stream.least:g}"
            yield _finding(name, rate >= stream.least, found, mend)

    def _sensors(self) -> Iterator[Finding]:
        for check, kind, mend in (
            ("GPS fix", GpsFix, "wait for a 3-D fix, under open sky"),
            ("barometer", Barometer, "check that the autopilot detects its barometer"),
        ):
            present = kind in self._latest
            yield _finding(check, present, "yes" if present else "none", mend)
        if self._connection.telemetry.vehicle.firmware is Firmware.ARDUPILOT:
            yield self._abort_height()

    def _abort_height(self) -> Finding:
        """The retry is steep if the rangefinder sees the ground on the way back to the final."""
        reading, plan = self._latest.get(AltimeterRange), self._latest.get(LandingPlan)
        reach = reading.max_range if isinstance(reading, AltimeterRange) else None
        heights = {"the climb-out ends": (height := abort_height(self._settings, reach))}
        if isinstance(plan, LandingPlan) and plan.landing_point and plan.final_fix:
            heights["the final begins"] = plan.final_fix.altitude - plan.landing_point.altitude
        lowest = min(heights, key=heights.__getitem__)
        advice = (
            f"{lowest} in the rangefinder's range, so a second approach will be steep "
            "unless LAND_SLOPE_RCALC is 0"
        )
        steep = reach is not None and heights[lowest] <= reach
        return Finding("abort height", True, f"{height:.0f} m", advice if steep else None)

    def _tracks(self) -> Finding:
        connection, mend = self._connection, None
        if not self._settings.show_tracks:
            found = "not shown"
        elif connection.avoidance.passive:
            found = "shown; the autopilot does not act on them"
        elif connection.may_send_tracks:
            found = "shown; the autopilot may manoeuvre for them"
        else:
            found = "held back: the autopilot may manoeuvre for them"
            mend = "set link.autopilot_may_avoid_tracks"
            if connection.avoidance.known:
                mend = f"{_ONLY_WARN[connection.telemetry.vehicle.firmware]}, or {mend}"
            else:
                found = "held back: the autopilot does not tell whether it would act on them"
        return Finding("radar tracks", True, found, mend)

    def _mission(self, has_runway: bool) -> Finding:
        plan, telemetry = self._latest.get(LandingPlan), self._connection.telemetry
        if isinstance(plan, LandingPlan) and plan.landing_point and plan.final_fix:
            east, north, altitude = LocalFrame(plan.landing_point).position(plan.final_fix)
            length, course = math.hypot(east, north), math.degrees(math.atan2(-east, -north)) % 360
            slope = math.degrees(math.atan2(altitude - plan.landing_point.altitude, length))
            found = f"final of {length:.0f} m, course {course:03.0f}°, slope {slope:.1f}°"
            mend = "check the altitudes of the landing item and of the waypoint before it"
            return _finding("mission", _SLOPES[0] <= slope <= _SLOPES[1], found, mend)
        found = telemetry.vehicle.no_plan or "no waypoint leads to the landing item"
        if has_runway:
            return Finding("mission", True, f"{found}; the profile's runway is used")
        mend = "upload a mission that ends in a waypoint and NAV_LAND, and wait for home to be set"
        if telemetry.vehicle.terrain_places:
            mend = "set TERRAIN_ENABLE to 1 and load the terrain, or give altitudes above home"
        return Finding("mission", False, found, mend)
