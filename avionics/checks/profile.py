"""Holds the profile against the flight and the autopilot's parameters, key by key."""

import math
from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from avionics.assessment import ProcessorSettings
from avionics.checks.blind_spots import blind_spots
from avionics.inputs import Conflict, Input, ParameterCheck
from avionics.landing.situation import Situation
from avionics.navigation.belief import State
from avionics.navigation.performance import Performance

# The ratios to the profile's figure from which it is wrong, and plainly another aircraft's.
_WRONG_FORCE, _FOREIGN_FORCE = 1.5, 2.5
_WRONG_SPEED, _FOREIGN_SPEED = 1.2, 1.5
_SURE = 3.0  # sigmas
_HELD_FOR, _STEADY = 3.0, 0.04  # s, and the most that the logarithm of a held speed changes in them


class ProfileCheck:
    def __init__(self, settings: ProcessorSettings) -> None:
        self._settings = settings
        self._blind_spots = blind_spots(settings)
        self._parameters: tuple[Conflict, ...] = ()
        self._forces: tuple[Conflict, ...] = ()
        self._speed: tuple[Conflict, ...] = ()
        self._shown: Performance | None = None
        self._approach, self._top = 0, 0.0
        self._excesses: deque[float] = deque(maxlen=math.ceil(_HELD_FOR / settings.period) + 1)

    @property
    def notes(self) -> dict[str, str]:
        """What is wrong with each key that something is wrong with."""
        return self._blind_spots | {each.key: each.words for each in self._conflicts}

    @property
    def foreign(self) -> str | None:
        """If the profile is plainly another aircraft's, a sentence that says so."""
        keys = {each.key.rpartition(".")[2] for each in self._conflicts if each.plain}
        return f"the profile is not this aircraft's ({', '.join(sorted(keys))})" if keys else None

    def hear(self, inputs: Sequence[Input]) -> None:
        for item in inputs:
            if isinstance(item, ParameterCheck):
                self._parameters = item.conflicts

    def follow_cruise(self, shown: Performance | None) -> None:
        if shown is not None and shown is not self._shown:
            self._shown, self._forces = shown, tuple(self._force_conflicts(shown))

    def follow_final(self, situation: Situation) -> None:
        """Compare the speed that is held. High up, an autopilot may still hold that of cruise."""
        autopilot, air = self._settings.autopilot, situation.belief.air
        height = float(situation.belief.hypotheses[0].mean[State.HEIGHT])
        if situation.approach != self._approach:
            self._approach, self._top = situation.approach, height
            self._excesses.clear()
        if air.pitot_fault:  # then the speed that was seen was not the aircraft's
            self._speed = ()
        if air.airspeed is None or height < 2 * autopilot.flare_height:
            return
        added = autopilot.headwind_share * max(-float((situation.rotation @ air.wind)[0]), 0.0)
        flown = max(air.airspeed * math.sqrt(air.density_ratio) - added, 1.0)
        excesses = self._excesses
        excesses.append(math.log(flown / autopilot.approach_speed))
        ratio = math.exp(min(map(abs, excesses)))
        held = len(excesses) == excesses.maxlen and abs(excesses[-1] - excesses[0]) < _STEADY
        if ratio < _WRONG_SPEED:
            self._speed = ()
        elif held and ((plain := ratio > _FOREIGN_SPEED) or height < self._top / 2):
            speeds = f"{autopilot.approach_speed:.3g} m/s", f"{flown:.0f} m/s"
            self._speed = (Conflict("autopilot.approach_speed", *speeds, "the final", plain),)

    @property
    def _conflicts(self) -> tuple[Conflict, ...]:
        return (*self._forces, *self._speed, *self._parameters)

    def _force_conflicts(self, shown: Performance) -> Iterator[Conflict]:
        aircraft, speed = self._settings.aircraft, shown.cruise_speed
        logs, covariance = shown.over(aircraft.full_thrust, aircraft.drag_at(speed), speed)
        sigmas = np.hypot(np.diag(covariance) ** 0.5, (aircraft.thrust_sigma, aircraft.drag_sigma))
        figures = (
            ("aircraft.thrust_to_weight", aircraft.thrust_to_weight, logs[0]),
            ("aircraft.best_glide_ratio", aircraft.best_glide_ratio, -logs[1]),
        )
        for (key, stated, log), sigma in zip(figures, sigmas, strict=True):
            if abs(log) > max(_SURE * sigma, math.log(_WRONG_FORCE)):
                plain = bool(abs(log) > math.log(_FOREIGN_FORCE))
                found = f"about {float(f'{stated * math.exp(log):.2g}'):g}"
                yield Conflict(key, f"{stated:.3g}", found, "the flight", plain)
