"""Flights of ArduPlane's or PX4's own simulator, in real time, with `minima run` beside it.

Start the simulator afresh, as docs/ardupilot.md or docs/px4.md says, and give its two links:

    MINIMA_SITL_COMPANION=tcp:127.0.0.1:5762 MINIMA_SITL_GROUND=tcp:127.0.0.1:5760 pytest -s FILE
"""

import json
import os
import subprocess
import sys
import time
from contextlib import closing

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from avionics.inputs import LandingPlan
from interfaces.mavlink import AutopilotLink, LinkSettings
from tests.interfaces.mavlink.ground_station import INTRUDER, GroundStation
from tests.interfaces.mavlink.rig import only

COMPANION, GROUND = (os.environ.get(f"MINIMA_SITL_{end}") for end in ("COMPANION", "GROUND"))
MINIMA = (sys.executable, "-m", "interfaces.cli")
FAULT_HEIGHT = 22.0  # m

pytestmark = pytest.mark.skipif(
    not (COMPANION and GROUND),
    reason="set MINIMA_SITL_COMPANION and MINIMA_SITL_GROUND to a running simulator's links",
)


class Run:
    """`minima run --command go-around`, and what it has published."""

    def __init__(self, profile, folder):
        self._path = folder / "outputs.jsonl"
        options = ["--profile", profile, "--command", "go-around", "--json", "--record", folder]
        for side in ("inputs", "outputs"):
            options += [f"--bus-{side}", "tcp://127.0.0.1:*"]
        with self._path.open("w") as output:
            self._process = subprocess.Popen([*MINIMA, "run", COMPANION, *options], stdout=output)
        self._output = self._path.open("rb")
        self._rest, self._messages = b"", []

    def messages(self, topic):
        assert self._process.poll() is None
        *lines, self._rest = (self._rest + self._output.read()).split(b"\n")
        self._messages += map(json.loads, lines)
        return [message for message in self._messages if message["topic"] == topic]

    def advice(self):
        return [message for message in self.messages("landing") if message["advisory"] != "IDLE"]

    def count(self, name):
        return self.messages("health")[-1]["counters"].get(f"mavlink_{name}", 0)

    def close(self):
        self._process.terminate()
        self._process.wait(20)
        self._output.close()


@pytest.fixture(scope="module")
def station():
    with closing(GroundStation(GROUND)) as station:
        station.upload_circuit()
        yield station


@pytest.fixture
def profile(station):
    return "px4-sih" if station.px4 else "small-plane"


@pytest.fixture
def run(station, profile, tmp_path):
    station.texts.clear()
    with closing(Run(profile, tmp_path)) as run:
        station.wait("start of minima run", lambda: run.messages("ready"), 600)
        yield run
    print(*station.texts, sep="\n")


def test_check_passes(station, profile):
    with subprocess.Popen([*MINIMA, "check", COMPANION, "--profile", profile]) as check:
        station.wait("end of minima check", lambda: check.poll() is not None)
    assert check.returncode == 0


def test_an_edit_that_keeps_the_item_count_is_noticed(station):
    refresh = 3600 if station.px4 else 3  # PX4 sends a checksum; ArduPlane must be asked
    heights = []
    with closing(AutopilotLink(COMPANION, LinkSettings(mission_refresh=refresh))) as link:

        def poll():
            plans = only(LandingPlan, link.poll(time.monotonic()))
            heights.extend(p.final_fix.altitude - p.landing_point.altitude for p in plans)

        station.pause(5, again=poll, every=0.02)
        before = heights[-1]
        station.upload_circuit(stretch=2)
        station.pause(5, again=poll, every=0.02)
    station.upload_circuit()
    assert heights[-1] == pytest.approx(2 * before)


