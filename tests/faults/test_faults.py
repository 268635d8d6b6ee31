"""Faults on final, against the real process.

Each begins after a CONTINUE and must end in a fresh one. `Rig.stop` then checks every CONTINUE.
"""

import hashlib
import os
import resource
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
import zmq

from avionics.inputs import Barometer, RadarScan
from interfaces.runtime.recording import Recording
from interfaces.runtime.verification import verified_ticks
from tests.faults import wiring
from tests.faults.rig import Rig, Wiring, is_running

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")

ESSENTIAL = ("gps_fix", "attitude", "autopilot_estimate")
EVERY_SENSOR = tuple(kind for kind, _ in wiring.SENSORS.values())
DURATION = 4.0
SLACK = 0.3  # s, for samples that were on their way when a fault began


@contextmanager
def on_final(rig, fault=None, room=DURATION + 5):
    """Yields the time at which the fault began."""
    rig.until_continue(room)
    rig.wiring = fault or Wiring()
    yield time.monotonic()
    rig.wiring = Wiring()
    wait = rig.until_continue()
    print(f"{type(fault).__name__ if fault else 'Fault'}: CONTINUE again after {wait:.1f} s")
    rig.check_every_continue()


def check_no_continue(rig, after):
    """None from a snapshot later than `after`; and something else was said in its place."""
    rig.until(lambda: rig.since(after + 2 * rig.profile.period, "landing"))
    continuing = [m for m in rig.since(after, "landing") if m["advisory"] == "CONTINUE"]
    assert not [m for m in continuing if m["assessed_at"] > after]
    assert rig.newest("landing")["advisory"] in ("GO_AROUND", "UNAVAILABLE", "IDLE")


def lose_inputs(rig, fault):
    with on_final(rig, fault) as start:
        check_no_continue(rig, start + rig.profile.navigation.stale_after + SLACK)
        rig.until(lambda: rig.newest("health")["inputs"]["gps_fix"]["silent"])


def lose_assessor(rig, how):
    with on_final(rig):
        restarts = rig.counter("assessor_restarts")
        (child,) = rig.children
        os.kill(child, how)
        start = time.monotonic()
        rig.until(lambda: rig.counter("assessor_restarts") > restarts and not is_running(child))
    # No new process is at work within a second, so the last result must have been let expire.
    fallbacks = [m for m in rig.since(start, "landing") if m["assessed_at"] is None]
    assert fallbacks[0]["advisory"] in ("GO_AROUND", "UNAVAILABLE")
    assert fallbacks[0]["risk_upper"] == 1


def flood_and_garble(rig, seconds):
    with on_final(rig, wiring.Flooded()):
        rig.fly(seconds)
    with on_final(rig, wiring.Garbage()):
        rig.fly(seconds)
        names = ["bus_unreadable", "inputs_not_finite", "inputs_from_the_future"]
        rig.until(lambda: all(map(rig.counter, [*names, "mavlink_bad_frames"])))


def check_replay(rig):
    """What the subscriber heard is in the recording, and is computed again exactly."""
    ticks = verified_ticks(Recording(rig.recording))
    recorded = [message for tick in ticks for message in tick.messages]
    for message in rig.heard["landing"]:
        assert {key: value for key, value in message.items() if key != "heard"} in recorded


def test_the_core_faults_one_after_another(tmp_path):
    with Rig(tmp_path, height=50, intruders=2, on_bus=(RadarScan, Barometer)) as rig:
        flood_and_garble(rig, 1.0)
        lose_inputs(rig, wiring.Silent())
        lose_assessor(rig, signal.SIGKILL)
        rig.stop()
    check_replay(rig)


@pytest.mark.validate
@pytest.mark.parametrize("sensor", wiring.SENSORS)
def test_each_fault_of_a_sensor(tmp_path, sensor):
    with Rig(tmp_path, height=90 if sensor != "altimeter_range" else 38, intruders=5) as rig:
        with on_final(rig, wiring.Silent(sensor)) as start:
            rig.until(lambda: rig.newest("health")["inputs"][sensor]["age"] > DURATION - 1)
            if sensor in ESSENTIAL:
                check_no_continue(rig, start + rig.profile.navigation.stale_after + SLACK)
        for fault in (wiring.Delayed, wiring.Duplicated, wiring.Reordered, wiring.Frozen):
            with on_final(rig, fault(sensor)):
                rig.fly(DURATION)
        rig.stop()


@pytest.mark.validate
@pytest.mark.parametrize("on_bus", [(), EVERY_SENSOR], ids=["mavlink", "bus"])
def test_each_fault_of_a_whole_link(tmp_path, on_bus):
    with Rig(tmp_path, height=100, intruders=5, on_bus=on_bus) as rig:
        lose_inputs(rig, wiring.Silent())
        lose_inputs(rig, wiring.Delayed(seconds=3.0))
        for fault in (wiring.Delayed, wiring.Duplicated, wiring.Reordered):
            with on_final(rig, fault()):
                rig.fly(DURATION)
        rig.stop()
    check_replay(rig)


@pytest.mark.validate
@pytest.mark.parametrize("on_bus", [RadarScan, EVERY_SENSOR], ids=["mavlink", "bus"])
def test_garbage_and_a_flood(tmp_path, on_bus):
    with Rig(tmp_path, height=70, intruders=50, on_bus=on_bus) as rig:
        flood_and_garble(rig, 2 * DURATION)
        assert rig.counter("bus_over_rate")
        rig.stop()


