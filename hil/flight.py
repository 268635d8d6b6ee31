"""A simulated flight with the processor in the loop, as fast as the computer allows."""

from collections.abc import Generator
from contextlib import closing

from avionics.decision import Advisory, LandingReport
from avionics.processor import Output, ProcessorSettings
from hil.replay.loop import LogTimeLoop
from hil.sim.simulation import Simulation


def fly(
    simulation: Simulation, settings: ProcessorSettings, *, seed: int = 0, obey: bool = True
) -> Generator[Output, None, None]:
    """Every output, until the simulation ends. With `obey`, the aircraft goes around when told."""
    with closing(LogTimeLoop(settings, seed, threads=1)) as loop:
        while not simulation.finished:
            inputs = simulation.step()
            for output in loop.step(simulation.time, inputs):
                told = isinstance(output, LandingReport) and output.advisory is Advisory.GO_AROUND
                if told and obey:
                    simulation.go_around()
                yield output
