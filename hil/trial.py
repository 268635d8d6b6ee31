"""A simulation on the bench: behind its link, and judged by what truly happens to the aircraft."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from avionics.inputs import Input
from avionics.navigation.atmosphere import density_ratio
from hil.flight import fly
from hil.sim.link import Link
from hil.sim.scenario import Scenario
from hil.sim.simulation import Simulation
from hil.verdict import broken_limits
from interfaces.bus.messages import Message, to_map
from interfaces.profiles import Profile
from interfaces.runtime.health import HealthMonitor

_PATH_TICKS = 5
_LONGEST_ESCAPE = 30.0  # s that a go-around is followed for, if it does not climb


class Place(NamedTuple):
    """In the runway frame."""

    time: float
    along: float
    right: float
    height: float


class Trial(Simulation):
    def __init__(self, scenario: Scenario, profile: Profile, seed: int) -> None:
        super().__init__(scenario, profile, seed)
        self.places: list[Place] = []
        self._telemetry: Link[Input] = Link(scenario.link, [seed, 3], self.time)
        self._commands: Link[bool] = Link(scenario.link, [seed, 4], self.time)
        self._health = HealthMonitor()
        self._stalled = False  # above the flare
        self._climbing = False

    def go_around(self) -> None:
        """The order has the link to cross."""
        if self._commands.carry(self.time, [True]):
            super().go_around()

    def step(self) -> list[Input]:
        if self._commands.carry(self.time):
            super().go_around()
        inputs = super().step()
        if self._ticks % _PATH_TICKS == 1:
            self._observe()
        inputs = self._telemetry.carry(self.time, inputs)
        self._health.update(self.time, inputs)
        return inputs

    def messages(self, seed: int, *, obey: bool = True) -> Iterator[Message]:
        """Fly with a processor in the loop, and give all that it says."""
        for output in fly(self, self._profile, seed=seed, obey=obey):
            yield to_map(output)
            if self._health.due(self.time):
                yield to_map(self._health.report(self.time))

    def accident(self) -> str | None:
        """Fly on alone to the end, and name the limit that was broken, if one was."""
        while self.aircraft.touchdown is None and not (self.finished and self._is_settled):
            self.step()
        touchdown = self.aircraft.touchdown
        if self._stalled:
            return "a stall"
        if touchdown is None:
            return None if self.go_around_time is None or self._climbing else "no way out"
        if self.go_around_time is not None:
            return "touching the ground in a go-around"
        return next(iter(broken_limits(touchdown, self._profile.landing.limits)), None)

    @property
    def _is_settled(self) -> bool:
        began = self.go_around_time
        return began is None or self._climbing or self.time > began + _LONGEST_ESCAPE

    def _observe(self) -> None:
        truth, height = self.aircraft.truth(self.time), self.aircraft.height
        along, right = self._runway.offset(truth.position)
        self.places.append(Place(self.time, along, right, height))
        self._climbing = bool(truth.velocity[2] > 0)
        if self.aircraft.touchdown is None and height > self._profile.autopilot.flare_height:
            indicated = truth.airspeed * math.sqrt(density_ratio(float(truth.position[2])))
            self._stalled |= indicated <= self._profile.aircraft.stall_speed
