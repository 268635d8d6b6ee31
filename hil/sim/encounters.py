"""One encounter, flown with the guidance followed, with it ignored, and by a simple rule."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from avionics.arrays import Floats
from avionics.geodesy import GeoPoint, LocalFrame, wrap_angle
from avionics.navigation.belief import OwnShip
from avionics.traffic import Manoeuvre, RadarSettings, TrafficSettings
from avionics.traffic.monitor import TrafficMonitor
from avionics.traffic.settings import GuidanceSettings
from avionics.units import DEGREE, GRAVITY
from hil.sim.pairing import MEETING, NEAR_COLLISION, Encounter
from hil.sim.traffic import RadarModel, TracedFlight, Traffic, TrafficScript
from hil.sim.truth import Truth

FRAME = LocalFrame(GeoPoint(47.0, 8.0, 0.0))  # over flat ground at sea level
RESPONSE = 3  # s from advice to the start of its manoeuvre

_OWN_COVARIANCE = np.diag([2.0, 2.0, 3.0, 0.1, 0.1, 0.1]) ** 2


class Separation(NamedTuple):
    collision: bool  # a near mid-air collision
    lost_well_clear: bool


@dataclass(frozen=True, slots=True)
class Outcome:
    ignored: Separation
    followed: Separation
    simple: Separation  # by a descent to the floor, from the first corrective alert on
    alerted: bool
    advised: bool
    reversals: int  # of the side of the advised turn, or of the sense of the advised climb
    revisions: int  # of the advice, reversals included
    lowest: float


class PointMass:
    """An own ship that flies manoeuvres at the profile's limits, banking to turn."""

    def __init__(self, settings: TrafficSettings, speed: float, height: float) -> None:
        self._limits, self._speed = settings.guidance, speed
        self._course = self._climb = self._turn_rate = self._time = 0.0
        self._position = np.array([0.0, 0.0, height])

    def truth(self) -> Truth:
        bank = math.atan(self._speed * self._turn_rate / GRAVITY)
        return Truth(
            time=self._time,
            position=self._position,
            velocity=self._velocity(self._course, self._climb),
            attitude=(bank, math.atan2(self._climb, self._speed), self._course),
            angular_rate=(0.0, self._turn_rate * math.sin(bank), self._turn_rate * math.cos(bank)),
            specific_force=(0.0, 0.0, -GRAVITY / math.cos(bank)),
            ground_elevation=0.0,
            airspeed=self._speed,
            throttle=0.5,
        )

    def fly(self, manoeuvre: Manoeuvre | None, step: float) -> None:
        """Without a manoeuvre it returns to level flight northward."""
        turn, climb = wrap_angle(-self._course), 0.0
        if manoeuvre is not None:
            turn = manoeuvre.turn + wrap_angle(manoeuvre.course - self._course - manoeuvre.turn)
            climb = manoeuvre.climb_rate
            if manoeuvre.level_off is not None:
                to_go = (manoeuvre.level_off - self._position[2]) / (3 * step)
                climb = min(climb, to_go) if climb > 0 else max(climb, to_go)
        most_turn, most_pull = (
            self._limits.turn_rate * step,
            self._limits.vertical_acceleration * step,
        )
        turn = min(max(turn, -most_turn), most_turn)
        pull = min(max(climb - self._climb, -most_pull), most_pull)
        midway = self._velocity(self._course + turn / 2, self._climb + pull / 2)
        self._position = self._position + midway * step
        self._course, self._climb = self._course + turn, self._climb + pull
        self._turn_rate, self._time = turn / step, self._time + step

    def _velocity(self, course: float, climb: float) -> Floats:
        return np.array([self._speed * math.sin(course), self._speed * math.cos(course), climb])


def own_ship(truth: Truth, attitude_error: Iterable[float] = (0.0, 0.0, 0.0)) -> OwnShip:
    """What a sound navigator would make of the truth."""
    roll, pitch, heading = (a + b for a, b in zip(truth.attitude, attitude_error, strict=True))
    return OwnShip(
        time=truth.time,
        frame=FRAME,
        position=truth.position,
        velocity=truth.velocity,
        covariance=_OWN_COVARIANCE,
        attitude=(roll, pitch, heading),
        angular_rate=truth.angular_rate,
        height=float(truth.position[2]) - truth.ground_elevation,
        pressure_altitude=float(truth.position[2]),
        gps_age=0.0,
    )


def radar_like(settings: RadarSettings) -> RadarModel:
    """A simulated radar that is just what a profile says it is."""
    return RadarModel(**settings.model_dump(include=set(RadarModel.model_fields)))


