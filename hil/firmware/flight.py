"""One approach of the real firmware, judged by its simulator's truth."""

import math
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any

from avionics.geodesy import LocalFrame, wrap_angle
from avionics.inputs import Input
from avionics.landing.runway import configured_runway
from avionics.processor import TICK
from hil.firmware.ardupilot import ArduPlane
from hil.firmware.circuit import circuit, landing_point
from hil.firmware.companion import SIMULATOR_PARAMETERS, Companion
from hil.firmware.conditions import PERIOD, State, Surroundings
from hil.firmware.ground_station import mavlink
from hil.firmware.process import FirmwareProcess, UnsoundFlightError
from hil.firmware.px4 import Px4
from hil.firmware.recording import Recording
from hil.firmware.session import Session
from hil.firmware.simulator import BOOT_TIME, Simulator
from hil.judging.judge import Judge, Place
from hil.loop.flight import JudgedFlight
from hil.sim.firmware_settings import Binary
from hil.sim.scenario import Scenario
from hil.sim.truth import Touchdown
from interfaces.derivation.derived import Derived
from interfaces.mavlink.installation import parameter_value
from interfaces.mavlink.mission import Firmware
from interfaces.terrain.survey import TerrainSurvey

SIMULATORS: dict[str, type[Simulator]] = {"ardupilot": ArduPlane, "px4": Px4}

_PERIOD_TICKS = round(PERIOD / TICK)
_PATH_TICKS = 5
_ARMING_TICKS = round(3.0 / TICK)  # between tries, and from the last to the launch
_STANDING = 3.0  # s before arming, in which the companion asks for its streams and the mission
_LONGEST_TAKE_OFF = 90.0  # s
_AIRBORNE, _CONTACT = 3.0, 0.02  # m
_ROLL_OUT = 5.0  # s
_ABANDONED = 30.0  # s after the autopilot has left the final, by when any go-around is judged


