"""The wind, the sensors' errors and the faults at each moment, for either firmware to feel."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from avionics.arrays import Floats, Vector
from avionics.flight.atmosphere import TURBULENCE_PER_WIND, height_factors
from hil.sim import faults
from hil.sim.scenario import Scenario
from hil.sim.truth import in_local_axes
from hil.sim.upsets import ThrustLoss, Upsets, upsets_of

PERIOD = 0.2  # s between changes

_WIND_RISE = 10.0  # s after lift-off; neither simulator's ground holds an aircraft in a wind
_LOWEST_EDDY = 3.0  # m


class State(NamedTuple):
    """The truth, in the runway frame."""

    along: float
    right: float
    height: float
    velocity: Vector  # east, north and up
    attitude: Vector  # roll, pitch and heading


@dataclass(slots=True)
class Conditions:
    wind: Vector = (0.0, 0.0, 0.0)  # east, north and up
    gps_error: Vector = (0.0, 0.0, 0.0)
    barometer_error: float = 0.0
    altimeter_error: float = 0.0
    altimeter_stuck: float | None = None  # its reading
    pitot_scale: float = 1.0
    pitot_stuck: float | None = None  # as a multiple of what it then read
    compass_error: float = 0.0
    silent: frozenset[str] = frozenset()  # sensors that the link does not pass on
    upsets: Upsets = Upsets()  # noqa: RUF009 (it is frozen)


class Surroundings:
    """Draws the conditions. Call `update` every PERIOD."""

    def __init__(self, scenario: Scenario, shear_limit: float, seed: int) -> None:
        self._scenario, self._shear_limit = scenario, shear_limit
        self._random = np.random.default_rng([seed, 0])
        gps, barometer = scenario.sensors.gps, scenario.sensors.barometer
        self._sigmas = np.array([*[gps.horizontal_sigma] * 2, gps.vertical_sigma, barometer.sigma])
        self._kept = np.exp(
            -PERIOD / np.array([*[gps.correlation_time] * 3, barometer.correlation_time])
        )
        self._wander: Floats = self._random.standard_normal(4)
        self._gusts: Floats = self._random.standard_normal(3)
        self._bias = self._random.normal(0, scenario.sensors.altimeter.bias_sigma)
        self._flown = self._shear = 0.0
        self._shear_began: float | None = None
        self._ranges: dict[faults.BaseFault, float] = {}  # at which each altimeter fault began
        failure = scenario.engine_failure
        dead_engine = [ThrustLoss(below=failure.below, share=1)] if failure else []
        self._faults = faults.FaultInjector([*scenario.faults, *dead_engine])

    @property
    def onset(self) -> float | None:
        onsets = [*self._faults.onsets, self._shear_began]
        return min((time for time in onsets if time is not None), default=None)

    def at_rest(self) -> Conditions:
        """Before the flight: calm, with the errors that the sensors start from."""
        east, north, up, barometer = (self._sigmas * self._wander).tolist()
        return Conditions((0.0, 0.0, 0.0), (east, north, up), barometer, self._bias)

    def update(self, now: float, state: State, *, inbound: bool) -> Conditions:
        """The faults' clock starts when the aircraft is first `inbound`."""
        self._wander = self._filtered(self._wander, self._kept)
        sensors, conditions = self._scenario.sensors, self.at_rest()
        noises = [*[sensors.gps.horizontal_noise] * 2, sensors.gps.vertical_noise]
        conditions.gps_error = _vector(self._random.normal(conditions.gps_error, noises))
        conditions.altimeter_error += self._random.normal(
            0, sensors.altimeter.noise_per_height * max(state.height, 0.0)
        )
        if inbound:
            self._faults.apply(now, [], state.height)
            self._steepen_shear(now, state)
        for fault, age in self._faults.active(now):
            self._add(conditions, fault, age, state)
        conditions.upsets = upsets_of(self._faults.active(now))
        conditions.wind = self._wind(state, conditions.upsets.downdraught)
        return conditions

    def _add(self, to: Conditions, fault: faults.BaseFault, age: float, state: State) -> None:
        match fault:
            case faults.GpsError():
                rates = np.array([fault.east_rate, fault.north_rate, fault.up_rate])
                error = rates * fault.drifted(age) + (fault.east, fault.north, fault.up)
                to.gps_error = _vector(error + to.gps_error)
            case faults.BarometerError():
                to.barometer_error += fault.error(age)
            case faults.AltimeterError():
                to.altimeter_error += fault.error(age)
            case faults.AltimeterStuck():
                reading = self._ranges.setdefault(fault, state.height + to.altimeter_error)
                to.altimeter_stuck = fault.reading or reading
            case faults.PitotError():
                to.pitot_scale *= fault.scale
            case faults.PitotStuck():
                to.pitot_stuck = fault.scale
            case faults.CompassError():
                to.compass_error += fault.offset
            case faults.Silent():
                to.silent |= {fault.sensor}

    def _steepen_shear(self, now: float, state: State) -> None:
        shear = self._scenario.shear
        if shear and self._shear_began is None and state.height < shear.below:
            self._shear_began = now
        if shear and self._shear_began is not None:
            grown = self._shear + shear.gradient * math.hypot(*state.velocity[:2]) * PERIOD
            self._shear = min(max(grown, -self._shear_limit), self._shear_limit)

    def _wind(self, state: State, downdraught: float) -> Vector:
        """A logarithmic profile with Dryden's gusts, as in the built-in simulator."""
        wind, (mean, ratio) = self._scenario.wind, height_factors(state.height)
        usual = TURBULENCE_PER_WIND * math.hypot(wind.tailwind, wind.crosswind)
        sigma = usual if wind.turbulence is None else wind.turbulence
        eddies = max(state.height, _LOWEST_EDDY) * np.array([ratio**3, ratio**3, 1])
        travel = math.hypot(*state.velocity) * PERIOD
        self._gusts = self._filtered(self._gusts, np.exp(-travel / eddies))
        steady = (wind.tailwind * mean + self._shear, wind.crosswind * mean, -downdraught)
        self._flown += PERIOD * bool(self._flown or state.height > _LOWEST_EDDY)
        felt = (self._gusts * sigma * (ratio, ratio, 1) + steady) * min(self._flown / _WIND_RISE, 1)
        return in_local_axes(_vector(felt), self._scenario.runway.course)

    def _filtered(self, values: Floats, kept: Floats) -> Floats:
        """One step of Gauss-Markov processes of unit variance."""
        return kept * values + np.sqrt(1 - kept**2) * self._random.standard_normal(len(values))


def _vector(values: Floats) -> Vector:
    first, second, third = values.tolist()
    return first, second, third
