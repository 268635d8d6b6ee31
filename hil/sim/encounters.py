"""Random near-collisions, each flown with the guidance followed and with it ignored."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from avionics.arrays import Floats
from avionics.geodesy import GeoPoint, LocalFrame, wrap_angle
from avionics.navigation.belief import OwnShip
from avionics.traffic import Manoeuvre, RadarSettings, TrafficSettings
from avionics.traffic.monitor import TrafficMonitor
from avionics.units import DEGREE, FOOT, GRAVITY
from hil.sim.traffic import Change, Flight, Intruder, RadarModel, Traffic, TrafficScript
from hil.sim.truth import Truth

NEAR_COLLISION = (500 * FOOT, 100 * FOOT)
FRAME = LocalFrame(GeoPoint(47.0, 8.0, 0.0))  # over flat ground at sea level

_STEP = 1.0  # s; the guidance of one step is flown from the next, as if by a prompt operator
_MEETING, _EARLIEST_END, _LATEST_END = 75.0, 80.0, 240.0  # s
_AIM = (200.0, 40.0)  # m either way, across the relative track and vertically
_OWN_SPEEDS, _INTRUDER_SPEEDS, _HEIGHTS = (18.0, 28.0), (15.0, 90.0), (100.0, 400.0)
_LEAST_CLOSURE = 12.0  # m/s; a slower pair would begin the encounter inside well clear
_CLIMBING, _TURNING, _LEVELLING = 0.3, 0.25, 0.5  # shares; the last is of those that climb
_OWN_COVARIANCE = np.diag([2.0, 2.0, 3.0, 0.1, 0.1, 0.1]) ** 2


@dataclass(frozen=True, slots=True)
class Encounter:
    """The own ship starts over the origin, level and northbound."""

    speed: float
    height: float
    intruder: Intruder


@dataclass(frozen=True, slots=True)
class Outcome:
    collision_without: bool  # a near mid-air collision when the own ship flies straight on
    collision_with: bool
    lost_well_clear: bool  # with the guidance followed
    reversals: int  # of the side of the advised turn, or of the sense of the advised climb
    revisions: int  # of the advice, reversals included
    lowest: float


def random_encounter(seed: int | tuple[int, ...]) -> Encounter:
    """An intruder from any direction, which may turn or level off on its way to a near miss."""
    random = np.random.default_rng(seed)
    speed, height = random.uniform(*_OWN_SPEEDS), random.uniform(*_HEIGHTS)
    while True:
        intruder = _random_intruder(random)
        position, velocity = map(np.array, Flight(intruder).state(_MEETING))
        closure, own_end = velocity[:2] - (0, speed), np.array([0, speed * _MEETING, height])
        across = np.array([closure[1], -closure[0]]) / np.linalg.norm(closure)
        aim = np.append(across * _AIM[0] * random.uniform(-1, 1), _AIM[1] * random.uniform(-1, 1))
        east, north, altitude = (own_end + aim - position).tolist()
        if math.hypot(east, north) > _LEAST_CLOSURE * _MEETING and altitude > 0:
            start = {"east": east, "north": north, "altitude": altitude}
            return Encounter(speed, height, intruder.model_copy(update=start))


def _random_intruder(random: np.random.Generator) -> Intruder:
    climb = random.uniform(-4, 4) if random.random() < _CLIMBING else 0.0
    changes = []
    if random.random() < _TURNING:
        rate = random.choice((-1, 1)) * random.uniform(1.5, 4) * DEGREE
        start, duration = random.uniform(0, _MEETING - 10), random.uniform(5, 20)
        changes.append(Change(start=start, duration=duration, turn_rate=rate))
    if climb and random.random() < _LEVELLING:
        start = random.uniform(0, _MEETING - 10)
        changes.append(Change(start=start, duration=4, vertical_acceleration=-climb / 4))
    return Intruder(
        east=0,
        north=0,
        altitude=0,
        course=random.uniform(0, math.tau),
        speed=random.uniform(*_INTRUDER_SPEEDS),
        climb_rate=climb,
        icao=1,
        changes=tuple(changes),
    )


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


def fly_encounter(
    encounter: Encounter,
    settings: TrafficSettings,
    sensors: TrafficScript,
    seed: int | tuple[int, ...],
) -> Outcome:
    random = np.random.default_rng(seed)
    script = sensors.model_copy(update={"intruders": (encounter.intruder,)})
    traffic = Traffic(script, FRAME, int(random.integers(1 << 62)))
    monitor, aircraft = (
        TrafficMonitor(settings),
        PointMass(settings, encounter.speed, encounter.height),
    )
    steps = int(_LATEST_END / _STEP)
    attitude_errors = random.normal(0, settings.radar.attitude_sigma, (steps, 3)).tolist()
    own_path, intruder_path = [], []
    advised: list[Manoeuvre | None] = [None]
    for attitude_error in attitude_errors:
        truth = aircraft.truth()
        monitor.update(truth.time, own_ship(truth, attitude_error), traffic.read(truth))
        guidance = monitor.report(truth.time).guidance
        intruder = traffic.states(truth.time)[0]
        own_path.append(truth.position)
        intruder_path.append(intruder[:3])
        aircraft.fly(advised[-1], _STEP)
        advised.append(guidance.manoeuvre if guidance else None)
        if truth.time >= _EARLIEST_END and _is_over(truth, intruder, advised[-1]):
            break

    flown, other = np.array(own_path), np.array(intruder_path)
    straight = flown[0] + np.outer(np.arange(len(flown)), (0, encounter.speed * _STEP, 0))
    well_clear = settings.all_alerters()[settings.alerter].corrective
    return Outcome(
        enters(other - straight, *NEAR_COLLISION),
        enters(other - flown, *NEAR_COLLISION),
        enters(other - flown, well_clear.distance, well_clear.height),
        *_changes_of_mind([manoeuvre for manoeuvre in advised if manoeuvre]),
        lowest=float(flown[:, 2].min()),
    )


def _is_over(truth: Truth, intruder: Floats, advised: Manoeuvre | None) -> bool:
    """The pair is parting, and the own ship is back on its way or too slow to catch up."""
    offset = intruder[:3] - truth.position
    if advised is None:
        return bool(offset @ (intruder[3:] - truth.velocity) > 0)
    return bool(offset @ intruder[3:] > truth.airspeed * np.linalg.norm(offset))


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
