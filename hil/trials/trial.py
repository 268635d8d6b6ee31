"""A simulation on the bench: behind its link, and judged by what truly happens to the aircraft."""

import math
from pathlib import Path

from avionics.inputs import Input
from avionics.navigation.atmosphere import density_ratio
from hil.firmware.flight import SIMULATORS, FirmwareFlight
from hil.judging.judge import Judge, Place
from hil.loop.flight import JudgedFlight
from hil.sim.firmware_settings import Binary
from hil.sim.link import Link
from hil.sim.scenario import Scenario
from hil.sim.simulation import Simulation
from interfaces.errors import InputError
from interfaces.profiles import Profile

_PATH_TICKS = 5


class Trial(Simulation, JudgedFlight):
    def __init__(self, scenario: Scenario, profile: Profile, seed: int) -> None:
        if scenario.simulator in SIMULATORS:
            raise InputError(
                f"scenario {scenario.name}: firmware cannot be streamed; use `hil fly`"
            )
        super().__init__(scenario, profile, seed)
        top = profile.decision.climb_out_height if scenario.terrain.file else None
        self.profile, self.judge = profile, Judge(profile.landing.limits, top)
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
        slow, autopilot = indicated <= self._true.aircraft.stall_speed, self._true.autopilot
        self.judge.observe(
            Place(self.time, *self._runway.offset(truth.position), height),
            climbing=bool(truth.velocity[2] > 0),
            stalled=slow and height > autopilot.flare_top,
        )


def check_flyable(scenario: Scenario, binary: Binary | None, record: Path | None) -> None:
    name = scenario.simulator
    if name not in SIMULATORS:
        if binary or record:
            raise InputError("--firmware and --record need --simulator ardupilot or px4")
        return
    SIMULATORS[name](scenario)
    if binary is None:
        raise InputError(
            f"the {name} simulator needs --firmware PATH, which names your build of it"
        )


def repeats(scenario: Scenario) -> bool:
    """Whether its simulator flies the same seed exactly alike each time."""
    return scenario.simulator not in SIMULATORS or SIMULATORS[scenario.simulator].repeats


def open_flight(
    scenario: Scenario, seed: int, binary: Binary | None = None, record: Path | None = None
) -> JudgedFlight:
    """Start the scenario in its simulator. Close the flight when it is done with."""
    check_flyable(scenario, binary, record)
    if binary:
        return FirmwareFlight(scenario, seed, binary, record)
    return Trial(scenario, scenario.load_profile(), seed)
