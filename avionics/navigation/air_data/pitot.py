"""Whether a change in the airspeed reading is the air's or the pitot's."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from avionics.arrays import Floats
from avionics.navigation import faults
from avionics.navigation.kalman import gaussians
from avionics.navigation.kalman.bank import Bank
from avionics.navigation.kalman.events import Catalogue, Event
from avionics.navigation.kalman.monitor import Monitor
from avionics.navigation.kalman.verdict import DIAGNOSED
from avionics.navigation.settings import NavigationSettings

INTERVAL = 0.18  # s between the readings that are used
LONGEST_GAP = 2.5  # s across which one reading says something of the next
VERTICAL_GUSTS = 0.5  # of those along the path

# Speeds are logarithms, so that an error of scale is an offset. Angles are of attack.
_SIZE = 9
(
    _SPEED,  # the real indicated airspeed, gusts aside
    _GUST,
    _FRONT,  # a rate of change of the speed, which is over in a moment
    _SHEAR,  # and one that lasts
    _ERROR,
    _SLIDE,  # of the error: an autopilot smooths the reading, and so a step in it
    _ZERO_LIFT,
    _ANGLE_PER_G,  # at the approach speed
    _UPDRAUGHT,
) = range(_SIZE)

_STEP_SIGMA = 0.35  # of a fault and of a front alike, so that size alone blames neither
_MOMENT, _SHEAR_TIME, _GUST_TIME, _UPDRAUGHT_TIME = 0.35, 3.0, 2.0, 1.0  # s
_SHEAR_SPEED = 3.0  # m/s²
# Per second. Hardly any wind changes by metres a second from one reading to the next.
_SHEAR_RATE, _FRONT_RATE, _SHARP_FRONT_RATE = 1e-3, 1e-4, 1e-7
_REPEAT_RATE = 1e-3  # per second, at which a pitot's error changes
_NEW_LIFT_RATE, _NEW_LIFT_SIGMA = 0.02, 0.1  # per second, and rad: flaps, or a downdraught
_USUAL_ANGLE, _ANGLE_SIGMA, _ZERO_LIFT_SIGMA = 0.08, 0.05, 0.2  # rad
_ANGLE_NOISE, _ANGLE_WALK = 0.005, 0.002  # rad, and rad in a second
_APPEAL_TIME = 1.0  # s for which the lift may still clear a pitot that has been named
_LEAST_GUSTS = 0.3  # m/s
_SLOWEST = 1.0  # m/s, for the logarithm of a dead pitot
_HELD = 0.02  # m/s within which a reading stands still
_HELD_CHANGE, _HELD_TIME = 1.0, 0.6  # m/s of speed and s, through which no live reading does
_FROZEN_TIME = 3.0  # s for which no pitot in flight repeats itself exactly
_AGREEMENT, _AGREEMENT_TIME = 0.5, 2.0  # m/s beyond the doubt about the wind, and s
_NO_IMU = np.zeros((0, 3))


class Lift(NamedTuple):
    """What the wing has just been doing, by the IMU and the attitude."""

    load_factor: float
    variance: float  # of that
    pitch: float
    bank_cosine: float
    climb: float


class Reference(NamedTuple):
    """The ground velocity less the wind, as an indicated airspeed."""

    speed: float
    sigma: float
    change: float  # since the last reading, in the same wind
    change_variance: float
    indicated_per_true: float
    turbulence: float
    wind_walk: float  # m/s in a second


@lru_cache
def catalogue(settings: NavigationSettings) -> Catalogue:
    rate, fault = settings.air.pitot_fault_rate / 2, faults.PITOT
    shear = _SHEAR_SPEED / settings.thrust.approach_speed
    # These two have been under way for half a reading's interval when they are first seen.
    quick, begun = _STEP_SIGMA / _MOMENT, _STEP_SIGMA / _MOMENT * INTERVAL / 2
    slide, front = {_SLIDE: quick, _ERROR: begun}, {_FRONT: quick, _SPEED: begun}
    events = [
        Event(rate, fault, repeat_rate=_REPEAT_RATE, spreads=[{_ERROR: _STEP_SIGMA}], jumps=fault),
        Event(rate, fault, repeat_rate=_REPEAT_RATE, spreads=[slide]),
        Event(
            1 / settings.fault_duration,
            clears=fault,
            needs=fault,
            ends=True,
            zeroes=[_ERROR, _SLIDE],
        ),
        Event(_SHEAR_RATE, spreads=[{_SHEAR: shear}], jumps=fault),
        Event(_FRONT_RATE, spreads=[front], jumps=fault),
        Event(_SHARP_FRONT_RATE, spreads=[{_SPEED: _STEP_SIGMA}], jumps=fault),
        Event(_NEW_LIFT_RATE, spreads=[{_ZERO_LIFT: _NEW_LIFT_SIGMA}], jumps=faults.LIFT),
    ]
    return Catalogue(events, _SIZE)


class AirspeedBank(Bank):
    """Accounts of the airspeed, weighed by the pitot and by the lift.

    To GPS a new wind and a bad pitot look the same. But a real change of airspeed takes time, and
    changes the lift that an angle of attack gives. The wing's lift curve is learnt in flight.
    """

    def __init__(self, settings: NavigationSettings, time: float) -> None:
        super().__init__(catalogue(settings), time)
        self._settings = settings
        self._speed = settings.thrust.approach_speed
        self.pitot = Monitor(faults.PITOT, INTERVAL, settings.continuity_risk)
        self._lift = Monitor(faults.LIFT, INTERVAL, settings.continuity_risk)
        self.trust(self._speed)
        self.set_state(_ZERO_LIFT, -_USUAL_ANGLE, _ZERO_LIFT_SIGMA)
        self.set_state(_ANGLE_PER_G, _USUAL_ANGLE, _ANGLE_SIGMA)
        self.set_walk(_ZERO_LIFT, _ANGLE_WALK)
        for state, rate, lasts in (
            (_SPEED, _FRONT, _MOMENT),
            (_SPEED, _SHEAR, _SHEAR_TIME),
            (_ERROR, _SLIDE, _MOMENT),
        ):
            self.link(state, rate)
            self.set_markov(rate, 0.0, lasts)

    def trust(self, reading: float) -> None:
        """Start the speed afresh, with a sound pitot."""
        self.forget(faults.PITOT)
        self.set_state(_SPEED, math.log(max(reading, _SLOWEST)), _STEP_SIGMA)
        for state in (_FRONT, _SHEAR, _ERROR, _SLIDE):
            self.set_state(state, 0.0, 0.0)

    @property
    def reads_high(self) -> bool:
        return bool(self.gaussians.weights @ self.gaussians.means[:, _ERROR] > 0)

    def _speed_in(self, slot: int) -> float:
        """One account's airspeed, kept to what an aircraft can fly at."""
        mean = self.gaussians.means[slot]
        above = mean.item(_SPEED) + mean.item(_GUST) - math.log(self._speed)
        return self._speed * math.exp(min(max(above, -1.0), 2.0))

    def fuse_reading(self, time: float, reading: float, reference: Reference) -> None:
        """Move the speed on as the aircraft has moved, and weigh the accounts by the pitot."""
        speed = self._speed_in(self.leader)
        gusts = max(reference.turbulence, _LEAST_GUSTS) / speed
        self.set_markov(_GUST, gusts, _GUST_TIME)
        self.set_markov(_UPDRAUGHT, VERTICAL_GUSTS * gusts, _UPDRAUGHT_TIME)
        self.set_walk(_SPEED, reference.wind_walk / speed)
        # The reading lags the aircraft's own acceleration.
        lag = reference.change * _MOMENT / max(time - self.time, _MOMENT)
        self.time = max(self.time, time - LONGEST_GAP)
        self.predict(time, _NO_IMU)
        self.gaussians.means[:, _SPEED] += math.log(max(1 + reference.change / speed, 0.5))
        self.widen(_SPEED, reference.change_variance / speed**2)
        if self.pitot.admits(time):
            row, reading = np.zeros(_SIZE), max(reading, _SLOWEST)
            row[[_SPEED, _GUST, _ERROR]] = 1.0
            noise = self._settings.air.airspeed_noise**2 + lag**2
            self.fuse(self.pitot, time, row, math.log(reading), noise / max(reading, speed) ** 2)

    def fuse_lift(self, time: float, lift: Lift, indicated_per_true: float) -> None:
        """Weigh the accounts by the lift. Those that blame the pitot are linearised apart."""
        if not self._lift.admits(time):
            return
        noise = (_ANGLE_NOISE**2 + _USUAL_ANGLE**2 * lift.variance) * self._lift.noise_factor
        row, value = self._attack(self.leader, lift, indicated_per_true)
        self.anticipate(row, value, noise, faults.LIFT)
        weights, held = self.gaussians.weights, self.gaussians.faults
        for faulty in (False, True):
            slot = int((weights * ((held != 0) == faulty)).argmax())
            row, value = self._attack(slot, lift, indicated_per_true)
            # Noise in the load favours a faster wing, and noise in the angle a slower one.
            scale = self._speed_in(slot) / self._speed_in(self.leader)
            gaussians.correct(
                self.gaussians, scale * row, scale * value, noise, noise, faults.PITOT, faulty
            )
        self.conclude(self._lift, time)

    def _attack(self, slot: int, lift: Lift, indicated_per_true: float) -> tuple[Floats, float]:
        """The angle of attack as a reading, linearised about one account."""
        mean = self.gaussians.means[slot]
        logarithm, speed = mean.item(_SPEED) + mean.item(_GUST), self._speed_in(slot)
        path = min(max(lift.climb * indicated_per_true / speed, -1.0), 1.0)
        loading = lift.load_factor * (self._speed / speed) ** 2
        slope = -2 * max(mean.item(_ANGLE_PER_G), 0.0) * loading - path / lift.bank_cosine
        row = np.zeros(_SIZE)
        row[_SPEED] = row[_GUST] = slope
        row[_ZERO_LIFT], row[_UPDRAUGHT], row[_ANGLE_PER_G] = 1.0, -1.0, loading
        return row, (lift.pitch - math.asin(path)) / lift.bank_cosine + slope * logarithm


