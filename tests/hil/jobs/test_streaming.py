"""Against a scripted processor that has the real link and bus, and then against a real one."""

import json
import os
import select
import shutil
import socket
import subprocess
import sys
import threading
import time
import tty
from contextlib import ExitStack, closing, contextmanager
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest

from avionics.decision import Advisory, LandingReport
from avionics.inputs import AltimeterRange, Barometer
from avionics.traffic.report import Surveillance, TrafficReport
from hil.jobs import stream as streaming
from hil.judging.verdict import Tally
from hil.stream import player, target
from hil.stream.latency import Latencies
from hil.stream.listener import ListeningAutopilot
from hil.stream.programme import LogOptions, programme_of
from interfaces.bus import to_map
from interfaces.bus.server import BusServer
from interfaces.errors import InputError
from interfaces.mavlink import AutopilotLink
from interfaces.mavlink.settings import LinkSettings
from tests.hil.command import minima, written

ANY_PORT = "tcp://127.0.0.1:*"
THINKING = 0.2  # s that the scripted processor takes over an assessment
QUICK = """
extends = "good-approach"
start_height = "12 m"
lead_in = 0
profile_changes.autopilot.recovery_time = "2.5 s"
expect = { advisory = "GO_AROUND", latency = "60 s" }
"""


def free_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def null_modem():
    """Two pseudo-terminals, back to back."""
    (one, near), (other, far) = os.openpty(), os.openpty()
    stop = threading.Event()

    def pump():
        while not stop.is_set():
            for ready in select.select([one, other], [], [], 0.05)[0]:
                data, way_out = os.read(ready, 4096), other if ready == one else one
                if select.select([], [way_out], [], 0)[1]:
                    os.write(way_out, data)

    for end in (near, far):
        tty.setraw(end)
    with running(pump, stop):
        yield (f"serial:{os.ttyname(end)}:921600" for end in (near, far))
    for end in (one, other, near, far):
        os.close(end)


@contextmanager
def running(work, stop):
    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


@contextmanager
def scripted(url, *, dies=False):
    """It advises a go-around once an altimeter has read, or else `dies` then."""
    link, bus = AutopilotLink(url, LinkSettings()), BusServer(ANY_PORT, ANY_PORT)
    stop = threading.Event()

    def work():
        landing, owed, cycle = False, False, time.monotonic()
        while not stop.wait(0.01):
            now, outputs = time.monotonic(), []
            landing |= any(isinstance(i, AltimeterRange) for i in link.poll(now) + bus.poll(now))
            if landing and dies:
                return
            if now >= cycle + 0.5:
                cycle, owed = now - (now - cycle) % 0.5, landing
                outputs.append(TrafficReport(now, Surveillance.WATCHING, None, (), 0, (), None))
                if not landing:
                    outputs.append(LandingReport(now, Advisory.IDLE, "idle", now + 1, 0))
            elif owed and now >= cycle + THINKING:
                owed, risks = False, {"risk_upper": 0.1, "go_around_risk_upper": 1e-5}
                head = (now, Advisory.GO_AROUND, "told", now + 1, 1)
                outputs.append(LandingReport(*head, assessed_at=cycle, **risks))
            link.publish(now, outputs)
            for output in outputs:
                bus.publish(to_map(output))

    with closing(link), closing(bus), running(work, stop):
        yield bus


def streamed(source, *options):
    result = minima("hil", "stream", source, "--json", *options)
    verdict = json.loads(result.stdout.splitlines()[-1])
    assert result.exit_code == (not verdict["passed"])
    return verdict, {check["name"]: check["passed"] for check in verdict["checks"]}


@pytest.mark.parametrize("line", ["udp", "serial", "bus"])
def test_the_advice_comes_back_with_its_latency(tmp_path, monkeypatch, line):
    monkeypatch.setattr(target, "PATIENCE", 60)
    with ExitStack() as stack:
        port = free_port()
        ours, theirs = f"udp:127.0.0.1:{port}", f"udpin:127.0.0.1:{port}"
        if line == "serial":
            ours, theirs = stack.enter_context(null_modem())
        bus = stack.enter_context(scripted(theirs))
        to = [bus.inputs_address, "--decisions", bus.outputs_address] if line == "bus" else [ours]
        verdict, checks = streamed(written(tmp_path / "quick.toml", QUICK), "--to", *to)
    assert (checks["advisory"], checks["alerts"], checks["latency"]) == (True, True, True)
    assert verdict["latency"]["landing"]["worst"] > 0


def test_a_target_that_falls_silent_fails(tmp_path, monkeypatch):
    monkeypatch.setattr(player, "PATIENCE", 3.1)
    junit = tmp_path / "bench.xml"
    with scripted(f"udpin:127.0.0.1:{free_port()}", dies=True) as bus:
        options = ("--to", bus.inputs_address, "--decisions", bus.outputs_address, "--junit", junit)
        _, checks = streamed("good-approach", *options)
    assert not checks["answers"]
    assert ElementTree.parse(junit).find(".//testcase[@name='answers']/failure") is not None


