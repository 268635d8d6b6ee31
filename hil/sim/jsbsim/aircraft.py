"""A JSBSim aircraft on an approach, with the methods of the built-in one."""

import math

import numpy as np

from avionics.arrays import Floats, Vector
from avionics.geodesy import wrap_angle
from avionics.landing.runway import Runway
from avionics.navigation.atmosphere import density_ratio
from avionics.units import FOOT, GRAVITY
from hil.sim.ground import Ground
from hil.sim.jsbsim.autopilot import Autopilot, Controls, Readings
from hil.sim.jsbsim.dynamics import Dynamics
from hil.sim.jsbsim.fleet import TYPES
from hil.sim.scenario import Scenario
from hil.sim.truth import Touchdown, Truth, in_body_axes, in_local_axes
from hil.sim.upsets import Upsets
from interfaces.profiles import Profile

_BRAKING = 2.5  # m/s²
_ROUGHNESS = 0.15 * FOOT  # MIL-F-8785C, for take-off and landing
_WIND_HEIGHT = 20 * FOOT
_LEAST_TURBULENCE = 0.15  # m/s
_STILL = (0.0, 0.0, 0.0)


class JsbsimAircraft:
    """The profile gives only the mission's final fix and the shear's limit.

    JSBSim flies it to first contact. The roll-out is drawn.
    """

    def __init__(
        self, profile: Profile, scenario: Scenario, runway: Runway, step: float, seed: int
    ) -> None:
        self.touchdown: Touchdown | None = None
        self._profile, self._scenario, self._runway, self._step = profile, scenario, runway, step
        self._time, self._go_around_time = 0.0, math.inf
        self._error, self._acceleration = _STILL, _STILL
        self._shear_start: float | None = None  # along the runway
        self._airspeed_error = self._heading_error = 0.0
        self._upsets = Upsets()
        self._elevation = runway.landing_point.altitude + scenario.terrain.elevation_error
        self._land = Ground(scenario.terrain, runway)

        differences, height = scenario.differences, scenario.start_height
        aircraft = TYPES[scenario.jsbsim_aircraft].retuned(differences)
        slope = height / (height / runway.slope - profile.autopilot.aim_offset)
        fix = (differences.aim - (height + scenario.terrain.elevation_error) / slope, 0.0, height)
        self._dynamics = Dynamics(aircraft, differences, runway.landing_point.altitude, step)
        trim = self._dynamics.trim(fix, slope, self._wind(fix))
        wind = scenario.wind
        usual = max(math.hypot(wind.tailwind, wind.crosswind) / 10, _LEAST_TURBULENCE)
        self._dynamics.stir(
            usual if wind.turbulence is None else wind.turbulence,
            int(np.random.default_rng([seed, 0]).integers(1, 2**31 - 1)),
        )
        self._state, self._throttle = self._dynamics.state(), trim.throttle
        self._last_free = trim  # where each surface was before it stuck
        self._autopilot = Autopilot(aircraft, slope, trim, self._state.attitude[1], step)

    @property
    def height(self) -> float:
        """Above the true landing point."""
        return self._state.position[2]

    def steer_on(self, position_error: Floats, altimeter_error: float) -> None:
        """Set what the autopilot wrongly believes. It flies the whole approach on its altimeter.

        Out of that sensor's range, `altimeter_error` is the error of its own height.
        """
        along, right = (self._runway.rotation @ position_error[:2]).tolist()
        self._error = (along - self._scenario.differences.aim, right, altimeter_error)

    def misread(self, airspeed_error: float, heading_error: float) -> None:
        self._airspeed_error, self._heading_error = airspeed_error, heading_error

    def suffer(self, upsets: Upsets) -> None:
        self._upsets = upsets
        self._dynamics.set_thrust_left(upsets.thrust_left)
        if upsets.flaring:
            self._autopilot.flare_now(self.height)

    def go_around(self) -> None:
        response = self._time + TYPES[self._scenario.jsbsim_aircraft].command_latency
        self._go_around_time = min(self._go_around_time, response)

    def step(self) -> None:
        before = self._state
        self._time += self._step
        self._state = self._fly(before) if self.touchdown is None else self._roll(before)
        if self.touchdown is None and (self.height <= self._ground or self._dynamics.on_wheels):
            self._touch_down(before)
        change = _plus(self._state.velocity, before.velocity, -1)
        self._acceleration = _plus(_STILL, change, 1 / self._step)

    @property
    def _ground(self) -> float:
        return self._land.rise(*self._state.position[:2])

    def truth(self, time: float) -> Truth:
        state, runway = self._state, self._runway
        roll, pitch, crab = state.attitude
        attitude = (roll, pitch, wrap_angle(crab + runway.course))
        east, north, up = in_local_axes(self._acceleration, runway.course)
        elevation = self._elevation
        return Truth(
            time,
            np.add(in_local_axes(state.position, runway.course), (*runway.origin, elevation)),
            np.array(in_local_axes(state.velocity, runway.course)),
            attitude,
            state.rates,
            in_body_axes((east, north, up + GRAVITY), attitude),
            elevation + self._ground,
            state.airspeed / math.sqrt(density_ratio(elevation + self.height)),
            self._throttle,
        )

    def _fly(self, state: Readings) -> Readings:
        failure, shear = self._scenario.engine_failure, self._scenario.shear
        if failure and self.height < failure.below:
            self._dynamics.fail_engines(failure.engines)
        if shear and self.height < shear.below and self._shear_start is None:
            self._shear_start = state.position[0]
        self._dynamics.set_wind(*self._wind(state.position), self._upsets.downdraught)
        self._dynamics.set_ground(self._ground)
        self._autopilot.going_around = self._time > self._go_around_time
        believed = state._replace(
            position=_plus(state.position, self._error),
            attitude=_plus(state.attitude, (0.0, 0.0, self._heading_error)),
            airspeed=state.airspeed + self._airspeed_error,
        )
        controls = self._autopilot.controls(believed)
        self._throttle = controls.throttle
        self._dynamics.step(self._jammed(controls))
        return self._dynamics.state()

    def _jammed(self, controls: Controls) -> Controls:
        offsets = {"elevator": self._upsets.elevator, "aileron": self._upsets.aileron}
        stuck = {name: offset for name, offset in offsets.items() if offset is not None}
        held = self._last_free = controls._replace(
            **{name: getattr(self._last_free, name) for name in stuck}
        )
        return held._replace(**{name: getattr(held, name) + by for name, by in stuck.items()})

    def _wind(self, position: Vector) -> tuple[float, float]:
        """The mean wind, along and across: a logarithmic profile, and any shear."""
        wind, shear, (along, _, height) = self._scenario.wind, self._scenario.shear, position
        factor = math.log1p(max(height, 0) / _ROUGHNESS) / math.log1p(_WIND_HEIGHT / _ROUGHNESS)
        change = 0.0
        if shear and self._shear_start is not None:
            limit = self._profile.landing.weather.shear_limit
            change = min(max(shear.gradient * (along - self._shear_start), -limit), limit)
        return wind.tailwind * factor + change, wind.crosswind * factor

    def _touch_down(self, before: Readings) -> None:
        """The sink is that of the step before, which the undercarriage had not yet slowed."""
        (along, right, _), speed = self._state.position, self._state.velocity[0]
        sink = -before.velocity[2]
        self.touchdown = Touchdown(self._time, along, right, sink, self._state.attitude)
        self._state, self._throttle = self._rolling(along, right, speed), 0.0

    def _roll(self, state: Readings) -> Readings:
        along, right, _ = state.position
        speed = max(state.velocity[0] - _BRAKING * self._step, 0.0)
        return self._rolling(along + speed * self._step, right, speed)

    def _rolling(self, along: float, right: float, speed: float) -> Readings:
        place = (along, right, self._land.rise(along, right))
        return Readings(place, (speed, 0.0, 0.0), _STILL, _STILL, speed, 0.0)


def _plus(a: Vector, b: Vector, times: float = 1.0) -> Vector:
    return a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2]
