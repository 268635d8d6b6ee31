"""Commanding a go-around, and making sure from the aircraft's state that it happened."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from avionics.inputs import AltimeterRange, AutopilotEstimate, FlightPhase, Input
from interfaces.mavlink.attempts import Attempts
from interfaces.mavlink.climb_out import AUTOPILOTS_OWN, commanded_height
from interfaces.mavlink.connection import Connection
from interfaces.mavlink.messages import dialect
from interfaces.mavlink.mission import Firmware
from interfaces.mavlink.modes import PX4_HOLD
from interfaces.mavlink.settings import LinkSettings

_SENDS = 3
_CONFIRMATION_TIME = 0.7  # s after each send
_LAST_WAIT = 1.5  # s; PX4 can take a second to show it
_ADVICE_LIFE = 3.0  # s
_HEARTBEAT_LIFE = 2.0  # s
_MEASUREMENT_LIFE = 1.0  # s
_COMMAND_DELAY = 0.2  # s until the autopilot has it
_SINKING = 0.7  # m/s; more than a sloping runway or a noisy estimate gives on the ground
_ROLLING = 4.0  # m/s over the ground
_STOPPED = 1.5  # m/s over the ground
_TOO_NEAR = 3.0  # m; a rangefinder that loses the ground from here is under its least range
_CLIMBED_AWAY = 10.0  # m
_UNAIDED_MARGIN = 5.0  # m more, when the processor does not know the height

News = tuple[int, str]  # for the operator: a severity and the words


@dataclass(slots=True)
class _Approach:
    """Lasts for as long as the autopilot says that it is landing."""

    advice: Mapping[str, Any] | None = None
    sends: int = 0
    sent: float = -math.inf
    gave_up: bool = False
    refusal: str | None = None


class GoAroundCommander:
    """`state` is the folder in which the count of go-arounds is kept."""

    def __init__(
        self, connection: Connection, settings: LinkSettings, state: Path | None = None
    ) -> None:
        self._connection = connection
        self._vehicle = connection.telemetry.vehicle
        self._settings = settings
        self._approach = _Approach()
        self._attempts = Attempts(state, connection.counters)
        self._came_down_at: float | None = None  # the autopilot's altitude; None once flying again
        self._latest = self._finished = -1  # the processor's numbers of approaches
        self._estimate: AutopilotEstimate | None = None
        self._ranges: dict[int, AltimeterRange] = {}

    def observe(self, inputs: Sequence[Input]) -> None:
        for item in inputs:
            if isinstance(item, AutopilotEstimate):
                self._estimate = item
            elif isinstance(item, AltimeterRange):
                last = self._ranges.get(item.sensor, item).range
                too_near = item.range is None and last is not None and last < _TOO_NEAR
                self._ranges[item.sensor] = replace(item, range=0.0) if too_near else item

    def advise(self, landing: Mapping[str, Any]) -> None:
        """Take a `landing` message."""
        height = landing["height"]
        low = height is not None and height < self._settings.min_command_height
        if low and self._estimate and self._came_down_at is None:
            self._came_down_at = self._estimate.position.altitude
        if landing["advisory"] == "IDLE":  # a processor that starts afresh uses its numbers again
            self._finished = -1
        if landing["approach"] != self._finished:
            self._approach.advice = landing if landing["advisory"] == "GO_AROUND" else None
            self._latest = landing["approach"]

    def step(self, now: float) -> News | None:
        approach, telemetry = self._approach, self._connection.telemetry
        if telemetry.autopilot:
            uptime = telemetry.clock.newest_stamp
            self._attempts.follow(telemetry.autopilot[0], uptime, armed=self._vehicle.armed)
        if self._vehicle.phase(now) is not FlightPhase.LANDING:
            return self._end_approach(now)
        if approach.gave_up or now - approach.sent < _CONFIRMATION_TIME:
            return None
        if approach.sends == _SENDS or (approach.sends and self._refusal(now)):
            if now - approach.sent < _LAST_WAIT:
                return None
            approach.gave_up = True
            return self._unconfirmed()
        return None if approach.advice is None else self._command(now)

    def close(self) -> None:
        self._attempts.close()

    def _end_approach(self, now: float) -> News | None:
        vehicle, approach = self._vehicle, self._approach
        self._approach = _Approach()
        if not vehicle.armed or self._has_climbed_away():
            self._came_down_at = None
        if not approach.sends:
            return None
        self._finished = self._latest  # its advice stays latched, and is spent
        holding = vehicle.firmware is Firmware.PX4 and vehicle.mode == PX4_HOLD
        climbing_out = self._status_fresh(now) and vehicle.automatic
        if vehicle.phase(now) is FlightPhase.IN_AIR and (holding or climbing_out):
            self._connection.counters["go_arounds_confirmed"] += 1
            return dialect.MAV_SEVERITY_WARNING, "go-around confirmed"
        return None if approach.gave_up else self._unconfirmed()

    def _has_climbed_away(self) -> bool:
        """On the ground, a change of mode or a gust can end the landing state and bring it back."""
        if self._came_down_at is None or self._estimate is None:
            return False
        return self._estimate.position.altitude > self._came_down_at + _CLIMBED_AWAY

    def _unconfirmed(self) -> News:
        self._connection.counters["go_arounds_unconfirmed"] += 1
        return dialect.MAV_SEVERITY_ALERT, "go-around NOT confirmed"

    def _command(self, now: float) -> News | None:
        approach, counters = self._approach, self._connection.counters
        if refusal := self._refusal(now):
            told, approach.refusal = approach.refusal, refusal
            if told is None:
                counters["go_arounds_withheld"] += 1
            news = (dialect.MAV_SEVERITY_CRITICAL, f"no command sent: {refusal}")
            return None if refusal == told else news
        if approach.sends == 0:
            self._attempts.add()
            counters["go_arounds_commanded"] += 1
        approach.sends, approach.sent = approach.sends + 1, now
        ardupilot = self._vehicle.firmware is Firmware.ARDUPILOT
        height = self._abort_height() if ardupilot else AUTOPILOTS_OWN
        self._connection.command(dialect.MAV_CMD_DO_GO_AROUND, height, as_int=ardupilot)
        return None

    def _status_fresh(self, now: float) -> bool:
        beating = now - self._connection.telemetry.heartbeat_time <= _HEARTBEAT_LIFE
        return beating and self._vehicle.reports_landed_state(now)

    def _refusal(self, now: float) -> str | None:
        approach, telemetry, estimate = self._approach, self._connection.telemetry, self._estimate
        if approach.advice is None or now - approach.advice["time"] > _ADVICE_LIFE:
            return "the advice is old"
        if self._vehicle.in_autoland:  # ArduPlane takes the command only in AUTO
            return "AUTOLAND, change mode"
        if approach.sends == 0 and self._attempts.count >= self._settings.max_go_arounds:
            return "go-around limit"
        if telemetry.other_vehicles and self._settings.system_id is None:
            return "set link.system_id"
        if not self._status_fresh(now) or not estimate or now - estimate.time > _MEASUREMENT_LIFE:
            return "telemetry is stale"
        came_down = self._came_down_at is not None
        if came_down or not self._clear_of_ground(now, approach.advice, estimate):
            return "too near the ground"
        return None

    def _clear_of_ground(
        self, now: float, advice: Mapping[str, Any], estimate: AutopilotEstimate
    ) -> bool:
        """ArduPlane says LANDING until well after touchdown, and any one height may be faulty."""
        least = self._settings.min_command_height
        east, north, up = estimate.velocity
        heights = [
            reading.range
            for reading in self._ranges.values()
            if reading.range is not None and now - reading.time <= _MEASUREMENT_LIFE
        ]
        if (ground := self._ground_altitude()) is not None:
            heights.append(estimate.position.altitude - ground)
        speed = math.hypot(east, north)
        sinking = up < -_SINKING and speed > _STOPPED
        if advice["height"] is None:
            # A roll-out with a drifted barometer reads the same, but for the descent.
            return sinking and min(heights, default=0.0) >= least + _UNAIDED_MARGIN
        delay = max(_COMMAND_DELAY, self._connection.round_trip or 0.0)
        if advice["height"] + min(up, 0.0) * (now - advice["time"] + delay) < least:
            return False
        if sinking:  # not on the ground, whatever one sensor says
            return len(heights) < 2 or max(heights) >= least
        return min(heights, default=least) >= least and speed > _ROLLING

    def _ground_altitude(self) -> float | None:
        point = self._vehicle.landing_point
        return self._vehicle.home_altitude if point is None else point.altitude

    def _abort_height(self) -> float:
        if not self._connection.telemetry.download.complete:  # the mission may have been edited
            return AUTOPILOTS_OWN
        reach = max((reading.max_range or 0.0 for reading in self._ranges.values()), default=None)
        return commanded_height(self._vehicle, self._settings, reach)