@pytest.mark.parametrize(
    ("to", "tried"),
    [
        ("tcp:{}", r"heartbeats on tcp:127.0.0.1:\d+ \(Connection refused\)"),
        ("tcp://{0} --decisions tcp://{0}", "Dialled the bus's inputs at .*Subscribed to"),
        ("tcp://{}", "--decisions must give its outputs"),
        ("tcp:{} --start 3", "are for logs"),
    ],
)
def test_a_target_that_cannot_be_reached_says_what_was_tried(monkeypatch, to, tried):
    monkeypatch.setattr(target, "PATIENCE", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        options = to.format(f"127.0.0.1:{deaf.getsockname()[1]}").split()
        with pytest.raises(InputError, match=tried):
            minima("hil", "stream", "good-approach", "--to", *options)


def test_a_go_around_on_the_bus_is_flown_even_after_no_option_was_safe():
    programme, tally = programme_of("good-approach", 0, LogOptions()), Tally()
    ticks = streaming._obeying(programme, SimpleNamespace(autopilot=None, commanded=False), tally)
    next(ticks)
    for advisory in ("NO_SAFE_OPTION", "GO_AROUND"):
        assert programme.trial.go_around_time is None
        tally.add({"topic": "landing", "advisory": advisory})
        next(ticks)
    assert programme.trial.go_around_time is not None


def test_latency_needs_no_common_clock():
    """Samples are 50 ms old when sent. The processor's clock is 1000 s ahead."""
    latencies = Latencies()
    for tick in range(100):
        latencies.note_sent(tick / 50, [Barometer(tick / 50 - 0.05, 1e5)])
    latencies.note_stamp(0.5, 1000.5)
    for arrival in (1.41, 1.9):  # the second repeats the first
        latencies.note_stamp(arrival, 1001.31)
        latencies.note_decision("landing", arrival, 1001.01)
    assert latencies.samples == {"landing": [pytest.approx(1.41 - 0.95)]}


def test_mavlink_alone_dates_an_assessment_from_the_idle_cycles():
    with closing(ListeningAutopilot(f"udpin:127.0.0.1:{free_port()}", 0.5, None)) as autopilot:
        for tick in range(200):
            autopilot.latencies.note_sent(tick / 50, [Barometer(tick / 50, 1e5)])
        for now, landing, going_around in [(0.31, 0, 0), (2.97, -3, -4), (3.89, 0, -4)]:
            autopilot.values["LandRisk"] = landing
            autopilot._take_value(now, "GoArRisk", going_around, now + 1000)
    assert autopilot.latencies.samples["landing"] == pytest.approx([2.97 - 2.8, 3.89 - 3.8])


@contextmanager
def real_processor(url, *options, prefix=()):
    command = [*prefix, sys.executable, "-m", "interfaces.cli", "run", url, *options]
    command += [] if options else ["--bus-outputs", ANY_PORT, "--bus-inputs", ANY_PORT]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        try:
            assert any(line.startswith("Ready") for line in process.stderr)
            yield
        finally:
            process.terminate()


@pytest.mark.validate
def test_a_real_processor_passes_over_a_pseudo_terminal():
    with null_modem() as (ours, theirs), real_processor(theirs):
        verdict, _ = streamed("altimeter-bias", "--to", ours)
    print(verdict)
    assert verdict["passed"]


@pytest.fixture
def two_namespaces():
    """The command prefixes of a bench at 192.0.2.1 and a target at 192.0.2.2."""
    names = [f"minima-{role}-{os.getpid()}" for role in ("bench", "target")]
    with ExitStack() as stack:
        for name in names:
            if not shutil.which("ip") or subprocess.run(["ip", "netns", "add", name]).returncode:
                pytest.skip("network namespaces cannot be made here")
            stack.callback(subprocess.run, ["ip", "netns", "delete", name])
        steps = [f"-n {names[0]} link add wire type veth peer name wire netns {names[1]}"]
        for host, name in enumerate(names, 1):
            steps += [f"-n {name} address add 192.0.2.{host}/30 dev wire"]
            steps += [f"-n {name} link set wire up"]
        for step in steps:
            subprocess.run(["ip", *step.split()], check=True)
        yield [["ip", "netns", "exec", name] for name in names]


@pytest.mark.validate
@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ("udpin:192.0.2.2:14550", "udpout:192.0.2.2:14550 --decisions tcp://192.0.2.2:7460"),
        ("tcpin:192.0.2.2:5760", "tcp:192.0.2.2:5760"),
        ("udpin:192.0.2.2:14550", "tcp://192.0.2.2:7461"),
    ],
    ids=["udp", "tcp", "bus"],
)
def test_a_real_processor_passes_from_another_network_namespace(two_namespaces, theirs, ours):
    bench, board = two_namespaces
    bus = "--bus-outputs tcp://192.0.2.2:7460 --bus-inputs tcp://192.0.2.2:7461 --insecure"
    command = [*bench, sys.executable, "-m", "interfaces.cli", "hil", "stream", "altimeter-bias"]
    with real_processor(theirs, *bus.split(), prefix=board):
        assert subprocess.run([*command, "--to", *ours.split()], timeout=120).returncode == 0
