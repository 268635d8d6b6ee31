"""The most likely way for a scenario to end short of its runway (Kendall 5.2)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from avionics import rare
from avionics.arrays import Floats
from avionics.flight.lanes import pack, unpack
from avionics.flight.model import NEVER
from avionics.flight.state import NOISE_CHANNELS, Errors, Faults, Flight, Onset
from avionics.landing.conditions import Condition, Failure
from avionics.landing.limits import TOUCHDOWN_HAZARDS
from avionics.landing.option import Option, OptionMargin
from avionics.landing.runway import runway_rotation
from avionics.landing.sampling import StartSampler
from avionics.landing.situation import Situation, textbook_situation
from avionics.landing.start import Draw
from avionics.navigation.atmosphere import density_ratio
from avionics.navigation.belief import State
from avionics.processor import TICK
from hil.sim.faults import AltimeterError, BaseFault, GpsError
from hil.sim.scenario import Scenario
from hil.sim.sensors import SensorSettings
from hil.sim.start import Sigmas, uncertain_start
from interfaces.configuration import merged
from interfaces.errors import InputError
from interfaces.profiles import Profile

_SHORT = TOUCHDOWN_HAZARDS.index("landing short")
_SEARCHES, _CALLS = 2, 8_000
_BEYOND_COUNTING = 1e-3  # a precision that makes the estimator search even for a common failure
_STRETCH = 1.03  # so that a path that only grazes the ground does meet it
_ONSETS = [Draw.ENGINE_FAILURE, Draw.WIND_SHEAR, Draw.GPS_DRIFT, Draw.ALTIMETER_DRIFT]
_FAILURES = {
    "none": (),
    "engine": (Failure.ENGINE,),
    "wind_shear": (Failure.WIND_SHEAR,),
    "gps_drift": (Failure.GPS_DRIFT,),
    "altimeter_drift": (Failure.ALTIMETER_DRIFT,),
}
_NO_SLOW_ERRORS = {
    "gps": {"horizontal_sigma": 0, "vertical_sigma": 0},
    "altimeter": {"bias_sigma": 0},
}


@dataclass(frozen=True, slots=True)
class AccidentPath:
    sigmas: float  # its distance from the origin of the standard normal numbers, given the failure
    onset: float | None  # of the failure
    start: Flight  # with its engine failure or shear; the sensors' errors are in `faults`
    noise: Floats  # NOISE_CHANNELS standard normal numbers for each tick
    sensors: SensorSettings  # the scenario's, less the slow errors that the path dictates
    faults: tuple[BaseFault, ...]


def most_likely_accident(scenario: Scenario, profile: Profile) -> AccidentPath:
    wanted, limits = scenario.accident_path, profile.landing.limits
    assert wanted is not None
    situation = _at_the_start(scenario, profile)
    hypothesis = situation.belief.hypotheses[0]
    speed = float(hypothesis.mean[State.VELOCITY_NORTH])
    to_aim_point = scenario.start_height / (situation.slope * speed)
    option = Option(NEVER, to_aim_point + profile.autopilot.recovery_time, to_aim_point)
    condition = Condition(hypothesis, False, _FAILURES[wanted.failure], 1.0, wanted.failure)
    margin = OptionMargin(profile, situation, option, condition, step=TICK)
    window = (min(scenario.lead_in, to_aim_point) / option.duration, to_aim_point / option.duration)
    further = wanted.beyond / (limits.short + limits.long)
    point = _likeliest_failure(
        lambda normal: margin(_onsets_within(window, normal))[:, _SHORT] + further,
        margin.search_basis().astype(np.float32),
    )
    if point is None:
        raise InputError(f"scenario {scenario.name}: accident_path: found no way to land short")

    draws, noise = np.split(_onsets_within(window, _STRETCH * point[None])[0], [Draw.COUNT])
    sampler = StartSampler(profile, situation, condition, option.duration)
    start = unpack(Flight, pack(sampler.flights(draws[:, None])))
    return AccidentPath(
        float(np.linalg.norm(point)),
        _first_onset(start),
        _without_sensor_errors(start),
        noise.reshape(-1, NOISE_CHANNELS),
        SensorSettings.model_validate(merged(scenario.sensors.model_dump(), _NO_SLOW_ERRORS)),
        _sensor_faults(start, scenario.runway.course, speed),
    )


def _likeliest_failure(margin: Callable[[Floats], Floats], basis: Floats) -> Floats | None:
    """Within the span of `basis`. A second search starts where the first one ended."""
    points: Floats = np.empty((0, len(basis)), np.float32)
    for seed in range(_SEARCHES):
        found = rare.estimate(
            lambda modes: margin((basis.T @ modes.T).T),
            len(basis),
            seed=seed,
            max_calls=_CALLS,
            relative_error=_BEYOND_COUNTING,
            start=points[:1],
            dtype=np.float32,
        )
        points = np.vstack([points, found.points], dtype=np.float32)
        points = points[np.argsort(np.linalg.norm(points, axis=1))]
    return points[0] @ basis if len(points) else None


def _onsets_within(window: tuple[float, float], normal: Floats) -> Floats:
    """Spread the onset times evenly between two shares of the rollout, in place."""
    first, last = window
    normal[:, _ONSETS] = ndtri(first + (last - first) * ndtr(normal[:, _ONSETS]))
    return normal


def _first_onset(start: Flight) -> float | None:
    weather, faults = start.case.weather, start.case.faults
    drifts = (faults.new_height_drift, faults.new_altimeter_drift)
    first = min(float(o.time[0]) for o in (weather.new_shear, faults.engine_failure, *drifts))
    return first if first < NEVER else None


def _without_sensor_errors(start: Flight) -> Flight:
    """They reach the simulated autopilot through its sensors, where Minima can see them too."""
    faults = Faults(engine_failure=start.case.faults.engine_failure)
    quick = Errors(track_noise=start.errors.track_noise, height_noise=start.errors.height_noise)
    return start._replace(case=start.case._replace(faults=faults), errors=quick)


def _at_the_start(scenario: Scenario, profile: Profile) -> Situation:
    """On the glide path as far as the autopilot knows, with its sensors' errors still to draw."""
    wind, gps, altimeter = scenario.wind, scenario.sensors.gps, scenario.sensors.altimeter
    situation = textbook_situation(
        profile,
        scenario.start_height,
        slope=scenario.runway.slope,
        tailwind=wind.tailwind,
        crosswind=wind.crosswind,
    )
    mean = situation.belief.hypotheses[0].mean.copy()
    density = density_ratio(scenario.runway.altitude)
    mean[State.VELOCITY_EAST : State.AUTOPILOT_ERROR_EAST] /= math.sqrt(density)

    reach = altimeter.max_range if altimeter.count else None
    sigmas = Sigmas(gps.horizontal_sigma, gps.vertical_sigma, altimeter.bias_sigma)
    return uncertain_start(
        situation, profile.autopilot, mean, sigmas, density_ratio=density, altimeter_range=reach
    )


def _sensor_faults(start: Flight, course: float, speed: float) -> tuple[BaseFault, ...]:
    """The autopilot's errors on the path, as errors of the sensors that it follows."""
    errors, drifts = start.errors, start.case.faults
    to_local = runway_rotation(course).T
    along, right, up = np.concatenate(errors.position).tolist()
    east, north = (to_local @ [along, right]).tolist()
    faults: list[BaseFault] = [
        GpsError(east=east, north=north, up=up),
        AltimeterError(offset=float(errors.altimeter[0])),
    ]

    def rate(drift: Onset) -> float:
        return speed * float(drift.size[0])

    if (time := float(drifts.new_height_drift.time[0])) < NEVER:
        east, north = (to_local @ [0, rate(drifts.new_track_drift)]).tolist()
        up = rate(drifts.new_height_drift)
        faults.append(
            GpsError(start=time, east_rate=east, north_rate=north, up_rate=up, in_velocity=True)
        )
    if (time := float(drifts.new_altimeter_drift.time[0])) < NEVER:
        faults.append(AltimeterError(start=time, rate=rate(drifts.new_altimeter_drift)))
    return tuple(faults)
