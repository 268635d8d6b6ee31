"""A running firmware with its ground station, on the firmware's own clock."""

from collections.abc import Iterable
from typing import Any

from hil.firmware.companion import Censor
from hil.firmware.ground_station import GroundStation, Item, NoAnswerError, mavlink
from hil.firmware.process import FirmwareProcess, UnsoundFlightError
from hil.firmware.simulator import Parameters, Simulator

LATEST = 0.2  # s of simulated time within which the firmware must have taken what it is sent

_MOST_TIMELESS_READS = 5000


class Session:
    """It is the ground station's line: reading from it is what lets the firmware run."""

    def __init__(self, process: FirmwareProcess, simulator: Simulator) -> None:
        self.now = 0.0  # since the firmware's boot
        self.station = GroundStation(self, self._hear)
        self.censor = Censor()
        self.listed: dict[str, Any] = {}  # each PARAM_VALUE before the flight
        self._process, self._simulator = process, simulator
        self._timeless_reads = 0
        self._flying = False
        self._set: Parameters = {}
        self._unechoed: dict[str, float] = {}  # when each was first sent

    def prepare(self, parameters: Parameters, mission: list[Item]) -> None:
        """Start the firmware, and bring it to where it can be armed."""
        station, simulator = self.station, self._simulator
        simulator.start(self._process, parameters)
        station.connect()
        station.request_streams(["ATTITUDE", simulator.truth_message], simulator.state_rate)
        simulator.ready(station)
        station.home()
        self.listed = station.parameter_list()
        self._check_known(parameters)
        station.upload(mission)
        station.prepare()
        station.expect("MISSION_CURRENT")
        self._flying = True

    def run_to(self, moment: float) -> None:
        """Stop just short of it, so that no telemetry comes before its time."""
        while self.now < moment - 1 / self._simulator.state_rate:
            self.station.serve()
        self.check_on_time("its state", self.now - moment)
        for name, sent in self._unechoed.items():
            self.check_on_time(name, self.now - sent)

    def check_on_time(self, what: str, delay: float) -> None:
        if delay > LATEST:
            raise UnsoundFlightError(
                f"firmware {self._process.binary.path}: {what} came over {LATEST} s late in"
                " simulated time, so the flight is not scored; this computer may be too busy"
            )

    def set_parameters(self, wanted: Parameters) -> None:
        """Send those that have changed, and put back those that are no longer wanted."""
        if unknown := sorted(wanted.keys() - self.listed.keys()):
            self._process.fail(f"it has no parameter {unknown[0]}, which a fault needs")
        restored = {name: self.listed[name].param_value for name in self._set if name not in wanted}
        for name, value in (wanted | restored).items():
            if value != self._set.get(name):
                self.censor.parameters.add(name)
                self.station.send_parameter(name, float(value))
                self._unechoed.setdefault(name, self.now)
        self._set = wanted

    def read(self) -> bytes:
        self._timeless_reads += 1
        if self._timeless_reads > _MOST_TIMELESS_READS:
            self._process.fail("its clock does not run; is it the right simulator?")
        data = self._process.advance()
        if not self._flying:
            list(self.censor.frames(self._process.companion.read()))  # nobody listens yet
        return data

    def write(self, data: bytes) -> None:
        self._process.ground.write(data)

    def _hear(self, message: Any) -> None:
        number = message.get_msgId()
        if number == mavlink.MAVLINK_MSG_ID_ATTITUDE:
            self.now, self._timeless_reads = message.time_boot_ms / 1000, 0
        elif number == mavlink.MAVLINK_MSG_ID_PARAM_VALUE:
            self._unechoed.pop(message.param_id, None)

    def _check_known(self, names: Iterable[str]) -> None:
        """Both firmwares ignore an unknown name, and leave unused parameters out of the list."""
        for name in [name for name in names if name not in self.listed]:
            try:
                self.station.parameter(name)
            except NoAnswerError:
                self._process.fail(f"it has no parameter {name}")
