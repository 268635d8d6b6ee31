"""A simulated flight in real time against a real `minima run`, over loopback."""

import json
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import IO, NamedTuple

from avionics.inputs import FlightPhase, FlightStatus, RadarScan
from avionics.processor import TICK
from hil.sim.mavlink_autopilot import MavlinkAutopilot
from hil.sim.simulation import Simulation
from interfaces.bus import InputSender, Subscriber
from interfaces.bus.messages import Message
from interfaces.errors import InputError

_ANY_PORT = "tcp://127.0.0.1:*"
_HANDSHAKE = 1.5  # s for the processor to find the autopilot, set rates and fetch the mission
_STOP_TIMEOUT = 10.0  # s


class Addresses(NamedTuple):
    autopilot: str  # where the autopilot's end of MAVLink connects
    bus_outputs: str
    bus_inputs: str


@contextmanager
def running_processor(*options: str) -> Iterator[Addresses]:
    """Start `minima run` on free loopback ports, and wait until it is ready."""
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        link = f"127.0.0.1:{probe.getsockname()[1]}"
    command = [sys.executable, "-m", "interfaces.cli", "run", f"udpin:{link}", "--json", *options]
    command += ["--bus-outputs", _ANY_PORT, "--bus-inputs", _ANY_PORT]
    with tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, text=True)
        assert process.stdout is not None
        try:
            ready = _ready_message(process.stdout)
            if ready is None:
                errors.seek(0)
                raise InputError(f"minima run did not start: {errors.read().splitlines()[-1:]}")
            threading.Thread(target=_drain, args=[process.stdout], daemon=True).start()
            yield Addresses(f"udpout:{link}", ready["bus_outputs"], ready["bus_inputs"])
        finally:
            process.terminate()
            try:
                process.wait(_STOP_TIMEOUT)
            except subprocess.TimeoutExpired:
                process.kill()


def _ready_message(lines: IO[str]) -> Message | None:
    return next((m for m in map(json.loads, lines) if m["topic"] == "ready"), None)


def _drain(lines: IO[str]) -> None:
    with lines:
        for _ in lines:
            pass


def fly_live(
    simulation: Simulation, addresses: Addresses, on_message: Callable[[Message], None]
) -> None:
    """The radar speaks ZeroMQ and all else MAVLink. The aircraft obeys a go-around command."""
    with ExitStack() as stack:
        autopilot = stack.enter_context(closing(MavlinkAutopilot(addresses.autopilot)))
        radar = stack.enter_context(InputSender(addresses.bus_inputs))
        decisions = stack.enter_context(Subscriber(addresses.bus_outputs))
        _shake_hands(simulation, autopilot)
        while decisions.receive():
            pass

        lead = time.monotonic() - simulation.time
        while not simulation.finished:
            inputs = simulation.step()
            while message := decisions.receive(max(lead + simulation.time - time.monotonic(), 0)):
                on_message(message)
            now = time.monotonic() - lead
            autopilot.send(now, [item for item in inputs if not isinstance(item, RadarScan)])
            autopilot.poll(now)
            for scan in (item for item in inputs if isinstance(item, RadarScan)):
                radar.send(scan, now)
            if autopilot.go_arounds:
                simulation.go_around()


def _shake_hands(simulation: Simulation, autopilot: MavlinkAutopilot) -> None:
    """Let the link come up in the moments before the simulation's clock starts."""
    lead = time.monotonic() + _HANDSHAKE - simulation.time
    in_air = FlightStatus(simulation.time, FlightPhase.IN_AIR, armed=True, automatic=True)
    autopilot.send(simulation.time - _HANDSHAKE, [simulation.plan, in_air])
    while (now := time.monotonic() - lead) < simulation.time:
        autopilot.poll(now)
        time.sleep(TICK / 4)
