import os
import random
import socket
import time
from dataclasses import replace
from itertools import pairwise

import pytest
from pymavlink.dialects.v20 import ardupilotmega as dialect

from avionics.inputs import (
    AdsbReport,
    AirData,
    AltimeterRange,
    Attitude,
    AutopilotEstimate,
    Barometer,
    FlightPhase,
    FlightStatus,
    GpsFix,
    Imu,
    LandingPlan,
    RadarDetection,
    RadarScan,
)
from hil.sim.mavlink_autopilot import MavlinkAutopilot
from interfaces.errors import InputError
from interfaces.logs import read_log
from interfaces.logs.source import Source
from interfaces.mavlink import AutopilotLink, LinkSettings
from interfaces.mavlink.frames import FrameWriter
from interfaces.mavlink.mission import Firmware
from interfaces.mavlink.streams import STREAMS
from tests.interfaces.mavlink.rig import FINAL_FIX, LANDING_POINT, free_port, only

KEY = bytes(range(32))


def inject(rig, *datagrams):
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        for datagram in datagrams:
            sender.sendto(datagram, ("127.0.0.1", int(rig.urls[0].rpartition(":")[2])))


def test_every_input_arrives_at_the_rate_asked_for(make_rig, firmware):
    rig = make_rig(firmware, autopilot={"system_id": 7})
    assert only(LandingPlan, rig.run(2))[-1].final_fix == FINAL_FIX
    inputs = rig.run(4)
    rates = {
        Imu: 25,
        Attitude: 25,
        GpsFix: 5,
        AutopilotEstimate: 10,
        AltimeterRange: 10,
        AirData: 10,
    }
    for kind, rate in (rates | {FlightStatus: 1}).items():
        assert len(only(kind, inputs)) == pytest.approx(4 * rate, abs=1), kind
    assert only(Barometer, inputs)[-1].pressure == pytest.approx(95000)
    assert only(AutopilotEstimate, inputs)[-1].velocity == pytest.approx(rig.aircraft.velocity)
    assert rig.now - only(Attitude, inputs)[-1].time < 0.05


def test_the_phase_follows_the_autopilot(make_rig, firmware):
    rig = make_rig(firmware)
    rig.run(2)
    for phase in (FlightPhase.LANDING, FlightPhase.ON_GROUND):
        rig.aircraft.phase = phase
        assert only(FlightStatus, rig.run(0.3))[-1].phase is phase


def test_traffic_and_a_scan_of_several_frames_arrive(make_rig, firmware):
    rig = make_rig(firmware)
    rig.run(1)
    scan = RadarScan(rig.now - 0.1, tuple(RadarDetection(100.0 + i, 0.5, -0.25) for i in range(20)))
    report = AdsbReport(rig.now, 0xABC123, 47.01, 8.01, 900.0, True, 1.0, 45.0, -2.0, "TEST1")
    rig.autopilot.send(rig.now, [scan, report])
    inputs = rig.link.poll(rig.now) + rig.run(0.1)
    [received], [heard, *_] = only(RadarScan, inputs), only(AdsbReport, inputs)
    assert received.detections == scan.detections
    assert received.time == pytest.approx(scan.time, abs=0.005)
    assert replace(heard, time=report.time, course=round(heard.course, 3)) == report


def _longest_wait_for_25_aircraft(rig):
    heard = {icao: [rig.now] for icao in range(1, 26)}
    for _ in range(12):
        rig.autopilot.send(rig.now, [AdsbReport(rig.now, n, 47.01, 8.01, 900.0) for n in heard])
        for report in only(AdsbReport, rig.run(1)):
            heard[report.icao].append(report.time)
    return max(b - a for times in heard.values() for a, b in pairwise([*times, rig.now]))


def test_each_of_25_aircraft_is_heard_every_second_because_the_rate_is_asked_for(make_rig):
    rig = make_rig()
    rig.run(1)
    assert _longest_wait_for_25_aircraft(rig) < 1.2


def test_unasked_the_stand_in_takes_5_s_over_them_as_arduplane_does(make_rig, monkeypatch):
    monkeypatch.delitem(STREAMS[Firmware.ARDUPILOT], "ADSB_VEHICLE")
    rig = make_rig()
    rig.run(1)
    assert _longest_wait_for_25_aircraft(rig) == pytest.approx(5, abs=0.3)


def test_the_traffic_rate_returns_after_a_ground_station_has_stopped_it(make_rig):
    rig = make_rig()
    rig.run(10)
    rig.autopilot.periods["ADSB_VEHICLE"] = float("inf")
    assert _longest_wait_for_25_aircraft(rig) < 4.5