class PitotMonitor:
    """Names a pitot that is stuck or has stepped, until it agrees with GPS and the wind again."""

    def __init__(self, settings: NavigationSettings, time: float) -> None:
        self.bank = AirspeedBank(settings, time)
        self._stuck = False
        self._reading = self._held = -math.inf
        self._changed = self._moved = self._disagreed = self._believed = time
        self._unread_change = 0.0  # of the speed, while the reading has stood still

    @property
    def probability(self) -> float:
        return 1.0 if self._stuck else self.bank.probability_of(faults.PITOT)

    @property
    def fault(self) -> str | None:
        if self._stuck:
            return "pitot stuck"
        if self.probability < DIAGNOSED:
            return None
        return "pitot reads high" if self.bank.reads_high else "pitot reads low"

    def update(self, time: float, reading: float, reference: Reference, lift: Lift | None) -> None:
        """Take a reading of the indicated airspeed."""
        stands = self._stands_still(time, reading, reference.change)
        self._stuck |= stands
        self.bank.fuse_reading(time, reading, reference)
        if self.fault is None:
            self._believed = time
        # Over longer, the small errors of so plain a wing would add up to a verdict.
        if lift is not None and time - self._believed < _APPEAL_TIME:
            self.bank.fuse_lift(time, lift, reference.indicated_per_true)
        agrees = abs(reading - reference.speed) < _AGREEMENT + reference.sigma
        if stands or not agrees or self.fault is None:
            self._disagreed = time
        elif time - self._disagreed > _AGREEMENT_TIME:
            self._stuck = False
            self.bank.trust(reading)

    def _stands_still(self, time: float, reading: float, change: float) -> bool:
        if reading != self._reading:
            self._reading, self._changed = reading, time
        self._unread_change += change
        if abs(reading - self._held) > _HELD:
            self._held, self._moved, self._unread_change = reading, time, 0.0
        missed = abs(self._unread_change) > _HELD_CHANGE and time - self._moved > _HELD_TIME
        return missed or time - self._changed > _FROZEN_TIME
