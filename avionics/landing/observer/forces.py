"""Thrust and drag, from the energy that the aircraft gains at each setting of its throttle."""

import math

import numpy as np
from scipy.special import exprel

from avionics.flight.settings import AircraftSettings
from avionics.landing.behaviour import Joint
from avionics.landing.observer.imm import Imm
from avionics.navigation.performance import Performance, Ratios

THRUST, DRAG, THROTTLE_CURVE = range(3)

_CURVE_SIGMA = 0.2  # of full thrust: how far half throttle may be from giving half of it
_TAIL = 3.0  # sigmas, about where a risk is decided
_NOISE = 0.5  # m/s²
_CHANGE, _CHANGE_TIME = 0.5, 2.0  # of the thrust in a second while it fails, and s


class Forces:
    """Both are over those of `aircraft`, which is the profile's as the cruise has corrected it.

    Near idle, little more is learnt about full thrust.
    """

    def __init__(
        self, stated: AircraftSettings, shown: Performance | None, speed: float, failure_rate: float
    ) -> None:
        """`speed` is that of the approach."""
        sigmas = np.array([stated.thrust_sigma, stated.drag_sigma])
        ratios = Ratios(np.zeros(2), np.diag(sigmas**2))
        if shown is not None:
            ratios = shown.over(stated.full_thrust, stated.drag_at(speed), speed).with_prior(sigmas)
        stronger, draggier = np.exp(ratios.mean).tolist()
        corrected = {
            "thrust_to_weight": stated.thrust_to_weight * stronger,
            "best_glide_ratio": stated.best_glide_ratio / draggier,
        }
        self.aircraft = stated.model_copy(update=corrected)
        self._full_thrust = self.aircraft.full_thrust
        self._rates = np.array([[0.0, failure_rate], [1 / _CHANGE_TIME, 0.0]])
        variances = np.diag([0, 0, _CURVE_SIGMA**2])
        # A normal thrust stands for a log-normal one, and agrees with it in the lower tail.
        narrowed = exprel(-_TAIL * math.sqrt(ratios.covariance[THRUST, THRUST]))
        variances[:THROTTLE_CURVE, :THROTTLE_CURVE] = narrowed**2 * ratios.covariance
        self._imm = Imm(np.array([1, 1e-20]), np.array([1.0, 1, 0]), np.array([variances] * 2))

    def update(self, push: float, throttles: tuple[float, float], drag: float, step: float) -> None:
        """`push` is the specific force along the path, while the throttle went between two values.

        `drag` is that of `aircraft` at this speed.
        """
        self._imm.switch(self._rates, step)
        noises = np.zeros((2, 3, 3))
        noises[1, THRUST, THRUST] = _CHANGE**2 * step
        self._imm.predict(np.eye(3), np.zeros(3), noises)
        throttle, moved = sum(throttles) / 2, throttles[1] - throttles[0]
        curve = 4 * throttle * (1 - throttle)
        row = np.array([self._full_thrust * throttle, -drag, self._full_thrust * curve])
        self._imm.correct(row, push, _NOISE**2 + (self._full_thrust * moved) ** 2)

    def estimate(self) -> Joint:
        mean, covariance = self._imm.estimate(self._imm.weights)
        return Joint(mean[:THROTTLE_CURVE], covariance[:THROTTLE_CURVE, :THROTTLE_CURVE])