def test_radar_tracks_are_shown_only_while_the_autopilot_would_not_act_on_them(station, run):
    if not station.px4:
        station.set_parameter("AVD_ENABLE", 1)
    action, radar = "NAV_TRAFF_AVOID" if station.px4 else "AVD_F_ACTION", station.radar_target()
    station.wait("track", lambda: "RDR1" in station.traffic, 30, again=radar, every=0.2)
    station.set_parameter(action, 4)
    station.pause(16, again=radar, every=0.2)  # ArduPlane repeats a silent track for 5 s
    silence = time.monotonic() - max(station.traffic.values())
    station.set_parameter(action, 1)
    assert silence > 3
    assert [track["icao"] for track in run.messages("traffic")[-1]["tracks"]] == [None]


def test_a_reboot_is_survived(station, run):
    if station.px4:
        pytest.skip("only ArduPlane's simulator is rebooted by command")
    station.pause(3)
    station.command(mavlink.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN, 1)
    station.wait("reboot", lambda: run.count("reboots"))
    station.upload_circuit()
    station.request_streams()
    station.pause(10)
    inputs = run.messages("health")[-1]["inputs"]
    assert inputs["attitude"]["rate"] > 20
    assert inputs["attitude"]["age"] < 0.5
    assert run.count("reboots") == 1


def test_an_intruder_then_a_faulty_approach_then_a_good_one(station, run):
    station.take_off()
    start, uptime = time.monotonic(), station.uptime
    meet_an_intruder(station, run)
    station.wait("landing", lambda: station.landing, 180)
    pace = (station.uptime - uptime) / (time.monotonic() - start)
    assert pace > 0.97, "the simulator fell behind real time, which looks like a GPS fault"
    go_around_from_a_fault(station, run)
    land_untouched(station, run)


def meet_an_intruder(station, run):
    station.wait("downwind leg", lambda: station.latest["GLOBAL_POSITION_INT"].vx < -1200)
    station.pause(4)
    assert not station.heard("Minima")
    report = station.head_on_intruder()
    station.wait("warning", lambda: station.heard("Minima: TRAFFIC"), 25, again=report, every=1)
    station.pause(4, again=report, every=1)
    [track] = run.messages("traffic")[-1]["tracks"]
    assert track["icao"] == INTRUDER
    assert track["level"] > 0
    assert station.values["Traffic"] > 0


def go_around_from_a_fault(station, run):
    # A crosswind of four fifths of the airspeed, or a rangefinder that reads 10 m long.
    fault, size = ("SIH_WIND_E", 8.5) if station.px4 else ("SIM_SONAR_POS_Z", -10.0)
    station.wait("final", lambda: station.landing and station.height < FAULT_HEIGHT)
    assert run.advice()[-1]["advisory"] == "CONTINUE"
    heights = []

    def gone_around():
        heights.append(station.height)
        return station.heard("Minima: go-around confirmed")

    station.set_parameter(fault, size)
    station.wait("go-around", gone_around, 45)
    station.set_parameter(fault, 0.0)
    station.wait("climb", lambda: gone_around() and station.height > 28, 30)
    first = next(advice for advice in run.advice() if advice["advisory"] == "GO_AROUND")
    print(f"Go-around at {first['height']:.1f} m, lowest {min(heights):.1f} m: {first['reason']}")
    assert first["reason"].startswith("risk of"), "the cause was a late result, not the fault"
    assert min(heights) > 1
    assert station.heard("Minima: GO AROUND")


def land_untouched(station, run):
    if station.px4:  # it circles until the operator resumes the mission
        station.fly_mission()
    earlier = len(run.advice())
    station.wait("second final", lambda: station.landing, 240)
    station.wait("touchdown", lambda: station.height < 1 or not station.landing, 90)
    assert station.height < 1, run.advice()[-1]
    station.wait("disarming", lambda: not station.armed, 90)
    heights = [advice["height"] for advice in run.advice()[earlier:]]
    assert max(heights) < heights[0] + 5, "the second approach was a steep one"
    advisories = [advice["advisory"] for advice in run.advice()[earlier:]]
    assert "CONTINUE" in advisories
    assert set(advisories) <= {"CONTINUE", "UNAVAILABLE"}
    assert run.count("go_arounds_commanded") == run.count("go_arounds_confirmed") == 1