def test_rates_are_asked_for_again_when_a_ground_station_overrides_them(make_rig):
    rig = make_rig()
    rig.run(2)
    rig.autopilot.periods["ATTITUDE"] = 0.25
    rig.run(7)
    assert rig.autopilot.periods["ATTITUDE"] == 0.04


@pytest.mark.parametrize(("fix", "within"), [(None, 2), (replace(FINAL_FIX, altitude=560.0), 21)])
def test_a_mission_edit_is_noticed(make_rig, firmware, fix, within):
    rig = make_rig(firmware)
    rig.run(2)
    rig.autopilot.send(rig.now, [LandingPlan(rig.now, fix, LANDING_POINT)])
    plan = only(LandingPlan, rig.run(within))[-1]
    assert (plan.final_fix, plan.landing_point) == (fix, LANDING_POINT)


@pytest.mark.parametrize(
    ("firmware", "phase"), [("px4", FlightPhase.IN_AIR), ("ardupilot", FlightPhase.LANDING)]
)
def test_an_unannounced_edit_shows_by_its_checksum_or_as_the_landing_begins(
    make_rig, firmware, phase
):
    rig, fix = make_rig(firmware), replace(FINAL_FIX, altitude=560.0)
    rig.run(2)
    rig.autopilot.send(rig.now, [LandingPlan(rig.now, fix, LANDING_POINT)])
    rig.aircraft.phase = phase
    assert only(LandingPlan, rig.run(2))[-1].final_fix == fix


def test_it_joins_the_vehicles_system_and_changes_to_command_int_if_told(make_rig):
    rig = make_rig(autopilot={"system_id": 7})
    rig.run(2)
    channel = rig.autopilot._channel
    channel.send("COMMAND_ACK", command=511, result=dialect.MAV_RESULT_COMMAND_INT_ONLY)
    rig.run(2, autopilot=False)
    heard = [message for message, _ in channel.receive(rig.now)]
    assert {(message.system, message.component) for message in heard} == {(7, 191)}
    beats = {message.fields[1:3] for message in heard if message.name == "HEARTBEAT"}
    assert beats == {(dialect.MAV_TYPE_ONBOARD_CONTROLLER, dialect.MAV_AUTOPILOT_INVALID)}
    assert [message.name for message in heard if "COMMAND" in message.name][-1] == "COMMAND_INT"


def test_the_mission_comes_through_a_lossy_link(make_rig):
    rig, chance = make_rig(), random.Random(1)
    transport = rig.autopilot._channel.transport
    write = transport.write
    transport.write = lambda data: chance.random() < 0.4 or write(data)
    assert only(LandingPlan, rig.run(20))[-1].landing_point == LANDING_POINT


def test_a_final_above_terrain_waits_for_the_autopilots_terrain_and_follows_it(make_rig):
    rig = make_rig()
    rig.autopilot.mission[2:] = [replace(item, frame=10) for item in rig.autopilot.mission[2:]]
    assert only(LandingPlan, rig.run(5)) == []
    for ground in (530.0, 531.0):
        rig.autopilot.terrain_altitude = ground
        plan = only(LandingPlan, rig.run(5))[-1]
        assert (plan.landing_point.altitude, plan.final_fix.altitude) == (ground, ground + 40)


def test_a_reboot_is_survived(make_rig, firmware):
    rig = make_rig(firmware)
    rig.run(3)
    rig.autopilot.reboot(rig.now)
    rig.run(3)
    attitudes = only(Attitude, rig.run(1))
    assert len(attitudes) == pytest.approx(25, abs=1)
    assert rig.now - attitudes[-1].time < 0.05
    assert rig.count("reboots") == 1


def test_a_backlog_keeps_its_age(make_rig):
    rig = make_rig()
    rig.run(3)
    stalled = rig.now
    rig.run(1, link=False)
    rig.now += 0.5
    inputs = rig.link.poll(rig.now)
    assert len(only(AirData, inputs)) >= 9
    assert all(stalled - 0.01 <= item.time <= stalled + 1.01 for item in inputs)


def test_an_old_backlog_is_dropped(make_rig):
    rig = make_rig()
    rig.run(3)
    rig.run(1, link=False)
    assert only((Attitude, AirData, GpsFix), rig.link.poll(rig.now + 5)) == []
    assert rig.count("stale") > 50


