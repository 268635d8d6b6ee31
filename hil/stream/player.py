"""Ticks of inputs, sent to a target at the pace of the clock."""

import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from avionics.inputs import FlightPhase, FlightStatus, Input
from hil.replay.overlay import Ticks
from hil.sim.simulation import Simulation
from hil.stream.target import PATIENCE, Target
from interfaces.bus.messages import Message

_LONGEST_GAP = 1.0  # s between ticks; a longer one is a silence in a log, and is skipped


class Player:
    def __init__(self, target: Target) -> None:
        self.target = target
        self.longest_silence = 0.0  # of the target
        self.worst_lateness = 0.0  # of our own sending

    def play(self, ticks: Ticks) -> Iterator[Message]:
        """What the target says meanwhile. It ends early if the target falls silent."""
        due, previous = time.monotonic(), None
        for now, inputs in ticks:
            due = time.monotonic() if previous is None else due + min(now - previous, _LONGEST_GAP)
            previous = now
            yield from self.target.listen(due)
            self.worst_lateness = max(self.worst_lateness, time.monotonic() - due)
            self.target.send([replace(item, time=item.time - now + due) for item in inputs])
            self.longest_silence = max(self.longest_silence, self.target.silence)
            if self.longest_silence > PATIENCE:
                return


def state_before(simulation: Simulation) -> list[Input]:
    """The mission and the mode, which an autopilot has long before a simulation starts."""
    in_air = FlightStatus(simulation.time, FlightPhase.IN_AIR, armed=True, automatic=True)
    return [simulation.plan, in_air]


def simulated_ticks(simulation: Simulation) -> Ticks:
    """The first is taken at once: it may have to compile, and no target should wait for that."""
    ticks = _steps(simulation)
    return chain([next(ticks)], ticks)


def _steps(simulation: Simulation) -> Iterator[tuple[float, list[Input]]]:
    while not simulation.finished:
        inputs = simulation.step()
        yield simulation.time, inputs
