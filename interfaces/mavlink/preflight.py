"""The checks of a link before flight, each with what mends it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from avionics.geodesy import LocalFrame
from avionics.inputs import AltimeterRange, Barometer, GpsFix, Input, LandingPlan
from interfaces.mavlink.climb_out import AUTOPILOTS_OWN, commanded_height
from interfaces.mavlink.connection import Connection
from interfaces.mavlink.mission import Firmware, retry_lacks_approach
from interfaces.mavlink.settings import LinkSettings
from interfaces.mavlink.vehicle import DEEP_STALL, VERTICAL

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

_NO_RANGEFINDER = (
    "the height rests on the barometer and GPS, so a drift shows late or not at all, "
    "and fewer landings can be shown safe"
)
_NO_PITOT = (
    "the wind and the margin above the stall are only estimated, "
    "so fewer landings can be shown safe"
)
_NOT_ASSESSED = "traffic and the risk to people below are still assessed"
_OLDEST_SOUND_PX4 = (1, 16)
_OLD_PX4 = (
    "before 1.16, PX4 retracts the flaps at once in a go-around, which can stall a heavy aircraft, "
    "and does not mark a rangefinder's invalid readings"
)
_LONGEST_PASS = 2.1  # s through ArduPlane's list of traffic, which is the least rate's for 25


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
        self.terrain = self._connection.telemetry.vehicle.terrain

    def step(self, now: float) -> list[Input]:
        inputs = self._connection.poll(now)
        self._latest |= {type(item): item for item in inputs}
        return inputs

    @property
    def latest(self) -> list[Input]:
        """The last input of each kind."""
        return list(self._latest.values())

    @property
    def connected(self) -> bool:
        return self._connection.requests is not None

    @property
    def has_heard_all(self) -> bool:
        """Whether the autopilot has had the time to give every parameter."""
        return self._connection.has_parameters

    @property
    def parameters(self) -> Mapping[str, float]:
        """The autopilot's; none until it has had the time to give them all."""
        return self._connection.telemetry.vehicle.installation.values if self.has_heard_all else {}

    def close(self) -> None:
        self._connection.channel.transport.close()

    def findings(self, *, has_runway: bool = False) -> list[Finding]:
        """`has_runway`: the profile gives one, so the mission need not."""
        if not self.connected:
            return [self._silence()]
        checks = (*self._link(), *self._rates(), *self._sensors())
        return [*checks, self._tracks(), self._mission(has_runway), *self._second_try()]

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
        assert self._connection.requests is not None
        special = {"DISTANCE_SENSOR": self._rangefinder, "ADSB_VEHICLE": self._traffic_rate}
        for name, stream in self._connection.requests.streams.items():
            if stream.least:
                yield special[name]() if name in special else self._rate(name)

    def _rate(self, name: str) -> Finding:
        requests, firmware = self._connection.requests, self._connection.telemetry.vehicle.firmware
        assert requests is not None
        rate, least = requests.measured.get(name, 0.0), requests.streams[name].least
        mend = _SLOW[firmware] if rate else _ABSENT.get((name, firmware), _SLOW[firmware])
        return _finding(name, rate >= least, f"{rate:.1f} Hz, needs {least:g}", mend)

    def _sensors(self) -> Iterator[Finding]:
        for check, kind, mend in (
            ("GPS fix", GpsFix, "wait for a 3-D fix, under open sky"),
            ("barometer", Barometer, "check that the autopilot detects its barometer"),
        ):
            present = kind in self._latest
            yield _finding(check, present, "yes" if present else "none", mend)
        telemetry, version = self._connection.telemetry, self._connection.version
        if telemetry.measures_airspeed:
            yield Finding("airspeed", True, "measured")
        else:
            yield Finding("airspeed", True, "not measured: no pitot, or a failed one", _NO_PITOT)
        if telemetry.vehicle.firmware is Firmware.ARDUPILOT:
            yield self._abort_height()
        elif version and tuple(map(int, version.split("."))) < _OLDEST_SOUND_PX4:
            yield Finding("firmware", True, f"PX4 {version}", _OLD_PX4)

    def _rangefinder(self) -> Finding:
        """An aircraft may have none. One that is set up must be heard."""
        vehicle = self._connection.telemetry.vehicle
        if AltimeterRange in self._latest or vehicle.installation.get("RNGFND1_TYPE"):
            return self._rate("DISTANCE_SENSOR")
        mend = (
            f"{_NO_RANGEFINDER}; if one is fitted, {_ABSENT['DISTANCE_SENSOR', vehicle.firmware]}"
        )
        return Finding("DISTANCE_SENSOR", True, "no rangefinder", mend)

    def _traffic_rate(self) -> Finding:
        """ArduPlane sends one aircraft of its list at each turn of this stream."""
        requests, installation = (
            self._connection.requests,
            self._connection.telemetry.vehicle.installation,
        )
        assert requests is not None
        name, listed = "ADSB_VEHICLE", installation.get("ADSB_LIST_MAX")
        if installation.values.get("ADSB_TYPE") == 0:
            return Finding(name, True, "no receiver of its own", "if one is fitted, set ADSB_TYPE")
        if not (rate := requests.stated.get(name)) and "ADSB_TYPE" not in installation.values:
            found = "not sent" if rate == 0 else "the autopilot does not tell its rate"
            return Finding(name, True, found, "traffic from its receiver may not be heard")
        least = max(requests.streams[name].least, math.ceil(listed / _LONGEST_PASS))
        mend = _SLOW[Firmware.ARDUPILOT]
        if least > requests.streams[name].rate:
            mend = f"lower ADSB_LIST_MAX to {requests.streams[name].rate * _LONGEST_PASS // 1:g}"
        found = f"{rate or 0:.1f} aircraft a second, needs {least:g}"
        return _finding(name, (rate or 0) >= least, found, mend)

    def _abort_height(self) -> Finding:
        """The retry is steep if the rangefinder sees the ground on the way back to the final."""
        reading, plan = self._latest.get(AltimeterRange), self._latest.get(LandingPlan)
        reach = reading.max_range if isinstance(reading, AltimeterRange) else None
        vehicle = self._connection.telemetry.vehicle
        height = commanded_height(vehicle, self._settings, reach)
        if height == AUTOPILOTS_OWN or vehicle.home_altitude is None:
            return Finding("abort height", True, "the autopilot's own")
        heights = {"the climb-out ends": height}
        if isinstance(plan, LandingPlan) and plan.landing_point and plan.final_fix:
            heights["the climb-out ends"] += vehicle.home_altitude - plan.landing_point.altitude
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
        acting = connection.avoidance
        if not self._settings.show_tracks:
            found = "not shown"
        elif acting == {}:
            found = "shown; the autopilot does not act on them"
        elif connection.may_send_tracks:
            found = "shown; the autopilot may manoeuvre for them"
        else:
            found = "held back: the autopilot may manoeuvre for them"
            mend = "set link.autopilot_may_avoid_tracks"
            if acting:
                changes = " and ".join(f"{name} to {value}" for name, value in acting.items())
                mend = f"set {changes}, or {mend}"
            else:
                found = "held back: the autopilot does not tell whether it would act on them"
        return Finding("radar tracks", True, found, mend)

    def _second_try(self) -> Iterator[Finding]:
        vehicle = self._connection.telemetry.vehicle
        if not vehicle.mission or vehicle.landing is None or vehicle.landing_point is None:
            return
        if retry_lacks_approach(vehicle.mission, vehicle.landing, vehicle.firmware):
            found = "has no approach: after a go-around it heads straight for the landing point"
            yield Finding(
                "second try", True, found, "put DO_LAND_START before the approach's waypoints"
            )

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
        if found in (VERTICAL, DEEP_STALL):
            return Finding("mission", True, f"not assessed: {found}", _NOT_ASSESSED)
        if has_runway:
            return Finding("mission", True, f"{found}; the profile's runway is used")
        mend = (
            "upload a mission that ends in a waypoint and NAV_LAND, and wait for home to be set; "
            "a landing that is flown by hand is not assessed"
        )
        if telemetry.vehicle.terrain_places:
            mend = "set TERRAIN_ENABLE to 1 and load the terrain, or give altitudes above home"
        return Finding("mission", False, found, mend)