def test_garbage_and_a_flood_are_counted_and_cost_no_telemetry(make_rig):
    rig, chance = make_rig(), random.Random(2)
    rig.run(2)
    stranger, attitudes = FrameWriter(9, 1), []
    for _ in range(100):
        flood = b"".join(stranger.frame("ATTITUDE", roll=3.0) for _ in range(40))
        rig.run(0.02, link=False)
        inject(rig, chance.randbytes(30_000), flood, b"\xfe" * 2000, b"\xfd\xff\0")
        attitudes += only(Attitude, rig.link.poll(rig.now))
    assert len(attitudes) == 50
    assert {round(attitude.roll, 3) for attitude in attitudes} == {0.1}
    assert min(map(rig.count, ["bad_frames", "dropped_bytes", "over_rate"])) > 0
    rig.advise("GO_AROUND")
    assert rig.texts, "replies must still go to the autopilot"


def test_the_profile_chooses_among_vehicles(make_rig):
    rig = make_rig(autopilot={"system_id": 2}, settings={"system_id": 2})
    other = FrameWriter(1, 1)
    inject(rig, other.frame("HEARTBEAT", type=1, autopilot=3), other.frame("ATTITUDE", roll=3.0))
    assert {round(attitude.roll, 3) for attitude in only(Attitude, rig.run(1))} == {0.1}


@pytest.mark.parametrize(
    ("key", "refusal"), [(KEY, None), (None, "unsigned_frames"), (KEY[::-1], "bad_signatures")]
)
def test_with_a_key_only_frames_signed_with_it_are_used(make_rig, key, refusal):
    rig = make_rig(signing_key=KEY, autopilot={"signing_key": key})
    inputs = rig.run(2)
    if refusal:
        assert inputs == []
        assert rig.count(refusal) > 0
    else:
        assert only(LandingPlan, inputs)


def until(condition, step):
    """Streams deliver when the kernel pleases, so step until they have."""
    for _ in range(2000):
        if condition(step()):
            return
        time.sleep(0.001)
    pytest.fail("it never happened")


def test_tcp_reconnects_after_the_autopilot_closes(make_rig):
    port = free_port(socket.SOCK_STREAM)
    rig = make_rig(urls=(f"tcp:127.0.0.1:{port}", f"tcpin:127.0.0.1:{port}"))
    until(lambda inputs: only(LandingPlan, inputs), lambda: rig.run(0.02))
    rig.autopilot.close()
    rig.run(4, autopilot=False)
    assert rig.count("link_losses") == 1
    rig.autopilot = MavlinkAutopilot(rig.urls[1])
    until(lambda inputs: len(only(Attitude, inputs)) >= 4, lambda: rig.run(0.2))


def test_a_serial_port_may_be_unplugged_and_plugged_in_again(tmp_path):
    device, writer, now = tmp_path / "ttyAutopilot", FrameWriter(1, 1), 0.0

    def plug():
        master, slave = os.openpty()
        device.symlink_to(os.ttyname(slave))
        os.close(slave)
        return master

    def step(master=None):
        nonlocal now
        now += 0.1
        if master:
            attitude = writer.frame("ATTITUDE", time_boot_ms=round(now * 1000))
            os.write(master, writer.frame("HEARTBEAT", type=1, autopilot=3) + attitude)
        return only(Attitude, link.poll(now))

    master = plug()
    link = AutopilotLink(f"serial:{device}:921600", LinkSettings())
    until(bool, lambda: step(master))
    os.close(master)
    device.unlink()
    assert not any(step() for _ in range(50))
    master = plug()
    until(bool, lambda: step(master))
    link.close()
    os.close(master)


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("flight.tlog", "not a MAVLink address"),
        ("udpin:127.0.0.1:99999", "not a MAVLink address"),
        ("serial:{folder}/absent:57600", "No such file"),
        ("{folder}/script", "cannot open"),
    ],
)
def test_a_bad_address_is_named(tmp_path, url, words):
    (tmp_path / "script").write_text("#!/bin/sh\n")
    with pytest.raises(InputError, match=words):
        AutopilotLink(url.format(folder=tmp_path), LinkSettings())


@pytest.mark.parametrize("name", ["arduplane_02_wind_01", "px4_flight"])
def test_real_firmwares_frames_give_live_what_they_give_in_a_log(shared, make_rig, name):
    path, rig, live = shared / f"data/sitl/{name}.tlog.gz", make_rig(), []
    records = Source(path).head(300_000)
    while len(records) > 300:
        end = 8 + 12 + records[9]
        inject(rig, records[8:end])
        now, records = int.from_bytes(records[:8]) / 1e6, records[end:]
        live += rig.link.poll(now)
    logged = [item for arrival, item in read_log(path) if arrival <= now]
    for kind in (GpsFix, Imu, AltimeterRange, AirData, LandingPlan):
        assert len(only(kind, live)) == pytest.approx(len(only(kind, logged)), rel=0.02), kind
    assert only(LandingPlan, live)
