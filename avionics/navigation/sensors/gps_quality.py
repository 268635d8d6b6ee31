"""How good a GPS receiver is taken to be along one bank's axes, from what it claims."""

import math

from avionics.arrays import Vector

_MAX_CLAIM = 100.0  # m
_CLAIM_MEMORY = 30.0  # s
_CONVERGING = 2.0  # times its claim, above which a receiver's error is taken to be dying away
_NEW_SOLUTION = 1.5  # times better than the last claim: satellites have been added
_GOOD_SPEED_CLAIM, _WORST_SPEED_GRADE = 0.25, 5.0  # m/s, and times that
_UNRATED = 2.5  # the grade of a receiver that claims nothing, as old ones do
_UNPROVEN = 3.0  # m/s² of manoeuvre, for which a first fix counts
_SHAKE = 0.04  # m in a second, for each m/s² of manoeuvre


class GpsQuality:
    """A worse claim is believed at once, and a better one gradually."""

    def __init__(self, floor: float, correlation_time: float, time: float) -> None:
        self._floor, self._usual_time, self._time = floor, correlation_time, time
        self.sigma, self.correlation_time = floor, correlation_time  # of its slow error
        self._began = time
        self._claimed, self._speed_grade = floor, 1.0
        self.grade = 1.0  # how many times more than a good receiver's its errors wander and step

    def claim(self, time: float, claim: float | None, speed_claim: float | None) -> float:
        """Take a fix's claims, and return the variance that they add to the error."""
        claimed = min(max(claim or 0.0, self._floor), _MAX_CLAIM)
        elapsed, self._time = time - self._time, time
        growth = max(claimed**2 - self.sigma**2, 0.0)
        if self._claimed > _NEW_SOLUTION * claimed:  # the old error goes with the old claim
            growth = self._claimed**2 - claimed**2
        kept, self._claimed = _CLAIM_MEMORY / (_CLAIM_MEMORY + elapsed), claimed
        self.sigma = max(claimed, claimed + kept * (self.sigma - claimed))
        speed_grade = min((speed_claim or 0.0) / _GOOD_SPEED_CLAIM, _WORST_SPEED_GRADE)
        self._speed_grade = speed_grade + kept * (self._speed_grade - speed_grade)
        converging = self.sigma > _CONVERGING * claimed
        self.correlation_time = _CLAIM_MEMORY if converging else self._usual_time
        self.grade = max(self.sigma / self._floor, self._speed_grade, 1.0 if claim else _UNRATED)
        return growth

    @property
    def poorness(self) -> float:
        """The grade, but no more than that of an old receiver."""
        return min(self.grade, _UNRATED)

    def shaken(self, acceleration: Vector) -> float:
        """The density of a poor receiver's error in a manoeuvre, which its own filter trails."""
        manoeuvre = max(math.hypot(*acceleration), _UNPROVEN * (self._time == self._began))
        return (_SHAKE * (self.poorness**2 - 1) * manoeuvre) ** 2
