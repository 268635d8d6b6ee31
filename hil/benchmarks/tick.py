"""The work of one tick, as a real `minima run` measures it on itself."""

import time
from contextlib import ExitStack, closing

from avionics.inputs import RadarScan
from hil.sim.circuit import Circuit
from hil.sim.mavlink_autopilot import MavlinkAutopilot
from hil.stream.live import running_processor
from interfaces.bus import InputSender, Subscriber
from interfaces.profiles import load_profile

_PROFILE = "small-plane"


def tick_ms_p99(seconds: float = 20.0, intruders: int = 50) -> float:
    """On final among `intruders`, for `seconds` of real time, with the assessor at work."""
    with ExitStack() as stack:
        addresses = stack.enter_context(running_processor("--profile", _PROFILE))
        autopilot = stack.enter_context(closing(MavlinkAutopilot(addresses.autopilot)))
        autopilot.parameters["ADSB_TYPE"] = 0  # its own list would hold only 25 of them
        radar = stack.enter_context(InputSender(addresses.bus_inputs))
        reports = stack.enter_context(Subscriber(addresses.bus_outputs, ["health"]))
        start = time.monotonic()
        circuit = Circuit(load_profile(_PROFILE), start, intruders=intruders)
        health = None
        while circuit.time < start + seconds:
            inputs = circuit.step()
            while report := reports.receive(max(circuit.time - time.monotonic(), 0)):
                health = report
            now = time.monotonic()
            autopilot.send(now, [item for item in inputs if not isinstance(item, RadarScan)])
            autopilot.poll(now)
            for scan in (item for item in inputs if isinstance(item, RadarScan)):
                radar.send(scan)
    if health is None or not health["inputs"]:
        raise RuntimeError("the processor did not hear the simulated flight")
    return float(health["timing"]["tick_work_p99"]) * 1000
