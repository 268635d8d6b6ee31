"""The companion's end of the firmware: the product's own MAVLink code, with the truth kept out."""

import math
import re
from collections.abc import Iterator
from typing import Any

from avionics.inputs import AltimeterRange, AutopilotEstimate, Input
from hil.firmware.ground_station import mavlink
from hil.firmware.process import Port
from hil.firmware.recording import Recording
from hil.sim.link import Link, LinkModel
from interfaces.mavlink.connection import Connection
from interfaces.mavlink.go_around import GoAroundCommander
from interfaces.mavlink.settings import LinkSettings
from interfaces.mavlink.transport import Chunk, Transport

SIMULATOR_PARAMETERS = ("SIM_", "SIH_")

_START = re.compile(b"[\xfd\xfe]")
_V2 = 0xFD
# The servos' outputs are among them because they show a jam, which real ones would not.
_TRUTH = "SIM_STATE SIMSTATE HIL_STATE HIL_STATE_QUATERNION HIL_ACTUATOR_CONTROLS SERVO_OUTPUT_RAW"
_SENSORS = {
    "gps": "GPS_RAW_INT",
    "barometer": "SCALED_PRESSURE",
    "altimeter": "DISTANCE_SENSOR RANGEFINDER",
    "imu": "RAW_IMU HIGHRES_IMU",
    "attitude": "ATTITUDE",
    "air_data": "VFR_HUD",
    "autopilot": "GLOBAL_POSITION_INT",
}


def _numbers(names: str) -> set[int]:
    return {getattr(mavlink, f"MAVLINK_MSG_ID_{name}") for name in names.split()}


class Censor:
    """Cuts the firmware's output into frames, and drops those that would give the truth away."""

    def __init__(self) -> None:
        self.parameters: set[str] = set()  # the autopilot's own that the bench has tampered with
        self._truth = _numbers(_TRUTH)
        self._rest = b""

    def frames(self, data: bytes) -> Iterator[tuple[int, bytes]]:
        """Each with its message's number."""
        buffer, position = self._rest + data, 0
        while (match := _START.search(buffer, position)) and match.start() + 1 < len(buffer):
            start = match.start()
            body = start + (10 if buffer[start] == _V2 else 6)
            end = body + buffer[start + 1] + 2
            if end > len(buffer):
                break
            number = int.from_bytes(
                buffer[body - (3 if buffer[start] == _V2 else 1) : body], "little"
            )
            if not self._tells(number, buffer[body : end - 2]):
                yield number, buffer[start:end]
            position = end
        self._rest = buffer[position:]

    def _tells(self, number: int, payload: bytes) -> bool:
        if number == mavlink.MAVLINK_MSG_ID_PARAM_VALUE:
            name = payload[8:24].partition(b"\0")[0].decode(errors="replace")
            return name.startswith(SIMULATOR_PARAMETERS) or name in self.parameters
        if number == mavlink.MAVLINK_MSG_ID_STATUSTEXT:
            return payload[1:].startswith(b"SIM ")
        return number in self._truth


class _Wire(Transport):
    def __init__(self) -> None:
        self.incoming: list[Chunk] = []
        self.outgoing: list[bytes] = []

    def _receive(self, now: float) -> Chunk | None:
        return self.incoming.pop() if self.incoming else None

    def write(self, data: bytes) -> bool:
        self.outgoing.append(data)
        return True

    def close(self) -> None:
        """The port is the process's."""


class Companion:
    """Call `poll` every tick. The scenario's link lies between it and the firmware."""

    def __init__(
        self,
        port: Port,
        censor: Censor,
        settings: LinkSettings,
        link: tuple[LinkModel, int, float],
        recording: Recording | None,
    ) -> None:
        """`link` is the scenario's, its seed and the time from which its outages count."""
        model, seed, start = link
        self.silent: frozenset[str] = frozenset()
        self.ordered: list[float] = []  # when each go-around command reached the firmware
        self.answers: list[bool] = []  # whether it accepted each
        self._port, self._censor, self._recording = port, censor, recording
        self._down: Link[bytes] = Link(model, [seed, 3], start)
        self._up: Link[bytes] = Link(model, [seed, 4], start)
        self._wire = _Wire()
        self._connection = Connection(self._wire, settings, None)
        self.terrain = self._connection.telemetry.vehicle.terrain
        self._commander = GoAroundCommander(self._connection, settings)
        self._decoder: Any = mavlink.MAVLink(None)
        self._altitude: float | None = None
        self._range: float | None = None

    def poll(self, now: float) -> list[Input]:
        silent = _numbers(" ".join(_SENSORS[sensor] for sensor in self.silent))
        sent = []
        for number, frame in self._censor.frames(self._port.read()):
            if number == mavlink.MAVLINK_MSG_ID_COMMAND_ACK and (answer := self._go_around(frame)):
                self.answers.append(answer.result == mavlink.MAV_RESULT_ACCEPTED)
            if number not in silent:
                sent.append(frame)
        arrived = self._down.carry(now, sent)
        self._record(now, arrived)
        self._wire.incoming = [(b"".join(arrived), None)]
        inputs = self._connection.poll(now)
        self._commander.observe(inputs)
        for item in inputs:
            if isinstance(item, AutopilotEstimate):
                self._altitude = item.position.altitude
            elif isinstance(item, AltimeterRange):
                self._range = item.range
        self._act(now)
        return inputs

    def go_around(self, now: float) -> None:
        """Advise the product's commander, which may withhold the command as it would in flight.

        Whoever orders it, the height that goes with the advice is the greater of those reported.
        """
        point = self._connection.telemetry.vehicle.landing_point
        if point is not None and self._altitude is not None:
            height = max(self._altitude - point.altitude, self._range or -math.inf)
            advice = {"time": now, "advisory": "GO_AROUND", "approach": 0, "height": height}
            self._commander.advise(advice)
            self._act(now)

    def _act(self, now: float) -> None:
        self._commander.step(now)
        sent, self._wire.outgoing = self._wire.outgoing, []
        self._record(now, sent)
        for frame in self._up.carry(now, sent):
            self._port.write(frame)
            if self._go_around(frame):
                self.ordered.append(now)

    def _go_around(self, frame: bytes) -> Any:
        """The message, if it is that command or its answer."""
        message = self._decoder.decode(bytearray(frame))
        return (
            message if getattr(message, "command", None) == mavlink.MAV_CMD_DO_GO_AROUND else None
        )

    def _record(self, now: float, frames: list[bytes]) -> None:
        if self._recording:
            self._recording.add(now, frames)