class FirmwareFlight(JudgedFlight):
    """It begins on the ground. Its `time` counts from when the companion is connected."""

    def __init__(self, scenario: Scenario, seed: int, binary: Binary, record: Path | None) -> None:
        self._scenario, self._seed = scenario, seed
        self._simulator = simulator = SIMULATORS[scenario.simulator](scenario)
        landing = scenario.load_profile().landing  # which no parameter changes
        self.judge = Judge(landing.limits)
        self._surroundings = Surroundings(scenario, landing.weather.shear_limit, seed)
        self._frame = LocalFrame(landing_point(scenario))
        self._runway = configured_runway(scenario.runway, self._frame)
        self._recording = Recording(record) if record else None
        self._ticks = 0
        self._launched = self._airborne = False
        self._inbound: float | None = None  # when it turned towards the final
        self._on_final = math.inf  # when it last was
        mission = simulator.mission(circuit(scenario))
        at_rest = simulator.parameters(self._surroundings.at_rest(), {})
        binary.check_unchanged()
        with ExitStack() as stack:
            self._process = FirmwareProcess(binary, simulator.socket_kind)
            stack.callback(self._process.close)
            self._session = session = Session(self._process, simulator)
            session.prepare(simulator.setup() | scenario.firmware.parameters | at_rest, mission)
            listed = {
                n: m for n, m in session.listed.items() if not n.startswith(SIMULATOR_PARAMETERS)
            }
            self.profile = profile = scenario.load_profile(
                _derived(listed, px4=session.station.px4)
            )
            self._survey = TerrainSurvey(profile)
            stack.pop_all()
        self._station, self._start = session.station, session.now
        last = [item.command for item in mission].index(mavlink.MAV_CMD_NAV_LAND)
        self._final_fix = last - self._station.px4  # its number in the autopilot
        self._ground = 0.0
        self._state = self._truth()
        self._ground = self._state.height
        link = (scenario.link, seed, 0.0)
        self._companion = Companion(
            self._process.companion, session.censor, profile.link, link, self._recording
        )
        if self._recording:
            self._recording.add_parameters(0.0, list(listed.values()))

    @property
    def time(self) -> float:
        return self._ticks * TICK

    @property
    def finished(self) -> bool:
        if touchdown := self.judge.touchdown:
            return self.time > touchdown.time + _ROLL_OUT
        abandoned = self.judge.go_around_time is None and self.time > self._on_final + _ABANDONED
        return self.judge.is_settled or abandoned or self.time > self._scenario.duration

    @property
    def onset(self) -> float | None:
        if self._scenario.terrain.elevation_error:
            return 0.0
        return self._surroundings.onset

    def step(self) -> list[Input]:
        self._ticks += 1
        self._session.run_to(self._start + self.time)
        inputs = self._companion.poll(self.time)
        inputs = self._survey.update(self.time, inputs, self._companion.terrain)
        self._follow_orders()
        self._follow_mission()
        self._observe()
        if self._ticks % _PERIOD_TICKS == 0 and self.judge.touchdown is None:
            inbound = self._inbound is not None
            conditions = self._surroundings.update(self.time, self._state, inbound=inbound)
            self._session.set_parameters(
                self._simulator.parameters(conditions, self._station.latest)
            )
            self._companion.silent = conditions.silent
        return inputs

    def go_around(self) -> None:
        if self.judge.touchdown is None:
            self._companion.go_around(self.time)

    def accident(self) -> str | None:
        """This also completes the recording."""
        accident = super().accident()
        if self._inbound is None:
            raise UnsoundFlightError(
                f"scenario {self._scenario.name}: the aircraft never reached the final."
                f" {self.judge.ending}"
            )
        if self._recording:
            while not self.finished:
                self.step()
            self._recording.save(self._outcome())
        return accident

    def close(self) -> None:
        self._process.close()

    def _follow_orders(self) -> None:
        ordered, answers, judge = self._companion.ordered, self._companion.answers, self.judge
        if len(ordered) > len(answers):
            self._session.check_on_time("the go-around", self.time - ordered[len(answers)])
        if judge.go_around_time is None and judge.touchdown is None and True in answers:
            judge.go_around_time = ordered[answers.index(True)]

    def _follow_mission(self) -> None:
        station = self._station
        if not self._launched and self.time >= _STANDING and self._ticks % _ARMING_TICKS == 0:
            self._launched = station.armed
            if self._launched:
                self._simulator.launch(station)
            else:
                station.arm()
        if not self._airborne and self.time > _LONGEST_TAKE_OFF:
            self._process.fail(f"the aircraft does not take off{station.last_words}")
        if self._inbound is None and station.latest["MISSION_CURRENT"].seq >= self._final_fix:
            self._inbound = self.time
        if station.landing:
            self._on_final = self.time

    def _observe(self) -> None:
        before, self._state = self._state, self._truth()
        state, judge = self._state, self.judge
        self._airborne |= state.height > _AIRBORNE
        if not self._airborne or judge.touchdown is not None:
            return
        if state.height <= _CONTACT:  # the ground has by now levelled it and stopped its descent
            roll, pitch, heading = before.attitude
            attitude = (roll, pitch, wrap_angle(heading - self._runway.course))
            sink = -before.velocity[2]
            judge.touchdown = Touchdown(self.time, state.along, state.right, sink, attitude)
        if self._ticks % _PATH_TICKS == 0 and self._inbound is not None:
            # The simulators fly a stall themselves, so it is judged by how it ends.
            place = Place(self.time, state.along, state.right, state.height)
            judge.observe(place, climbing=state.velocity[2] > 0, stalled=False)

    def _truth(self) -> State:
        truth = self._simulator.truth(self._station.latest[self._simulator.truth_message])
        along, right = self._runway.offset(self._frame.position(truth.place))
        height = truth.place.altitude - self._ground
        return State(along, right, height, truth.velocity, truth.attitude)

    def _outcome(self) -> dict[str, Any]:
        judge, onset = self.judge, self.onset
        return {
            "log_start": BOOT_TIME,
            "onset": onset,
            "onset_height": None if onset is None else judge.height_at(onset),
            "go_around": judge.go_around_time,
            "touchdown": judge.touchdown and asdict(judge.touchdown),
            "accident": judge.accident and judge.accident.kind,
            "seed": self._seed,
            "scenario": self._scenario.model_dump(mode="json", exclude_defaults=True),
        }


def _derived(listed: dict[str, Any], *, px4: bool) -> Derived | None:
    firmware = Firmware.PX4 if px4 else Firmware.ARDUPILOT
    values = {n: parameter_value(firmware, m.param_value, m.param_type) for n, m in listed.items()}
    return Derived.of(values, "the firmware")
