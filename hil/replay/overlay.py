"""Faults, and a poor link, laid over a recorded log."""

from collections.abc import Iterable, Iterator
from typing import Literal

from avionics.inputs import AutopilotEstimate, FlightPhase, FlightStatus, Input, LandingPlan
from avionics.settings import Settings
from hil.sim.faults import Fault, FaultInjector
from hil.sim.link import Link, LinkModel
from hil.sim.scenario import Expectations
from interfaces.configuration import load_configuration
from interfaces.errors import InputError

Ticks = Iterable[tuple[float, list[Input]]]


class Overlay(Settings):
    """The keys are a scenario's."""

    format: Literal[1] = 1
    name: str
    description: str = ""
    faults: tuple[Fault, ...] = ()
    link: LinkModel = LinkModel()
    expect: Expectations = Expectations()

    def mention(self) -> str:
        """The end of a sentence that says what was read."""
        return f", under the faults {self.name}" if self.name else ""


def load_overlay(name_or_path: str | None) -> Overlay:
    if name_or_path is None:
        return Overlay(name="")
    overlay = load_configuration(Overlay, "fault", name_or_path)
    if overlay.model_fields_set <= {"name"}:
        raise InputError(f"fault {name_or_path}: the file is empty")
    if overlay.expect.accident is not None:
        raise InputError(f"fault {name_or_path}: expect.accident cannot be judged from a log")
    return overlay


class Spoiler:
    """The logged aircraft flies on as it did. `below` is its autopilot's height on an approach."""

    def __init__(self, overlay: Overlay, seed: int) -> None:
        self._overlay, self._seed = overlay, seed
        self._injector = FaultInjector(overlay.faults)
        self._landing = False
        self._ground: float | None = None
        self._altitude: float | None = None

    def spoil(self, ticks: Ticks) -> Iterator[tuple[float, list[Input]]]:
        link: Link[Input] | None = None
        for now, inputs in ticks:
            link = link or Link(self._overlay.link, [self._seed, 3], now)
            yield now, link.carry(now, self._injector.apply(now, inputs, self._height(inputs)))

    def warnings(self) -> list[str]:
        onsets = zip(self._overlay.faults, self._injector.onsets, strict=True)
        return [f"the fault {fault.kind} never began" for fault, onset in onsets if onset is None]

    def _height(self, inputs: list[Input]) -> float | None:
        for item in inputs:
            if isinstance(item, FlightStatus):
                self._landing = item.phase is FlightPhase.LANDING
            elif isinstance(item, LandingPlan):
                self._ground = item.landing_point.altitude if item.landing_point else None
            elif isinstance(item, AutopilotEstimate):
                self._altitude = item.position.altitude
        if not self._landing or self._ground is None or self._altitude is None:
            return None
        return self._altitude - self._ground
