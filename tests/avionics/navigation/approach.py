"""A kinematic approach with known truth, flown past the simulated sensors and a navigator."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.special import ndtr

from avionics.geodesy import GeoPoint, LocalFrame
from avionics.navigation import Belief, NavigationReport, NavigationSettings, Navigator, State
from avionics.units import GRAVITY
from hil.sim.sensors import Sensors, SensorSettings
from hil.sim.truth import Truth

LANDING_POINT = GeoPoint(47.4, 8.5, 400.0)
FRAME = LocalFrame(LANDING_POINT)
STEP = 0.04


def level_ground(distance):
    return 0.0


@dataclass
class Path:
    """A straight glide to the landing point, with a sway on each axis."""

    speed: float = 16.0
    slope_deg: float = 4.0
    duration: float = 45.0
    course_deg: float = 30.0
    wind: Callable = lambda time: (0.0, 0.0)
    terrain: Callable = level_ground  # above the landing point, by distance from it
    elevation_error: float = 0.0  # of the real ground, above the plan's

    def truths(self, seed):
        random = np.random.default_rng(seed)
        time = np.arange(0.0, self.duration - 1.0, STEP)[:, None]
        course, slope = math.radians(self.course_deg), math.radians(self.slope_deg)
        glide = self.speed * np.array([math.sin(course), math.cos(course), -math.tan(slope)])
        frequency, size = random.uniform(0.4, 1.0, 3), np.array([0.8, 0.8, 0.3])
        phase = frequency * time + random.uniform(0, math.tau, 3)
        ground = LANDING_POINT.altitude + self.elevation_error
        position = glide * (time - self.duration) + size * np.sin(phase) + (0, 0, ground)
        velocity = glide + size * frequency * np.cos(phase)
        force = -size * frequency**2 * np.sin(phase) + (0, 0, GRAVITY)
        airflow = velocity - [(*self.wind(t), 0.0) for t in time[:, 0]]
        roll, pitch = 0.1 * np.sin(phase[:, 0]), -0.03 + 0.03 * np.sin(phase[:, 2])
        heading = np.arctan2(airflow[:, 0], airflow[:, 1])
        body = Rotation.from_euler("ZYX", np.column_stack([heading, pitch, roll]))
        force = body.inv().apply(force[:, [1, 0, 2]] * (1, 1, -1))
        rates = (body[:-1].inv() * body[1:]).as_rotvec() / STEP
        columns = (time[:, 0], np.column_stack([roll, pitch, heading]), rates, force)
        rows = zip(*(column.tolist() for column in columns), strict=False)
        for i, (now, attitude, rate, specific) in enumerate(rows):
            yield Truth(
                now,
                position[i],
                velocity[i],
                tuple(attitude),
                tuple(rate),
                tuple(specific),
                ground + self.terrain(math.hypot(*position[i, :2])),
                math.hypot(*airflow[i]),
                0.2,
            )


@dataclass
class Moment:
    time: float
    truth: np.ndarray  # of the states up to the autopilot's error
    belief: Belief | None
    report: NavigationReport

    def mean(self, state):
        return sum(h.probability * h.mean[state] for h in self.belief.hypotheses)

    def sigma(self, state):
        mean = self.mean(state)
        return math.sqrt(
            sum(
                h.probability * (h.covariance[state, state] + (h.mean[state] - mean) ** 2)
                for h in self.belief.hypotheses
            )
        )

    def error(self, state):
        return self.mean(state) - self.truth[state]

    def beyond_truth(self, state):
        """The belief's probability on the thinner side of the truth."""
        below = sum(
            h.probability
            * ndtr((self.truth[state] - h.mean[state]) / math.sqrt(h.covariance[state, state]))
            for h in self.belief.hypotheses
        )
        return min(below, 1 - below)

    def probability(self, words=""):
        """Of the faults whose names have these words in them."""
        return sum(h.probability for h in self.belief.hypotheses if h.fault and words in h.fault)

    @property
    def is_protected(self):
        report = self.report
        place = FRAME.position(GeoPoint(report.latitude_deg, report.longitude_deg, 0.0))
        return (
            math.dist(place[:2], self.truth[:2]) <= report.horizontal_protection
            and abs(report.height - self.truth[State.HEIGHT]) <= report.height_protection
        )


@dataclass
class Flight:
    navigator: Navigator
    moments: list = field(default_factory=list)

    def at(self, time):
        return next(moment for moment in self.moments if moment.time >= time - 1e-6)

    def after(self, time):
        return [moment for moment in self.moments if moment.time >= time]


def fly(
    *faults,
    path=None,
    sensors=None,
    settings=None,
    seed=0,
    navigator=None,
    edit=None,
    until=math.inf,
    period=0.4,
):
    """`sensors` and `settings` are nested dicts. `edit` may change each tick's inputs."""
    path = path or Path()
    simulated = Sensors(SensorSettings(**sensors or {}), FRAME, seed, faults)
    flight = Flight(navigator or Navigator(NavigationSettings(**settings or {})))
    origin = (0.0, 0.0, LANDING_POINT.altitude + path.elevation_error)
    for step, truth in enumerate(path.truths(seed)):
        now, inputs = truth.time, simulated.read(truth)
        if now > until:
            break
        flight.navigator.update(now, edit(now, inputs) if edit else inputs)
        if step % round(period / STEP) == 0:
            autopilot_error = np.add(simulated.autopilot_error, (0, 0, path.elevation_error))
            state = np.concatenate([truth.position - origin, truth.velocity, autopilot_error])
            belief = flight.navigator.belief(now, LANDING_POINT)
            flight.moments.append(Moment(now, state, belief, flight.navigator.report(now)))
    return flight
