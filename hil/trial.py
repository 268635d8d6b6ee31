"""A simulation on the bench: behind its link, and judged by what truly happens to the aircraft."""

import math

from avionics.inputs import Input
from avionics.navigation.atmosphere import density_ratio
from hil.flight import JudgedFlight
from hil.judge import Judge, Place
from hil.sim.link import Link
from hil.sim.scenario import Scenario
from hil.sim.simulation import Simulation
from interfaces.profiles import Profile

_PATH_TICKS = 5


class Trial(Simulation, JudgedFlight):
    def __init__(self, scenario: Scenario, profile: Profile, seed: int) -> None:
        super().__init__(scenario, profile, seed)
        self.profile, self.judge = profile, Judge(profile.landing.limits)
        self._true = scenario.differences.applied_to(profile)
        self._telemetry: Link[Input] = Link(scenario.link, [seed, 3], self.time)
        self._commands: Link[bool] = Link(scenario.link, [seed, 4], self.time)

    def go_around(self) -> None:
        """The order has the link to cross."""
        self._pass_on(self._commands.carry(self.time, [True]))

    def step(self) -> list[Input]:
        self._pass_on(self._commands.carry(self.time))
        inputs = super().step()
        self.judge.touchdown = self.aircraft.touchdown
        if self._ticks % _PATH_TICKS == 1:
            self._observe()
        return self._telemetry.carry(self.time, inputs)

    def close(self) -> None:
        """It holds nothing outside this process."""

    def _pass_on(self, orders: list[bool]) -> None:
        if orders:
            super().go_around()
            self.judge.go_around_time = self.go_around_time

    def _observe(self) -> None:
        truth, height = self.aircraft.truth(self.time), self.aircraft.height
        indicated = truth.airspeed * math.sqrt(density_ratio(float(truth.position[2])))
        slow = indicated <= self._true.aircraft.stall_speed
        self.judge.observe(
            Place(self.time, *self._runway.offset(truth.position), height),
            climbing=bool(truth.velocity[2] > 0),
            stalled=slow and height > self._true.autopilot.flare_height,
        )


def open_flight(scenario: Scenario, seed: int) -> JudgedFlight:
    """Start the scenario in its simulator. Close the flight when it is done with."""
    return Trial(scenario, scenario.load_profile(), seed)
