"""The filter bank for height: GPS, barometer, altimeters, the IMU and the autopilot's estimate."""

import math

import numpy as np

from avionics.arrays import Bools, Floats, Vector
from avionics.inputs import GpsFix
from avionics.navigation import faults
from avionics.navigation.belief import Feature
from avionics.navigation.kalman import gaussians
from avionics.navigation.kalman.monitor import Monitor
from avionics.navigation.mapped_ground import MappedGround
from avionics.navigation.position import vertical_events
from avionics.navigation.position import vertical_model as model
from avionics.navigation.position.kinematics import UNKNOWN_POSITION, GpsStates, MotionBank, Reading
from avionics.navigation.sensors.altimeter import AltimeterStream
from avionics.navigation.sensors.inertial import Inertial
from avionics.navigation.settings import NavigationSettings

# Seconds between the samples that are fused; closer ones share their errors.
_GPS_INTERVAL, _BAROMETER_INTERVAL, _ALTIMETER_INTERVAL = 0.1, 0.25, 0.05
_AUTOPILOT_INTERVAL, _CLIMB_INTERVAL = 0.5, 0.2

_BAROMETER_SCALE_SIGMA = 0.04  # a day 12 K off standard
_BAROMETER_SCALE_TIME = 3600.0  # s
_BAROMETER_WALK = 0.05  # m in a second
_SUCTION_TIME = 3.0  # s
_AUTOPILOT_NOISE = 0.15  # m
_WANDER_TIME = 8.0  # s
_CLIMB_ERROR_SIGMA, _CLIMB_ERROR_WALK = 0.2, 0.01  # m/s, and m/s in a second
_LASTING_SHARE = 0.2  # of the roughness of a climb rate
_CLIMB_WANDER_TIME, _SETTLING_TIME = 3.0, 15.0  # s
_SLOPE_LENGTH = 2000.0  # m over which the lie of the land changes
_MAP_ROUGHNESS = 2.0  # a map's error changes in a quarter of that, as one twice its size would
_LEAST_LEVER = 100.0  # m over which a map's error is spread as a slope
_CLEAR_APPROACH = 400.0  # m from the runway, within which features thin out
_RUNWAY_EDGE = 2.0  # m in which a feature ends, once over the runway
_TILT_SIGMA = 0.02  # rad
_STUCK_DESCENT = 0.5  # m, more than any altimeter's resolution
_STUCK_NOISE, _LEVEL_STUCK_NOISE = 0.01, 2.0  # times the variance of a live reading
_CARRIED_SUSPICION = 0.1  # of an altimeter fault, from one approach to the next
_EVIDENT, _NOTABLE_SIGMA = 3.0, 1.0  # sigmas, and the least in metres, to name a wrong elevation
_MOUNTING_DOUBT = 0.3  # of what an altimeter read on the ground, where it may have been on a stand
_BEYOND_BIAS = 3.0  # sigmas of a bias, from which its tail is heavier than a Gaussian's
_GROSS_SHARE, _GROSS_ERROR = (
    0.01,
    5.0,
)  # of wrong elevations are blunders, of this many metres or more
_ALTIMETERS = range(2)
_GPS_WANDER, _GPS_WANDER_TIME = 2.0, 10.0  # times the level one, and s
_ROUGHEST = {
    model.IMU_CORRECTION: 0.5,
    model.GPS_ERROR: 1.0,
    model.GPS_WANDER: 0.05,
    model.BAROMETER_SUCTION: 3.0,
    model.AUTOPILOT_WANDER: 2.0,
    model.AUTOPILOT_CLIMB_WANDER: 5.0,
}


