"""A live autopilot: finding it, and keeping its telemetry, clock and mission coming."""

import math
from collections import deque
from typing import Any

from avionics.inputs import FlightPhase, Input
from interfaces.mavlink.avoidance import AVOIDANCE_PARAMETERS, settings_that_act
from interfaces.mavlink.channel import Channel, RateLimit
from interfaces.mavlink.download import MissionDownload
from interfaces.mavlink.installation import ASKED_FOR, DESCRIBING, parameter_value
from interfaces.mavlink.messages import BY_ID, BY_NAME, Message, dialect, text_of
from interfaces.mavlink.mission import Firmware
from interfaces.mavlink.parameters import ParameterRequests
from interfaces.mavlink.settings import LinkSettings
from interfaces.mavlink.streams import StreamRequests
from interfaces.mavlink.telemetry import Telemetry
from interfaces.mavlink.transport import Transport

COMPONENT = dialect.MAV_COMP_ID_ONBOARD_COMPUTER
MAX_MESSAGE_RATE = 500.0  # Hz, of each kind from the autopilot, and of each from all others

_HEARTBEAT_PERIOD = 1.0  # s
_TIMESYNC_PERIOD = 0.5  # s
_VERSION_PERIOD = 5.0  # s
_TERRAIN_PERIOD = 2.0  # s
_LOST_AFTER = 3.0  # s without a heartbeat
_STALL = 0.25  # s between polls, after which what waits is of unknown age


