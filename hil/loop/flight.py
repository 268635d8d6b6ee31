"""A flight on the bench with the processor in the loop, as fast as the computer allows."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator
from contextlib import closing
from typing import Protocol

from avionics.decision import Advisory, LandingReport
from avionics.inputs import Input
from avionics.processor import Output, ProcessorSettings
from hil.judging.judge import Judge
from hil.loop.log_time import LogTimeLoop
from interfaces.bus.messages import Message, to_map
from interfaces.profiles import Profile
from interfaces.runtime.health import HealthMonitor


class Flyable(Protocol):
    @property
    def time(self) -> float: ...
    @property
    def finished(self) -> bool: ...
    def step(self) -> list[Input]: ...
    def go_around(self) -> None: ...


class JudgedFlight(ABC):
    """One approach in any simulator. Each `step` is one TICK, and tells `judge` the truth."""

    judge: Judge
    profile: Profile

    @property
    @abstractmethod
    def time(self) -> float: ...

    @property
    @abstractmethod
    def finished(self) -> bool:
        """Whether there is nothing more for a processor to watch."""

    @property
    @abstractmethod
    def onset(self) -> float | None:
        """When the first thing went wrong, if anything has."""

    @abstractmethod
    def step(self) -> list[Input]:
        """Move on to the next `time`, and return what the aircraft then reports."""

    @abstractmethod
    def go_around(self) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    def messages(self, seed: int, *, obey: bool = True) -> Iterator[Message]:
        """Fly with a processor in the loop, and give all that it says."""
        health = HealthMonitor()
        for inputs, outputs in ticks_of(self, self.profile, seed=seed, obey=obey):
            health.update(self.time, inputs)
            yield from map(to_map, outputs)
            if health.due(self.time):
                yield to_map(health.report(self.time))

    def accident(self) -> str | None:
        """Fly on alone to the end, and name the limit that was broken, if one was."""
        judge = self.judge
        while not (judge.is_settled or (self.finished and judge.go_around_time is None)):
            self.step()
        return judge.accident and judge.accident.kind


def is_order(output: Output) -> bool:
    return isinstance(output, LandingReport) and output.advisory is Advisory.GO_AROUND


def ticks_of(
    flight: Flyable, settings: ProcessorSettings, *, seed: int = 0, obey: bool = True
) -> Generator[tuple[list[Input], list[Output]], None, None]:
    """Each tick's inputs and outputs. With `obey`, the aircraft goes around when told."""
    with closing(LogTimeLoop(settings, seed, threads=1)) as loop:
        while not flight.finished:
            inputs = flight.step()
            outputs = loop.step(flight.time, inputs)
            if obey and any(map(is_order, outputs)):
                flight.go_around()
            yield inputs, outputs


def fly(
    flight: Flyable, settings: ProcessorSettings, *, seed: int = 0, obey: bool = True
) -> Generator[Output, None, None]:
    """Every output, until the flight ends."""
    with closing(ticks_of(flight, settings, seed=seed, obey=obey)) as ticks:
        for _, outputs in ticks:
            yield from outputs
