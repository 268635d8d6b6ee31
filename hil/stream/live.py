"""A simulated flight in real time against a real `minima run`, over loopback."""

import json
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import IO, NamedTuple

from hil.sim.simulation import Simulation
from hil.stream.player import Player, simulated_ticks, state_before
from hil.stream.target import Target, Wiring
from interfaces.bus.messages import Message
from interfaces.errors import InputError

_ANY_PORT = "tcp://127.0.0.1:*"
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
                cause = errors.read().strip().rpartition("\n")[2].removeprefix("minima: ")
                raise InputError(f"minima run did not start: {cause or 'it gave no reason'}")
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


def fly_live(simulation: Simulation, addresses: Addresses, period: float) -> Iterator[Message]:
    """All that the processor says. The aircraft goes around only if it is commanded to."""
    wiring = Wiring(addresses.autopilot, addresses.bus_inputs, addresses.bus_outputs)
    ticks = simulated_ticks(simulation)
    with closing(Target(wiring, period)) as target:
        target.greet(state_before(simulation))
        for message in Player(target).play(ticks):
            yield message
            if target.commanded:
                simulation.go_around()
