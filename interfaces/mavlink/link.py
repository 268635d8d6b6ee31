"""The processor's link to its autopilot."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from avionics.inputs import Input
from avionics.traffic import TrafficReport
from interfaces.bus.messages import Output, to_map
from interfaces.mavlink.connection import Connection
from interfaces.mavlink.display import OperatorDisplay
from interfaces.mavlink.go_around import GoAroundCommander
from interfaces.mavlink.settings import LinkSettings

if TYPE_CHECKING:  # profiles import this package for its settings
    from interfaces.derivation.watch import ProfileWatch


class AutopilotLink:
    """Call `poll` and `publish` every tick. Neither blocks, and a broken line is reopened.

    `url` is udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT, tcpin:HOST:PORT or
    serial:DEVICE:BAUD. With a 32-byte `signing_key`, frames are signed and unsigned ones refused.
    The count of go-arounds is kept in the folder `state`, so that it outlasts a restart.
    A `watch` is shown the autopilot's parameters, and what it finds comes among the inputs.
    """

    def __init__(
        self,
        url: str,
        settings: LinkSettings,
        *,
        command_go_around: bool = False,
        signing_key: bytes | None = None,
        state: Path | None = None,
        watch: "ProfileWatch | None" = None,
    ) -> None:
        self._watch = watch
        self._connection = Connection(url, settings, signing_key)
        self.terrain = self._connection.telemetry.vehicle.terrain
        self._display = OperatorDisplay(self._connection.channel)
        self._commander = (
            GoAroundCommander(self._connection, settings, state) if command_go_around else None
        )

    def poll(self, now: float) -> list[Input]:
        inputs = self._connection.poll(now)
        if self._watch and self._connection.has_parameters:
            inputs += self._watch.step(now, self._connection.telemetry.vehicle.installation.values)
        if self._commander:
            self._commander.observe(inputs)
        self._act(now)
        return inputs

    def publish(self, now: float, outputs: Iterable[Output]) -> None:
        for output in outputs:
            if output.topic == "landing":
                landing = to_map(output)
                self._display.show_landing(now, landing)
                if self._commander:
                    self._commander.advise(landing)
            elif isinstance(output, TrafficReport):
                self._display.show_traffic(
                    now, output, with_tracks=self._connection.may_send_tracks
                )
        self._act(now)

    def _act(self, now: float) -> None:
        if self._commander and (news := self._commander.step(now)):
            self._display.say(now, "command", *news)
        self._display.flush(now)

    def counters(self) -> dict[str, int]:
        return {f"mavlink_{name}": count for name, count in self._connection.counters.items()}

    def close(self) -> None:
        if self._commander:
            self._commander.close()
        self._connection.channel.transport.close()