def watch_encounter(
    encounter: Encounter,
    settings: TrafficSettings,
    sensors: TrafficScript,
    seed: int | tuple[int, ...],
) -> Iterator[tuple[Truth, TrafficMonitor, PointMass]]:
    """Yields each second, once the monitor has its measurements. The caller flies the aircraft."""
    random = np.random.default_rng(seed)
    flights = [TracedFlight(encounter.intruder)]
    traffic = Traffic(sensors, FRAME, int(random.integers(1 << 62)), flights)
    monitor = TrafficMonitor(settings)
    aircraft = PointMass(settings, encounter.speed, encounter.height)
    errors = random.normal(0, settings.radar.attitude_sigma, (len(encounter.intruder), 3))
    for attitude_error in errors.tolist():
        truth = aircraft.truth()
        monitor.update(truth.time, own_ship(truth, attitude_error), traffic.read(truth))
        yield truth, monitor, aircraft


def fly_encounter(
    encounter: Encounter,
    settings: TrafficSettings,
    sensors: TrafficScript,
    seed: int | tuple[int, ...],
) -> Outcome:
    volume = settings.all_alerters()[settings.alerter].corrective
    straight, path, alerted = encounter.straight_on, [], False
    advised: dict[float, Manoeuvre] = {}
    pending: deque[Manoeuvre | None] = deque([None] * RESPONSE)
    for second, (truth, monitor, aircraft) in enumerate(
        watch_encounter(encounter, settings, sensors, seed)
    ):
        level, manoeuvre = monitor.advise(truth.time)
        path.append(truth.position)
        alerted |= level > 0
        if manoeuvre is not None:
            advised[truth.time] = manoeuvre
        pending.append(manoeuvre)
        aircraft.fly(pending.popleft(), 1.0)
        if second > MEETING:
            intruder = encounter.intruder[second]
            gone = math.dist(intruder[:2], straight[second, :2]) > volume.distance
            if gone and _is_over(truth, intruder, any(pending), volume.distance):
                break

    def separation(own: Floats) -> Separation:
        relative = encounter.intruder[: len(path), :3] - own[: len(path)]
        lost = enters(relative, volume.distance, volume.height)
        return Separation(enters(relative, *NEAR_COLLISION), lost)

    descent = _descent(settings.guidance, straight, min(advised, default=math.inf) + RESPONSE)
    return Outcome(
        separation(straight),
        separation(np.array(path)),
        separation(descent),
        alerted,
        bool(advised),
        *_changes_of_mind(list(advised.values())),
        lowest=min(position[2] for position in path),
    )


def _descent(limits: GuidanceSettings, straight: Floats, start: float) -> Floats:
    """The simple rule's path. Until it leaves the straight one, its tracks are Minima's."""
    pushed_over = start + limits.descent_rate / limits.vertical_acceleration / 2
    drop = limits.descent_rate * np.maximum(np.arange(len(straight)) - pushed_over, 0.0)
    room = max(float(straight[0, 2]) - limits.floor, 0.0)
    path: Floats = straight - np.outer(np.minimum(drop, room), (0, 0, 1))
    return path


def _is_over(truth: Truth, intruder: Floats, advised: bool, distance: float) -> bool:
    """The pair is parting, and the own ship is back on its way or too slow to catch up."""
    offset, velocity = intruder[:2] - truth.position[:2], intruder[3:5]
    apart = math.hypot(*offset)
    if advised:
        return bool(apart > distance and offset @ velocity > truth.airspeed * apart)
    return bool(apart > distance and offset @ (velocity - truth.velocity[:2]) > 0)


def _changes_of_mind(advised: list[Manoeuvre]) -> tuple[int, int]:
    """Reversals and revisions. Levelling off at the floor is neither."""
    fresh = advised[:1] + [
        later
        for earlier, later in pairwise(advised)
        if later.course != earlier.course
        or (later.climb_rate and later.climb_rate != earlier.climb_rate)
    ]
    reversals = 0
    for senses in ([each.turn for each in fresh], [each.climb_rate for each in fresh]):
        signs = [sense > 0 for sense in senses if abs(sense) > DEGREE]
        reversals += sum(a != b for a, b in pairwise(signs))
    return reversals, max(len(fresh) - 1, 0)


def enters(relative: Floats, distance: float, height: float) -> bool:
    """Whether a path, straight between its points, enters a cylinder about the origin."""
    start, step = relative[:-1], np.diff(relative, axis=0)
    rise = np.where(step[:, 2] == 0, 1e-12, step[:, 2])
    level_at, half = -start[:, 2] / rise, height / np.abs(rise)
    first, last = np.maximum(level_at - half, 0), np.minimum(level_at + half, 1)
    closest = -(start[:, :2] * step[:, :2]).sum(1) / ((step[:, :2] ** 2).sum(1) + 1e-12)
    nearest = start[:, :2] + step[:, :2] * np.clip(closest, first, last)[:, None]
    return bool(((first <= last) & (np.hypot(*nearest.T) < distance)).any())
