"""Flights of ArduPlane's or PX4's own simulator, in real time, with `minima run` beside it.

Start the simulator afresh, as docs/ardupilot.md or docs/px4.md says, and give its two links:

    MINIMA_SITL_COMPANION=tcp:127.0.0.1:5762 MINIMA_SITL_GROUND=tcp:127.0.0.1:5760 pytest -s FILE
"""

import itertools
import json
import math
import os
import struct
import subprocess
import sys
import time
from contextlib import closing

import pytest
from pymavlink import mavutil
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from avionics.geodesy import GeoPoint, LocalFrame
from avionics.inputs import LandingPlan
from hil.firmware.ground_station import GroundStation, Item
from interfaces.mavlink import AutopilotLink, LinkSettings
from tests.interfaces.mavlink.rig import only

COMPANION, GROUND = (os.environ.get(f"MINIMA_SITL_{end}") for end in ("COMPANION", "GROUND"))
MINIMA = (sys.executable, "-m", "interfaces.cli")
FAULT_HEIGHT = 22.0  # m
INTRUDER = 0xABC123
# Command, then north, east and height in metres from the landing point, which is home.
CIRCUIT = (
    (mavlink.MAV_CMD_NAV_TAKEOFF, 120, 0, 20),
    (mavlink.MAV_CMD_DO_LAND_START, 0, 0, 0),
    (mavlink.MAV_CMD_NAV_WAYPOINT, 0, -160, 35),
    (mavlink.MAV_CMD_NAV_WAYPOINT, -560, -160, 35),
    (mavlink.MAV_CMD_NAV_WAYPOINT, -560, 0, 32),
    (mavlink.MAV_CMD_NAV_WAYPOINT, -430, 0, 30),
    (mavlink.MAV_CMD_NAV_LAND, 0, 0, 0),
)
ARDUPLANE_SCALE = 1.5  # of the circuit, to keep it above the rangefinder's 40 m

pytestmark = pytest.mark.skipif(
    not (COMPANION and GROUND),
    reason="set MINIMA_SITL_COMPANION and MINIMA_SITL_GROUND to a running simulator's links",
)


class RealTimeLine:
    def __init__(self, url):
        self._port = mavutil.mavlink_connection(url, autoreconnect=True)
        self.write, self.close = self._port.write, self._port.close

    @property
    def now(self):
        return time.monotonic()

    def read(self):
        self._port.select(0.05)
        try:
            return self._port.recv(4096) or b""
        except ConnectionResetError:  # a reboot; pymavlink has already dialled again
            return b""


def upload_circuit(station, stretch=1.0):
    frame, scale = LocalFrame(station.home()), stretch * (1 if station.px4 else ARDUPLANE_SCALE)
    station.upload(
        [
            Item(command)
            if command == mavlink.MAV_CMD_DO_LAND_START
            else Item(
                command,
                frame.point([east * scale, north * scale, height * scale]),
                12 if command == mavlink.MAV_CMD_NAV_TAKEOFF else 0,
            )
            for command, north, east, height in CIRCUIT
        ]
    )


def head_on_intruder(station, distance=900.0, speed=30.0):
    """A function that sends its latest ADS-B report."""
    own, start = station.latest["GLOBAL_POSITION_INT"], time.monotonic()
    frame, course = (
        LocalFrame(GeoPoint(own.lat / 1e7, own.lon / 1e7, 0)),
        math.atan2(own.vy, own.vx),
    )

    def report():
        ahead = distance - speed * (time.monotonic() - start)
        point = frame.point([ahead * math.sin(course), ahead * math.cos(course), 0])
        place = round(point.latitude_deg * 1e7), round(point.longitude_deg * 1e7)
        heading = round(math.degrees(course) * 100 + 18000) % 36000
        motion = (heading, round(speed * 100), 0)
        station.mav.adsb_vehicle_send(
            INTRUDER, *place, 1, own.alt, *motion, b"HEADON", 1, 0, 0x9F, 0
        )

    return report


def radar_target(station, distance=1500.0, speed=30.0):
    """A function that sends a radar's latest scan, as a component of the aircraft would."""
    radar = mavlink.MAVLink(station.mav.file, srcSystem=1, srcComponent=25)
    start, numbers = time.monotonic(), itertools.count()

    def scan():
        target = (distance - speed * (time.monotonic() - start), 0.0, 0.1, -speed)
        payload = struct.pack("<4BH4f", 1, next(numbers) % 256, 0, 1, 0, *target)
        radar.tunnel_send(1, 191, 0xA0D1, len(payload), payload.ljust(128, b"\0"))

    return scan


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
    with closing(RealTimeLine(GROUND)) as line:
        station = GroundStation(line)
        station.connect()
        upload_circuit(station)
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
        upload_circuit(station, stretch=2)
        station.pause(5, again=poll, every=0.02)
    upload_circuit(station)
    assert heights[-1] == pytest.approx(2 * before)


def test_radar_tracks_are_shown_only_while_the_autopilot_would_not_act_on_them(station, run):
    if not station.px4:
        station.set_parameter("AVD_ENABLE", 1)
    action, radar = "NAV_TRAFF_AVOID" if station.px4 else "AVD_F_ACTION", radar_target(station)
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
    upload_circuit(station)
    station.request_streams()
    station.pause(10)
    inputs = run.messages("health")[-1]["inputs"]
    assert inputs["attitude"]["rate"] > 20
    assert inputs["attitude"]["age"] < 0.5
    assert run.count("reboots") == 1


def test_an_intruder_then_a_faulty_approach_then_a_good_one(station, run):
    station.prepare()
    station.wait("arming", lambda: station.armed, again=station.arm)
    station.wait("climb", lambda: station.height > 15)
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
    report = head_on_intruder(station)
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