@pytest.mark.validate
def test_the_assessor_stopped_and_killed(tmp_path):
    with Rig(tmp_path, height=90) as rig:
        for how in (signal.SIGSTOP, signal.SIGKILL, signal.SIGSTOP):
            lose_assessor(rig, how)
        rig.stop()
    check_replay(rig)


@pytest.mark.validate
def test_the_loop_itself_stopped(tmp_path):
    with Rig(tmp_path) as rig:
        with on_final(rig):
            rig.process.send_signal(signal.SIGSTOP)
            rig.fly(DURATION)
            assert rig.newest("health")["valid_until"] < time.monotonic()
            rig.process.send_signal(signal.SIGCONT)
        rig.until(lambda: rig.counter("missed_ticks") >= 0.95 * DURATION * 50)
        rig.stop()
    check_replay(rig)


@pytest.mark.validate
def test_a_stalled_subscriber_and_terminal(tmp_path):
    with Rig(tmp_path, height=90, intruders=50) as rig, zmq.Context() as context:
        with context.socket(zmq.SUB) as stalled, on_final(rig):
            stalled.rcvhwm, stalled.rcvbuf = 1, 1024
            stalled.subscribe(b"")
            stalled.connect(rig.ready["bus_outputs"])
            rig.until(lambda: rig.counter("console_dropped") > 100)
        rig.stop()


@pytest.mark.validate
def test_a_full_disk(tmp_path):
    """The limit on a file's size makes writes fail as a full disk does, and can be lifted."""
    with Rig(tmp_path) as rig:
        with on_final(rig):
            limits = resource.prlimit(rig.process.pid, resource.RLIMIT_FSIZE)
            full = (rig.recording.stat().st_size + 100, limits[1])
            resource.prlimit(rig.process.pid, resource.RLIMIT_FSIZE, full)
            rig.until(lambda: rig.newest("health")["recorder"] == "FAILED")
            rig.fly(DURATION)
            rig.until_continue()
            resource.prlimit(rig.process.pid, resource.RLIMIT_FSIZE, limits)
        rig.until(lambda: rig.newest("health")["recorder"] == "RECORDING")
        rig.stop()
    check_replay(rig)


@pytest.mark.validate
def test_a_kill_costs_under_a_second_and_leaves_no_child(tmp_path):
    with Rig(tmp_path) as rig:
        rig.until_continue()
        (child,) = rig.children
        os.kill(child, signal.SIGSTOP)  # so that it cannot notice for itself
        rig.process.kill()
        killed = time.monotonic()
        while is_running(child):
            assert time.monotonic() < killed + 30
            time.sleep(0.05)
    recording = Recording(rig.recording)
    *_, last = verified_ticks(recording)
    assert killed - last.time < 1.0
    assert "not closed" in recording.warnings[0]


@pytest.mark.validate
@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_steps_of_the_wall_clock(tmp_path):
    """Only the processor's view of the clock steps, through a preloaded library."""
    library, offset = tmp_path / "wall_clock.so", tmp_path / "offset"
    source = Path(__file__).with_name("wall_clock.c")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source], check=True)
    env = {"LD_PRELOAD": str(library), "WALL_CLOCK_OFFSET": str(offset)}
    offset.write_text("-86400")
    probe = [sys.executable, "-c", "import time; print(time.time())"]
    assert float(subprocess.check_output(probe, env=os.environ | env)) < time.time() - 86_000
    with Rig(tmp_path, env=env) as rig:
        for step in ("86400", "-86400"):
            with on_final(rig) as start:
                offset.write_text(step)
                rig.fly(DURATION)
                times = [message["time"] for message in rig.since(start, "health")]
                assert len(times) >= DURATION - 2
                assert times[-1] < time.monotonic()
        rig.stop()


@pytest.mark.validate
def test_with_a_key_unsigned_frames_are_refused_and_the_key_is_kept(tmp_path):
    phrase = "a phrase for one aircraft"
    key = hashlib.sha256(phrase.encode()).digest()
    (tmp_path / "key").write_text(phrase)

    class Unsigned(Wiring):
        def frame(self, frame):
            return [wiring.unsigned(frame)]

    with Rig(tmp_path, "--mavlink-key", tmp_path / "key", signing_key=key) as rig:
        lose_inputs(rig, Unsigned())
        assert rig.counter("mavlink_unsigned_frames") > 100
        rig.stop()
        printed = rig.process.stdout.read() + rig.errors.read_bytes()
    recording = Recording(rig.recording)
    stored = repr([recording.header, *recording.ticks()]).encode() + rig.recording.read_bytes()
    for secret in (key, key.hex().encode(), repr(key).encode(), phrase.encode()):
        assert secret not in printed + stored


@pytest.mark.validate
def test_systemd_hears_readiness_the_watchdog_and_the_stop(tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0minima-test-{os.getpid()}")
        systemd.settimeout(60)
        with Rig(tmp_path, env={"NOTIFY_SOCKET": f"@minima-test-{os.getpid()}"}) as rig:
            for expected in (b"READY=1", b"WATCHDOG=1"):
                while systemd.recv(100) != expected:
                    pass
            rig.stop()
            while systemd.recv(100) != b"STOPPING=1":
                pass
