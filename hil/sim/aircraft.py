"""The built-in aircraft. It shares its model with the assessor, so it cannot vouch for that."""

import math
from collections.abc import Iterator

import numpy as np

from avionics.arrays import Floats, Vector
from avionics.flight.atmosphere import TURBULENCE_PER_WIND, height_factors
from avionics.flight.model import NEVER, Conditions, build_model
from avionics.flight.single import SingleFlight
from avionics.flight.state import NOISE_CHANNELS, Angles, Body, Case, Flight, Triple, Weather
from avionics.geodesy import wrap_angle
from avionics.landing.runway import Runway
from avionics.landing.start import discrete_gust, ground_effect
from avionics.navigation.atmosphere import density_ratio
from avionics.units import GRAVITY
from hil.sim.accident_path import AccidentPath
from hil.sim.ground import Ground
from hil.sim.scenario import Scenario
from hil.sim.truth import Touchdown, Truth, in_body_axes, in_local_axes, turned
from hil.sim.upsets import Upsets
from interfaces.profiles import Profile

_BRAKING = 2.5  # m/s²
_FULL_ROLL_RATE = 1.0  # rad/s, at full aileron
_TRIM_TIME = 0.5  # s over which the angle of attack shows where the elevator is


class BuiltInAircraft:
    def __init__(
        self, profile: Profile, scenario: Scenario, runway: Runway, step: float, seed: int
    ) -> None:
        self.touchdown: Touchdown | None = None
        profile = scenario.differences.applied_to(profile)
        self._profile, self._scenario, self._runway, self._step = profile, scenario, runway, step
        self._random = np.random.default_rng([seed, 0])
        self._time = 0.0
        self._elevation = runway.landing_point.altitude + scenario.terrain.elevation_error
        self._land = Ground(scenario.terrain, runway)
        self._origin = np.append(runway.origin, self._elevation)
        self._scripted_noise: Iterator[Floats] = iter(())
        self._acceleration: Vector = (0.0, 0.0, 0.0)
        wind, altimeter = scenario.wind, scenario.sensors.altimeter
        usual = TURBULENCE_PER_WIND * math.hypot(wind.tailwind, wind.crosswind)
        conditions = Conditions(
            runway.slope,
            max(usual, profile.landing.weather.least_turbulence)
            if wind.turbulence is None
            else wind.turbulence,
            density_ratio(runway.landing_point.altitude),
            altimeter.max_range if altimeter.count else None,
        )
        self._model = build_model(profile.aircraft, profile.autopilot, conditions, step)
        self._single = SingleFlight(self._model, self._start(conditions))
        self._target_speed = self._single.flight.case.target_speed.item()
        self._minimum_speed = float(self._model.laws.minimum_speed)
        self._trim_attack = self._single.attack

    @property
    def height(self) -> float:
        """Above the true landing point."""
        return float(self._single.flight.body.position.up[0])

    def follow(self, path: AccidentPath) -> None:
        """Take the start and the gusts from `path`, not from chance. Before the first step."""
        self._single = SingleFlight(self._model, path.start)
        self._target_speed = self._single.flight.case.target_speed.item()
        self._scripted_noise = iter(path.noise)

    def steer_on(self, position_error: Floats, altimeter_error: float) -> None:
        """Set what the autopilot wrongly believes; `position_error` is east, north and up."""
        errors = self._single.flight.errors
        east, north, errors.position.up[0] = position_error.tolist()
        errors.position.along[0], errors.position.right[0] = turned(
            north, east, self._runway.course
        )
        errors.depth[0] = depth = -self._ground
        errors.altimeter[0] = altimeter_error - depth

    def misread(self, airspeed_error: float, heading_error: float) -> None:
        """Set the errors of its air data. It steers by its track, and so needs no compass."""
        self._single.flight.case.target_speed[0] = self._target_speed - airspeed_error
        self._single.model.laws.minimum_speed[0] = self._minimum_speed - airspeed_error

    def suffer(self, upsets: Upsets) -> None:
        single, jams = self._single, self._single.jams
        case, laws = single.flight.case, single.model.laws
        case.weather.updraught[0] = -upsets.downdraught
        case.faults.thrust_left[0] = upsets.thrust_left
        jams.elevator[0], jams.aileron[0] = upsets.elevator is not None, upsets.aileron is not None
        jams.roll_rate[0] = (upsets.aileron or 0.0) * _FULL_ROLL_RATE
        if upsets.elevator is None:
            self._trim_attack += (single.attack - self._trim_attack) * self._step / _TRIM_TIME
        else:
            jams.attack[0] = self._trim_attack - upsets.elevator * self._model.airframe.lift_range
        if upsets.flaring and not single.flight.flare[0]:
            laws.flare_height[0] = laws.idle_height[0] = 2 * self.height

    def go_around(self) -> None:
        start = self._single.model.laws.go_around_time
        start[0] = min(start[0], self._time + self._profile.autopilot.command_latency)

    def step(self) -> None:
        body = self._single.flight.body
        before = _vector(body.velocity)
        if self.touchdown is None:
            self._begin_failures()
            self._single.step(self._time, self._noise())
        else:
            body.velocity.along[0] = max(before[0] - _BRAKING * self._step, 0)
            body.position.along[0] += body.velocity.along[0] * self._step
        self._time += self._step
        if self.touchdown is None and self.height <= self._ground:
            self._touch_down()
        changes = zip(_vector(body.velocity), before, strict=True)
        along, right, up = ((now - then) / self._step for now, then in changes)
        self._acceleration = (along, right, up)

    @property
    def _ground(self) -> float:
        return self._land.rise(*_vector(self._single.flight.body.position)[:2])

    def truth(self, time: float) -> Truth:
        body, runway = self._single.flight.body, self._runway
        roll, pitch, yaw = _vector(body.attitude)
        heading = wrap_angle(yaw + runway.course)
        east, north, up = in_local_axes(self._acceleration, runway.course)
        elevation, flying = self._elevation + self._ground, self.touchdown is None
        return Truth(
            time,
            np.add(in_local_axes(_vector(body.position), runway.course), self._origin),
            np.array(in_local_axes(_vector(body.velocity), runway.course)),
            (roll, pitch, heading),
            _vector(body.rates),
            in_body_axes((east, north, up + GRAVITY), (roll, pitch, heading)),
            elevation,
            self._single.airspeed if flying else float(body.velocity.along[0]),
            float(body.thrust[0] / self._single.model.airframe.full_thrust[0]),
        )

    def _noise(self) -> Floats:
        if (scripted := next(self._scripted_noise, None)) is not None:
            return scripted
        return self._random.standard_normal(NOISE_CHANNELS, np.float32)

    def _start(self, conditions: Conditions) -> Flight:
        """On the glide path, with what varies between landings drawn as the profile says."""
        autopilot, weather = self._profile.autopilot, self._profile.landing.weather
        wind, height, normal = self._scenario.wind, self._scenario.start_height, self._random.normal
        factor = height_factors(height)[0]
        indicated = normal(autopilot.approach_speed, autopilot.approach_speed_sigma)
        indicated += autopilot.headwind_share * max(-wind.tailwind * factor, 0)
        airspeed = indicated / math.sqrt(conditions.density_ratio)
        crab = math.asin(min(max(-wind.crosswind * factor / airspeed, -0.9), 0.9))
        speed = airspeed * math.cos(crab) + wind.tailwind * factor
        aim = normal(autopilot.aim_offset, autopilot.aim_sigma)
        above_plan = height + self._scenario.terrain.elevation_error
        body = Body(
            Triple(aim - above_plan / conditions.slope, 0, height),
            Triple(speed, 0, -speed * conditions.slope),
            Angles(yaw=crab),
        )
        air = Weather(
            wind.tailwind,
            wind.crosswind,
            shear_limit=weather.shear_limit,
            side_gust=discrete_gust(self._profile, normal()),
            vertical_gust=discrete_gust(self._profile, normal()),
        )
        cushion = ground_effect(self._profile, normal())
        return Flight(body, Case(airspeed, aim, cushion, air), Triple(*normal(size=3)))

    def _begin_failures(self) -> None:
        case, shear = self._single.flight.case, self._scenario.shear
        failure, engines = self._scenario.engine_failure, self._profile.aircraft.engines
        due = [
            (case.weather.new_shear, shear.below, shear.gradient) if shear else None,
            (case.faults.engine_failure, failure.below, failure.engines / engines)
            if failure
            else None,
        ]
        for onset, below, size in filter(None, due):
            if self.height < below and onset.time[0] == NEVER:
                onset.time[0], onset.size[0] = self._time, size

    def _touch_down(self) -> None:
        body = self._single.flight.body
        along, right, _ = _vector(body.position)
        sink = -float(body.velocity.up[0])
        self.touchdown = Touchdown(self._time, along, right, sink, _vector(body.attitude))
        body.position.up[0] = self._ground
        for field in (*body.velocity[1:], *body.attitude, *body.rates, body.thrust):
            field[0] = 0


def _vector(fields: Triple | Angles) -> Vector:
    return fields[0].item(), fields[1].item(), fields[2].item()
