"""Thrust and drag, from the energy that the aircraft gains at each setting of its throttle."""

import numpy as np

from avionics.flight.settings import AircraftSettings
from avionics.landing.behaviour import Joint
from avionics.landing.observer.imm import Imm
from avionics.units import GRAVITY

THRUST, DRAG, THROTTLE_CURVE = range(3)

_CURVE_SIGMA = 0.2  # of full thrust: how far half throttle may be from giving half of it
_NOISE = 0.5  # m/s²
_CHANGE, _CHANGE_TIME = 0.5, 2.0  # of the thrust in a second while it fails, and s


class Forces:
    """Both are over the profile's. Near idle, little is learnt about full thrust."""

    def __init__(self, aircraft: AircraftSettings, failure_rate: float) -> None:
        self._full_thrust = GRAVITY * aircraft.thrust_to_weight
        self._rates = np.array([[0.0, failure_rate], [1 / _CHANGE_TIME, 0.0]])
        variances = np.diag([aircraft.thrust_sigma, aircraft.drag_sigma, _CURVE_SIGMA]) ** 2
        self._imm = Imm(np.array([1, 1e-20]), np.array([1.0, 1, 0]), np.array([variances] * 2))

    def update(self, push: float, throttles: tuple[float, float], drag: float, step: float) -> None:
        """`push` is the specific force along the path, while the throttle went between two values.

        `drag` is the profile's at this speed.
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