class Connection:
    def __init__(
        self, url: str | Transport, settings: LinkSettings, signing_key: bytes | None
    ) -> None:
        self.channel = Channel(url, settings.system_id or 1, COMPONENT, signing_key)
        self.counters = self.channel.counters
        self.telemetry = Telemetry(settings, self.counters, recorded=False)
        self.requests: StreamRequests | None = None  # None while there is no autopilot
        # Tracks wait for the first, which is therefore kept short.
        self._avoidance, self._installation = ParameterRequests(()), ParameterRequests(())
        self.version: str | None = None
        self.round_trip: float | None = None
        self._settings = settings
        self._limit = RateLimit(MAX_MESSAGE_RATE)
        self._download: MissionDownload | None = None
        self._polled: float | None = None
        self._heard = -math.inf
        self._sent: dict[str, float] = {}
        self._timesyncs: deque[int] = deque(maxlen=16)
        self._int_commands_only = False

    def poll(self, now: float) -> list[Input]:
        telemetry = self.telemetry
        if self._polled is not None and now - self._polled > _STALL:
            telemetry.clock.assume_delay(now, now - self._polled)
        self._polled = now
        inputs: list[Input] = []
        for message, sender in self.channel.receive(now):
            ids = (message.system, message.component)
            if not self._limit.admits(now, (message.name, ids == telemetry.autopilot)):
                self.counters["over_rate"] += 1
                continue
            inputs += telemetry.translate(now, message)
            if ids == telemetry.autopilot:
                self.channel.reply_to(sender)
                self._hear(now, message)
        self._keep_up(now)
        return inputs

    @property
    def avoidance(self) -> dict[str, int] | None:
        """The settings by which the autopilot would act on a track; None while not known."""
        if self.requests is None or not self._avoidance.settled:
            return None
        return settings_that_act(self.telemetry.vehicle.firmware, self._avoidance.values)

    @property
    def has_parameters(self) -> bool:
        """Whether the autopilot has had the time to give all that it has of those asked for."""
        return self._avoidance.settled and self._installation.settled

    @property
    def may_send_tracks(self) -> bool:
        harmless = self.avoidance == {}
        return self._settings.show_tracks and (
            harmless or self._settings.autopilot_may_avoid_tracks
        )

    def send_to_autopilot(self, name: str, /, **values: Any) -> bool:
        assert self.telemetry.autopilot is not None
        system, component = self.telemetry.autopilot
        return self.channel.send(name, target_system=system, target_component=component, **values)

    def command(self, command: int, *params: float, as_int: bool = False) -> bool:
        name = "COMMAND_INT" if as_int or self._int_commands_only else "COMMAND_LONG"
        values = {f"param{number}": value for number, value in enumerate(params, 1)}
        return self.send_to_autopilot(name, command=command, **values)

    def _hear(self, now: float, message: Message) -> None:
        name, fields = message.name, message.fields
        if self.requests and self._download:
            self.requests.heard(name)
            self._download.hear(message)
        if name == "HEARTBEAT":
            self._heard = now
        elif name == "TIMESYNC" and fields.tc1 != 0 and fields.ts1 in self._timesyncs:
            self._timesyncs.remove(fields.ts1)
            self.round_trip = now - fields.ts1 / 1e9
            self.telemetry.clock.round_trip(fields.ts1 / 1e9, now, fields.tc1 / 1e9)
        elif name == "COMMAND_ACK" and fields.result == dialect.MAV_RESULT_COMMAND_INT_ONLY:
            self._int_commands_only = True
        elif name == "PARAM_VALUE":
            firmware = self.telemetry.vehicle.firmware
            value = parameter_value(firmware, fields.param_value, fields.param_type)
            for parameters in (self._avoidance, self._installation):
                parameters.hear(text_of(fields.param_id), value)
        elif name == "MESSAGE_INTERVAL" and self.requests and fields.message_id in BY_ID:
            rate = 1e6 / fields.interval_us if fields.interval_us > 0 else 0.0
            self.requests.hear_rate(BY_ID[fields.message_id].name, rate)
        elif name == "AUTOPILOT_VERSION":
            self.version = ".".join(map(str, fields.flight_sw_version.to_bytes(4)[:3]))

    def _keep_up(self, now: float) -> None:
        telemetry = self.telemetry
        if telemetry.autopilot is not None:
            self.channel.writer.system = telemetry.autopilot[0]
        if telemetry.clock.restarts > self.counters["reboots"]:
            self.counters["reboots"] = telemetry.clock.restarts
            self.requests = None
        if now - self._heard > _LOST_AFTER:
            if self.requests:
                self.counters["link_losses"] += 1
            self.requests = None
        elif self.requests is None:
            self._greet(now)
        if self._due(now, "heartbeat", _HEARTBEAT_PERIOD):
            self.channel.send(
                "HEARTBEAT",
                type=dialect.MAV_TYPE_ONBOARD_CONTROLLER,
                autopilot=dialect.MAV_AUTOPILOT_INVALID,
                system_status=dialect.MAV_STATE_ACTIVE,
                mavlink_version=3,
            )
        if self.requests and self._download:
            self._ask(now, self.requests)
            landing = telemetry.vehicle.phase(now) is FlightPhase.LANDING
            self._download.step(now, landing=landing)

    def _greet(self, now: float) -> None:
        """After a reboot or an outage, nothing that was asked for can be relied on."""
        self._sent.clear()
        firmware = self.telemetry.vehicle.firmware
        self._avoidance = ParameterRequests(AVOIDANCE_PARAMETERS[firmware])
        self._installation = ParameterRequests([*ASKED_FOR[firmware], *DESCRIBING[firmware]])
        self.requests = StreamRequests(now, firmware)
        self._download = MissionDownload(
            self.telemetry.download, self._settings.mission_refresh, self.send_to_autopilot
        )

    def _ask(self, now: float, requests: StreamRequests) -> None:
        if request := requests.next_request(now):
            number, stream = BY_NAME[request[0]].id, request[1]
            self.command(dialect.MAV_CMD_SET_MESSAGE_INTERVAL, number, round(1e6 / stream.rate))
            if not stream.countable:
                self.command(dialect.MAV_CMD_GET_MESSAGE_INTERVAL, number)
        for name in filter(
            None, (self._avoidance.next_request(now), self._installation.next_request(now))
        ):
            self.send_to_autopilot("PARAM_REQUEST_READ", param_id=name.encode(), param_index=-1)
        if self._due(now, "timesync", _TIMESYNC_PERIOD):
            self._timesyncs.append(round(now * 1e9))
            self.channel.send("TIMESYNC", ts1=self._timesyncs[-1])
        if self._due(now, "terrain", _TERRAIN_PERIOD):
            for latitude, longitude in self.telemetry.vehicle.terrain_places:
                self.channel.send("TERRAIN_CHECK", lat=latitude, lon=longitude)
        vehicle = self.telemetry.vehicle
        if vehicle.firmware is Firmware.ARDUPILOT and (place := vehicle.terrain.next_request(now)):
            self.channel.send("TERRAIN_CHECK", lat=place[0], lon=place[1])
        if self.version is None and self._due(now, "version", _VERSION_PERIOD):
            self.command(dialect.MAV_CMD_REQUEST_MESSAGE, BY_NAME["AUTOPILOT_VERSION"].id)

    def _due(self, now: float, task: str, period: float) -> bool:
        if now - self._sent.get(task, -math.inf) < period:
            return False
        self._sent[task] = now
        return True