class VerticalBank(MotionBank):
    """Altimeters are fused only on an approach, where something is known about the ground."""

    def __init__(
        self, settings: NavigationSettings, inertial: Inertial, time: float, altitude: float
    ) -> None:
        gps = GpsStates([model.GPS_ERROR], [model.GPS_WANDER], settings.gps.vertical_sigma)
        catalogue = vertical_events.catalogue(settings)
        super().__init__(
            settings, inertial, range(2, 3), catalogue, time, [altitude], gps, _ROUGHEST
        )
        self._first_altitude = altitude
        self._start_states()
        self.mountings: dict[int, float] = {}  # of each altimeter, above the wheels
        self.plan_altitude: float | None = None  # of the landing point, on an approach
        self._distance = self._beyond_runway = 0.0
        self._mapped = MappedGround()  # the states of the ground are departures from it
        self._last_clear = 0.0  # the distance at which no feature was last under the beam
        self._suspicion = [0.0, 0.0]
        self._sloping = np.flatnonzero(
            self.table.spreads[:, model.FEATURE_RISE, model.FEATURE_RISE]
        )
        self.end_approach()
        self.follow_status(armed=True, grounded=False)
        for tag in (model.RESETS, *model.REZEROED.values()):
            self.paces[self.tagged[tag]] = 0.0
        exposures = self.paces * settings.fault_duration
        # An earlier jump of the barometer cannot be told from its zero.
        exposures[self.tagged[model.BAROMETER_JUMPS]] = 0.0
        if settings.autopilot.height_source == "barometer":
            # All that shows of an earlier barometer fault is an offset in the autopilot's altitude.
            inherited = 2 * settings.barometer.fault_rate / settings.autopilot.fault_rate
            exposures[self.tagged[model.AUTOPILOT_JUMPS]] *= 1 + inherited
        self.expose(exposures, self.scales)
        self.paces[self.tagged[model.AT_START]] = 0.0
        continuity = settings.continuity_risk
        self.gps = Monitor(faults.GPS, _GPS_INTERVAL, continuity)
        self.barometer = Monitor(faults.BAROMETER, _BAROMETER_INTERVAL, continuity)
        self.autopilot = Monitor(faults.AUTOPILOT, _AUTOPILOT_INTERVAL, continuity)
        self.climb = Monitor(faults.VELOCITY_FOLLOWS, _CLIMB_INTERVAL, continuity)
        self.altimeters = self._altimeter_monitors()

    def _altimeter_monitors(self) -> list[Monitor]:
        continuity = self.settings.continuity_risk
        return [Monitor(blamed, _ALTIMETER_INTERVAL, continuity) for blamed in faults.ALTIMETER]

    def _start_states(self) -> None:
        settings = self.settings
        barometer = settings.barometer
        wander = _GPS_WANDER * settings.gps.velocity_sigma
        self.start_markov(model.GPS_WANDER, wander, _GPS_WANDER_TIME)
        self.link(model.GPS_ERROR, model.GPS_WANDER)
        self.start_markov(model.WEATHER, barometer.sigma, barometer.correlation_time)
        self.set_state(model.BAROMETER_OFFSET, 0.0, UNKNOWN_POSITION)
        self.set_walk(model.BAROMETER_OFFSET, _BAROMETER_WALK)
        self.start_markov(model.BAROMETER_SCALE, _BAROMETER_SCALE_SIGMA, _BAROMETER_SCALE_TIME)
        self.start_markov(model.BAROMETER_SUCTION, barometer.flow_sigma, _SUCTION_TIME)
        self.start_markov(model.AUTOPILOT_WANDER, settings.autopilot.vertical_wander, _WANDER_TIME)
        self.start_markov(
            model.AUTOPILOT_CLIMB_WANDER, settings.autopilot.climb_wander, _CLIMB_WANDER_TIME
        )
        self.set_state(model.AUTOPILOT_CLIMB_ERROR, 0.0, _CLIMB_ERROR_SIGMA)
        self.set_walk(model.AUTOPILOT_CLIMB_ERROR, _CLIMB_ERROR_WALK)
        self.set_markov(model.AUTOPILOT_CLIMB_SETTLING, 0.0, _SETTLING_TIME)
        self.link(model.GPS_FAULT, model.GPS_DRIFT)
        self.link(model.BAROMETER_FAULT, model.BAROMETER_DRIFT)
        self.link(model.AUTOPILOT_FAULT, model.AUTOPILOT_DRIFT)
        self.link(model.FEATURE, model.FEATURE_RISE)
        for sensor in _ALTIMETERS:
            self.link(model.ALTIMETER_ERROR[sensor], model.ALTIMETER_DRIFT[sensor])

    def begin_approach(self, plan_altitude: float) -> None:
        """Start the ground and the altimeters afresh: a wood may have been taken for a fault."""
        self.end_approach()
        self.plan_altitude = plan_altitude
        self.set_state(model.GROUND, 0.0, self.settings.terrain.elevation_sigma)
        self.set_state(model.SLOPE, 0.0, self.settings.terrain.slope_sigma)
        terrain = (model.HILL, model.HILL_FOOT, model.FEATURE, model.FEATURE_RISE)
        for state in (*terrain, *model.ALTIMETER_DRIFT):
            self.set_state(state, 0.0, 0.0)
        for sensor in _ALTIMETERS:
            self._suspicion[sensor] = self.probability_of(faults.ALTIMETER[sensor])
            mounting = self.mountings.get(sensor, 0.0)
            sigma = math.hypot(self.settings.altimeter.bias_sigma, _MOUNTING_DOUBT * mounting)
            self.set_state(model.ALTIMETER_ERROR[sensor], mounting, sigma)
        self.forget(faults.HILLSIDE | faults.FEATURE | faults.ALTIMETER[0] | faults.ALTIMETER[1])
        self.altimeters = self._altimeter_monitors()

    def move_plan(self, plan_altitude: float) -> None:
        """The ground stays where it is."""
        assert self.plan_altitude is not None
        self.gaussians.means[:, model.GROUND] += self.plan_altitude - plan_altitude
        self.plan_altitude = plan_altitude

    def end_approach(self) -> None:
        self.plan_altitude = None
        for tag in model.ON_APPROACH:
            self.paces[self.tagged[tag]] = 0.0

    def follow_status(self, *, armed: bool, grounded: bool) -> None:
        """An autopilot has no datum until it is armed, and may move it while on the ground."""
        self._armed, self._grounded = armed, grounded
        self.paces[self.tagged[model.DATUM_MOVES]] = armed and grounded

    def expect_altimeter(self, sensor: int) -> None:
        """From now on it may fail. Until it is in range, it may have failed already."""
        if self.plan_altitude is None or self.altimeters[sensor].newest > -math.inf:
            return
        onsets = self.tagged[model.ALTIMETER_ONSETS[sensor]]
        self.paces[onsets] = self.paces[self.tagged[model.ALTIMETER_CHANGES[sensor]]] = 1.0
        if self.paces[self.tagged[model.ALTIMETER_ONSETS[1 - sensor]][0]]:
            self.paces[self.tagged[model.BOTH_ALTIMETERS]] = 1.0
        rate = self.settings.altimeter.fault_rate
        prior = rate * self.settings.fault_duration + _CARRIED_SUSPICION * self._suspicion[sensor]
        missing = prior - self.probability_of(faults.ALTIMETER[sensor])
        if missing > prior / 2:
            exposures = np.zeros(len(self.paces))
            bias = onsets[0]  # which is how a fault of any kind first shows
            exposures[bias] = missing / self.table.rates[bias, 0]
            self.expose(exposures, self.scales)

    def locate(self, distance: float, speed: float, mapped: MappedGround) -> None:
        """Tell the terrain model how far the landing point is, and how fast the ground goes by."""
        terrain, self._mapped = self.settings.terrain, mapped
        beyond = self._beyond_runway = max(distance - terrain.runway_radius, 0.0)
        self._distance, speed = distance, max(speed, 1.0)
        if not self.best_faults & faults.FEATURE:
            self._last_clear = distance
        levels_off = distance < model.HILL_REACH * terrain.runway_radius
        self.paces[self.tagged[model.HILL_ENDS]] = levels_off * speed / max(distance, _RUNWAY_EDGE)
        unmapped = _MAP_ROUGHNESS * mapped.sigma / max(beyond, _LEAST_LEVER)
        slope_sigma = math.hypot(terrain.slope_sigma, unmapped)
        self.set_markov(model.SLOPE, slope_sigma, _SLOPE_LENGTH / speed)
        must_end = terrain.feature_length / max(beyond, _RUNWAY_EDGE)
        thinning = min(beyond / _CLEAR_APPROACH, 1.0) ** 2
        self.paces[self.tagged[model.FEATURE_BEGINS]] = speed * thinning
        self.paces[self.tagged[model.FEATURE_CHANGES]] = speed if beyond else 0.0
        self.paces[self.tagged[model.FEATURE_ENDS]] = speed * (1 + must_end)
        self.scales[self._sloping] = speed

    def fuse_gps(self, fix: GpsFix, latency: float, acceleration: Vector) -> None:
        is_first = self.gps.newest == -math.inf
        if not self.gps.admits(fix.time):
            return
        self.advance(fix.time)
        gps = self.settings.gps
        self.rate_gps(fix.vertical_sigma, fix, acceleration)
        wander = _GPS_WANDER * gps.velocity_sigma * self.gps_quality.grade
        self.set_markov(model.GPS_WANDER, wander, _GPS_WANDER_TIME)
        if is_first:
            self._doubt_datum()
        row, offset, variance = self.position_at(fix.time - latency)
        row[model.GPS_ERROR] = row[model.DATUM] = row[model.GPS_FAULT] = 1.0
        row[model.GPS_DRIFT] = fix.time - self.time
        variance += gps.vertical_noise**2 + self.timing_variance()
        self.fuse(self.gps, fix.time, row, fix.position.altitude - offset, variance)

    def learn(self, span: float) -> None:
        """A rough climb rate is not steady over the long run either."""
        super().learn(span)
        rough = self._rough_densities.item(model.AUTOPILOT_CLIMB_WANDER)
        self.set_walk(
            model.AUTOPILOT_CLIMB_ERROR, math.sqrt(_CLIMB_ERROR_WALK**2 + _LASTING_SHARE * rough)
        )

    def _errors(self) -> Floats:
        errors = self.best.copy()
        errors[model.AUTOPILOT_CLIMB_WANDER] += errors[model.AUTOPILOT_CLIMB_ERROR]
        return errors

    def _doubt_datum(self) -> None:
        """The autopilot took its datum from this receiver, at a time when its error was another.

        In the air, a good receiver that disagrees with the datum speaks of the barometer instead.
        """
        share = self.gps_quality.grade**2 - (not self._grounded)
        self.widen(model.DATUM, share * self.settings.gps.vertical_sigma**2)

    def reset_to_gps(self, probability: float) -> bool:
        """Take GPS and the barometer for right after all, if both are excluded and they agree."""
        held, drift = self.best_faults, self.best.item(model.GPS_DRIFT)
        agree = abs(drift - self.best.item(model.BAROMETER_DRIFT)) <= abs(drift) / 2
        if not (held & faults.GPS_DRIFT and held & faults.BAROMETER and agree):
            return False
        self.force(model.RESETS, probability)
        return True

    def rezero(self, sensor: int, probability: float) -> bool:
        """Take a sensor's offset for its zero, unless it still drifts. The height stays."""
        if self.best_faults & sensor not in (faults.GPS_JUMP, faults.BAROMETER_JUMP):
            return False
        self.force(model.REZEROED[sensor], probability)
        return True

    def fuse_barometer(self, time: float, pressure_altitude: float) -> None:
        if not self.barometer.admits(time):
            return
        self.advance(time)
        row, offset, variance = self.position_at(time)
        row[model.WEATHER] = row[model.BAROMETER_OFFSET] = row[model.BAROMETER_FAULT] = 1.0
        row[model.BAROMETER_SUCTION], row[model.BAROMETER_DRIFT] = 1.0, time - self.time
        row[model.DATUM] = 1.0
        above_sea = self.best.item(model.ALTITUDE) + self.best.item(model.DATUM)
        row[model.BAROMETER_SCALE] = above_sea - self._first_altitude
        variance += self.settings.barometer.noise**2 + self.timing_variance()
        self.fuse(self.barometer, time, row, pressure_altitude - offset, variance)

    def fuse_autopilot(self, time: float, altitude: float, climb: float) -> None:
        """Its altitude ties the filter to the plan's datum.

        Its climb rate has the GPS's vertical velocity and the whole of the IMU's output behind it,
        neither of which telemetry carries. That tells a drifting barometer from a drifting GPS.
        """
        if self.climb.admits(time):
            self.advance(time)
            row, offset, variance = self.velocity_at(time)
            row[model.AUTOPILOT_CLIMB_WANDER] = row[model.AUTOPILOT_CLIMB_ERROR] = 1.0
            row[model.AUTOPILOT_CLIMB_SETTLING] = 1.0
            variance += self.settings.autopilot.climb_noise**2
            readings = (row, climb - offset), (row, -climb - offset)
            self.fuse_either(self.climb, time, faults.CLIMB_INVERTED, readings, variance)
        if self.autopilot.admits(time) and self._armed:
            self.advance(time)
            row, offset, variance = self.position_at(time)
            row[model.AUTOPILOT_DRIFT] = time - self.time
            variance += _AUTOPILOT_NOISE**2 + self.timing_variance()
            usual, other = row + self.autopilot_error(), row + self.autopilot_error(other=True)
            readings = (usual, altitude - offset), (other, altitude - offset)
            self.fuse_either(self.autopilot, time, faults.OTHER_SOURCE, readings, variance)

    def autopilot_error(self, *, other: bool = False) -> Floats:
        """If it follows the sensor that its setting names, or else the `other`."""
        on_gps = (self.settings.autopilot.height_source == "gps") != other
        row = np.zeros(self.size)
        row[model.GPS_ERROR if on_gps else model.WEATHER] = 1.0
        row[model.AUTOPILOT_WANDER] = row[model.AUTOPILOT_FAULT] = 1.0
        return row

    @property
    def ground_elevation(self) -> float:
        """Under the aircraft on an approach, trees and ditches aside."""
        assert self.plan_altitude is not None
        return self.plan_altitude + self.best.item(model.GROUND) + self.ground_rise

    @property
    def ground_rise(self) -> float:
        """The same, above the ground at the landing point."""
        best = self.best
        rise = self._mapped.rise + best[model.SLOPE] * self._beyond_runway
        return float(rise + best[model.HILL] * self._distance + best[model.HILL_FOOT])

    def height_at(self, time: float) -> Reading:
        """Above the ground at the landing point."""
        assert self.plan_altitude is not None
        row, offset, variance = self.position_at(time)
        row[model.GROUND] = -1.0
        return Reading(row, offset - self.plan_altitude, variance)

    def clearance_at(self, time: float) -> Reading:
        """Above whatever is under the aircraft."""
        reading = self.height_at(time)
        reading.row[model.SLOPE] = -self._beyond_runway
        reading.row[model.HILL] = -self._distance
        reading.row[model.HILL_FOOT] = reading.row[model.FEATURE] = -1.0
        reading.row[model.FEATURE_RISE] = self.time - time
        return reading._replace(offset=reading.offset - self._mapped.rise_at(time))

    def feature(self) -> Feature | None:
        """What the likeliest account has under the beam."""
        if not self.best_faults & faults.FEATURE:
            return None
        # Most are short, but their lengths have a heavy tail: what has lasted long lasts longer.
        length = self.settings.terrain.feature_length + abs(self._last_clear - self._distance)
        lasts = (1 + self._beyond_runway / length) ** -2
        return Feature(-self.best.item(model.FEATURE), lasts * self.probability_of(faults.FEATURE))

    def fuse_altimeter(
        self, sensor: int, time: float, slant: float, tilt: float, stream: AltimeterStream
    ) -> None:
        """`tilt` is the cosine of the beam's angle from the vertical."""
        monitor, error = self.altimeters[sensor], model.ALTIMETER_ERROR[sensor]
        is_first = all(each.newest == -math.inf for each in self.altimeters)
        if not monitor.admits(time):
            return
        self.advance(time)
        row, offset, variance = self.clearance_at(time)
        row[error], row[model.ALTIMETER_DRIFT[sensor]] = 1.0, time - self.time
        height = slant * tilt
        noise = (self._altimeter_noise(height, tilt) + variance) * monitor.noise_factor
        if is_first:
            residual = height - offset - float(row @ self.best)
            self._doubt_field(residual)
            self._doubt_altimeter(sensor, residual)

        sticks, stuck = self.tagged[model.ALTIMETER_STICKS[sensor]], faults.STUCK[sensor]
        frozen = np.zeros(self.size)
        frozen[error] = 1.0
        if self.best_faults & stuck:
            self.anticipate(frozen, slant, noise, monitor.faults)
        else:
            self.anticipate(row, height - offset, noise, monitor.faults)
        self.table.offsets[sticks, error], self.paces[sticks] = slant, 1.0

        # In level flight a steady reading is no sign of a fault. In a descent it soon is.
        descent = abs(self.best[model.CLIMB]) * (time - stream.repeating_since)
        repeated = slant == stream.range and descent > _STUCK_DESCENT
        frozen_noise = noise * (_STUCK_NOISE if repeated else _LEVEL_STUCK_NOISE)
        self.correct(row, height - offset, noise, except_with=stuck)
        gaussians.correct(self.gaussians, frozen, slant, frozen_noise, noise, stuck, True)
        self.conclude(monitor, time)

    def _doubt_field(self, residual: float) -> None:
        """Add the accounts in which the ground slopes, or is not where the plan has it.

        Only an altimeter can weigh them, so they wait for its first reading.
        """
        terrain = self.settings.terrain
        wrong, gross = terrain.wrong_elevation_probability, max(abs(residual), _GROSS_ERROR)
        for tag, probability, scale in (
            (model.HILL_BEGINS, terrain.hillside_probability, 1.0),
            (model.WRONG_ELEVATION, wrong, 1.0),
            (  # of any size, and less likely the larger, as for a jump
                model.WRONG_ELEVATION,
                wrong * _GROSS_SHARE * _GROSS_ERROR / gross,
                gross / terrain.wrong_elevation_sigma,
            ),
        ):
            exposures = np.zeros(len(self.paces))
            exposures[self.tagged[tag]] = -math.log1p(-probability)
            self.expose(exposures, np.full(len(exposures), scale), faults.ALTIMETER[0])

    def _doubt_altimeter(self, sensor: int, residual: float) -> None:
        """A bias from before the first reading may be of any size too, like a wrong elevation."""
        stretch = abs(residual) / model.ALTIMETER_JUMP_SIGMA
        if stretch > _BEYOND_BIAS:
            exposures = np.zeros(len(self.paces))
            bias = self.tagged[model.ALTIMETER_ONSETS[sensor]][0]
            prior = self.settings.altimeter.fault_rate * self.settings.fault_duration
            exposures[bias] = prior / stretch / self.table.rates[bias, 0]
            self.expose(exposures, np.full(len(exposures), stretch))

    def off_plan(self) -> Bools:
        """The accounts that have the ground evidently away from its elevation in the plan.

        If GPS has it where the plan does, the barometer may as well have wandered.
        """
        weights, _, means, covariances, _ = self.gaussians
        used = np.flatnonzero(weights)
        sigmas = np.sqrt(covariances[used, model.GROUND, model.GROUND])
        sigmas = np.maximum(sigmas, max(self.settings.terrain.elevation_sigma, _NOTABLE_SIGMA))
        off = np.zeros(len(weights), np.bool_)
        by_autopilot = means[used, model.GROUND]
        by_gps = by_autopilot + means[used, model.GPS_ERROR]
        unshared = np.abs(by_gps) > sigmas + self.settings.gps.vertical_sigma
        off[used] = (np.abs(by_autopilot) > _EVIDENT * sigmas) & unshared
        return off

    def _altimeter_noise(self, height: float, tilt: float) -> float:
        """Kendall Eq 2.27, and what an error in the attitude does to the tilt correction."""
        altimeter = self.settings.altimeter
        leaning = _TILT_SIGMA * math.sqrt(1 - tilt * tilt) / tilt
        share = altimeter.noise_per_height**2 + leaning**2
        return altimeter.noise**2 + share * height**2 + self.timing_variance()
