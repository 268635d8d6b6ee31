"""What the bench must know of a firmware's simulator, and which scenarios that can fly."""

import socket
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, NamedTuple

from pydantic import BaseModel

from avionics.arrays import Vector
from avionics.geodesy import GeoPoint
from hil.firmware.conditions import Conditions
from hil.firmware.ground_station import GroundStation, Item
from hil.firmware.process import FirmwareProcess
from hil.sim.faults import BaseFault
from hil.sim.scenario import Scenario
from interfaces.errors import InputError

Parameters = dict[str, float]

BOOT_TIME = 1_750_000_000  # the Unix time at which every flight's firmware starts

_COMMON_KEYS = """
    format name description profile profile_changes simulator jsbsim_aircraft runway start_height
    duration terrain.elevation_error wind shear engine_failure.below faults link gate expect
    firmware.model firmware.parameters firmware.turn_room sensors.altimeter.max_range
    sensors.barometer.sigma sensors.barometer.correlation_time
"""


class Truth(NamedTuple):
    place: GeoPoint
    velocity: Vector  # east, north and up
    attitude: Vector  # roll, pitch and heading


class Simulator(ABC):
    """One flight's. Making one refuses, by name, whatever of the scenario it cannot do."""

    name: ClassVar[str]
    socket_kind: ClassVar[socket.SocketKind]
    truth_message: ClassVar[str]
    state_rate: ClassVar[float]  # Hz at which it sends that and its clock, and so is stopped
    repeats: ClassVar[bool]  # whether the same inputs give exactly the same flight
    keys: ClassVar[
        str
    ]  # of a scenario, that may differ from their defaults, beside the common ones
    fault_kinds: ClassVar[str]

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        for problem in self._problems():
            raise InputError(f"scenario {scenario.name}: {self.name}'s simulator {problem}")

    @abstractmethod
    def start(self, process: FirmwareProcess, parameters: Parameters) -> None: ...

    @abstractmethod
    def setup(self) -> Parameters:
        """Those that fit the scenario's sensors and suit the bench. Its own overrule them."""

    @abstractmethod
    def parameters(self, conditions: Conditions, heard: Mapping[str, Any]) -> Parameters:
        """Those that bring `conditions` about. One that is left out goes back to its first value.

        `heard` holds the ground station's latest messages.
        """

    @abstractmethod
    def truth(self, message: Any) -> Truth: ...

    def mission(self, circuit: list[Item]) -> list[Item]:
        return circuit

    def ready(self, station: GroundStation) -> None:  # noqa: B027
        """Ask for the messages that this firmware does not send by itself."""

    def launch(self, station: GroundStation) -> None:  # noqa: B027
        """The aircraft is armed, and its throttle has had time to open."""

    def _problems(self) -> Iterator[str]:
        scenario, allowed = self.scenario, (_COMMON_KEYS + self.keys).split()
        for key in _changed_keys(scenario):
            if not any(f"{key}.".startswith(f"{each}.") for each in allowed):
                yield f"cannot do {key}; leave it out"
        for fault in scenario.faults:
            if fault.kind not in self.fault_kinds.split():
                yield f"cannot do the fault {fault.kind}"
            elif problem := self._fault_problem(fault):
                yield f"cannot do the fault {fault.kind} {problem}"
        for name in self.parameters(Conditions(), {}).keys() & scenario.firmware.parameters.keys():
            yield f"has {name} set from the scenario's other keys; leave it out of the parameters"

    def _fault_problem(self, fault: BaseFault) -> str | None:
        sensors, kind = self.scenario.sensors, getattr(fault, "kind", "")
        if getattr(fault, "altimeter", -1) >= sensors.altimeter.count:
            return "without that altimeter"
        if kind.startswith("pitot") and not sensors.air_data.has_pitot:
            return "without a pitot"
        return "with in_velocity" if getattr(fault, "in_velocity", False) else None


def _changed_keys(table: BaseModel) -> Iterator[str]:
    for key, field in type(table).model_fields.items():
        value = getattr(table, key)
        if value == field.get_default(call_default_factory=True):
            continue
        inner = list(_changed_keys(value)) if isinstance(value, BaseModel) else []
        yield from [f"{key}.{each}" for each in inner] or [key]
