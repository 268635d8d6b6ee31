"""A real `minima run`, fed an endless circuit in real time through wires that can go wrong."""

import contextlib
import json
import os
import socket
import subprocess
import sys
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
import zmq

from avionics.geodesy import GeoPoint
from avionics.inputs import RadarScan
from hil.sim.circuit import Circuit
from hil.sim.mavlink_autopilot import MavlinkAutopilot
from interfaces.bus import Subscriber, encode_input
from interfaces.profiles import load_profile

ANY_PORT = "tcp://127.0.0.1:*"
PATIENCE = 240.0  # s: more than a lap, so that a loaded machine makes a test slow and not wrong
LOOPBACK = ("127.0.0.1", 0)


def minima(*arguments):
    return [sys.executable, "-m", "interfaces.cli", *map(str, arguments)]


def run_command(url, *options):
    return minima("run", url, "--bus-outputs", ANY_PORT, "--bus-inputs", ANY_PORT, *options)


def free_udp_address():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(LOOPBACK)
        return probe.getsockname()


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


class Wiring:
    """A sound installation. A fault overrides a method, and returns what goes on in its place."""

    def sample(self, sample):
        return [sample]

    def frame(self, frame):
        """A MAVLink frame from the autopilot."""
        return [frame]

    def payload(self, payload):
        """A message for the bus."""
        return [payload]


class Rig:
    """Nobody reads its standard output once it is ready, so that stalls in every test."""

    def __init__(self, folder, *options, env=None, signing_key=None, on_bus=RadarScan, **circuit):
        self.profile = load_profile("small-plane")
        self.recording, self.errors = folder / "flight.mcap", folder / "errors.txt"
        self.wiring, self.on_bus = Wiring(), on_bus
        self.heard = defaultdict(list)  # by topic; of traffic, only the newest
        self._stack = contextlib.ExitStack()
        self._link = free_udp_address()
        try:
            self._start(options, env or {})
            self._connect(signing_key)
        except BaseException:
            self.close()
            raise
        # It starts a moment from now, so that the first samples are not already late.
        self.circuit = Circuit(self.profile, time.monotonic() + 0.5, **circuit)

    def _start(self, options, env):
        url = f"udpin:{self._link[0]}:{self._link[1]}"
        command = run_command(
            url, "--profile", self.profile.name, "--json", "--record", self.recording, *options
        )
        started = time.monotonic()
        with self.errors.open("w") as errors:
            self.process = subprocess.Popen(
                command, stdout=subprocess.PIPE, stderr=errors, env=os.environ | env
            )
        self._stack.enter_context(self.process)
        self._stack.callback(self.process.kill)
        messages = map(json.loads, self.process.stdout)
        self.ready = next((m for m in messages if m["topic"] == "ready"), None)
        assert self.ready, self.errors.read_text()
        self.start_up = self.ready["time"] - started

    def _connect(self, signing_key):
        enter = self._stack.enter_context
        self._relay = enter(socket.socket(type=socket.SOCK_DGRAM))
        self._relay.bind(LOOPBACK)
        self._relay.setblocking(False)
        self._autopilot_address = None
        url = f"udpout:127.0.0.1:{self._relay.getsockname()[1]}"
        self.autopilot = enter(contextlib.closing(MavlinkAutopilot(url, signing_key=signing_key)))
        self.autopilot.parameters["ADSB_TYPE"] = 0  # its own list would hold only 25 intruders
        self._bus = enter(zmq.Context.instance().socket(zmq.PUSH))
        self._bus.linger = 0
        self._bus.connect(self.ready["bus_inputs"])
        self._subscriber = enter(Subscriber(self.ready["bus_outputs"]))

    def close(self):
        self._stack.close()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    @property
    def children(self):
        pid = self.process.pid
        return list(map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split()))

    def newest(self, topic):
        self.until(lambda: self.heard[topic])
        return self.heard[topic][-1]

    def since(self, start, topic):
        return [message for message in self.heard[topic] if message["time"] >= start]

    def counter(self, name):
        return self.newest("health")["counters"].get(name, 0)

    def fly(self, seconds):
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() >= end, seconds + PATIENCE)

    def until(self, condition, patience=PATIENCE):
        end = time.monotonic() + patience
        while not condition():
            assert time.monotonic() < end, (self.heard["landing"][-1:], self.heard["health"][-1:])
            assert self.process.poll() is None, self.errors.read_text()
            self._tick()

    def until_continue(self, room=0.0):
        """Until a fresh CONTINUE, with `room` seconds of the final left. Returns the wait."""
        start = time.monotonic()

        def continuing():
            landing = self.newest("landing")
            # A go-around latches for the approach, so the autopilot announces another.
            self.circuit.announces_landing = landing["advisory"] != "GO_AROUND"
            fresh = landing["advisory"] == "CONTINUE" and landing["assessed_at"] > start
            return fresh and self.circuit.final_left > room

        self.until(continuing)
        return time.monotonic() - start

    def stop(self):
        """SIGTERM must end it cleanly, and all that it published must have been true."""
        children = self.children
        assert self.counter("processor_restarts") == self.counter("assessor_failures") == 0, (
            self.errors.read_text()
        )
        self.process.terminate()
        assert self.process.wait(60) == 0
        assert not any(map(is_running, children))
        assert "Traceback" not in self.errors.read_text()
        self.check_every_continue()

    def check_every_continue(self):
        """Each is within its bound or committed, unexpired, and from a position that was right."""
        navigation = {message["time"]: message for message in self.heard["navigation"]}
        for landing in self.heard["landing"]:
            if landing["advisory"] != "CONTINUE":
                continue
            bound = min(landing["risk_upper"], landing["go_around_risk_upper"])
            if bound > self.profile.landing.threshold:
                assert landing["committed"], landing
                assert landing["risk"] < self.profile.landing.material_risk, landing
            expiry = landing["assessed_at"] + 2 * self.profile.period
            assert landing["time"] < landing["valid_until"] <= expiry + 1e-6, landing
            if basis := navigation.get(landing["assessed_at"]):
                self._check_position(basis)

    def _check_position(self, navigation):
        point = GeoPoint(*(navigation[key] for key in ("latitude_deg", "longitude_deg", "height")))
        error = self.circuit.frame.position(point) - self.circuit.position(navigation["time"])
        assert np.hypot(*error[:2]) <= navigation["horizontal_protection"], (error, navigation)
        assert abs(error[2]) <= navigation["height_protection"], (error, navigation)

    def _tick(self):
        samples = [sent for sample in self.circuit.step() for sent in self.wiring.sample(sample)]
        while message := self._subscriber.receive(max(self.circuit.time - time.monotonic(), 0)):
            if message["topic"] == "traffic":
                self.heard["traffic"].clear()
            self.heard[message["topic"]].append(message | {"heard": time.monotonic()})
        now = time.monotonic()
        self.autopilot.send(now, [s for s in samples if not isinstance(s, self.on_bus)])
        self.autopilot.poll(now)
        self._relay_frames()
        for sample in (s for s in samples if isinstance(s, self.on_bus)):
            for payload in self.wiring.payload(encode_input(sample)):
                with contextlib.suppress(zmq.Again):
                    self._bus.send(payload, zmq.NOBLOCK)

    def _relay_frames(self):
        with contextlib.suppress(BlockingIOError):
            while True:
                data, sender = self._relay.recvfrom(4096)
                if sender == self._link:
                    if self._autopilot_address:
                        self._relay.sendto(data, self._autopilot_address)
                    continue
                self._autopilot_address = sender
                for frame in self.wiring.frame(data):
                    self._relay.sendto(frame, self._link)
