"""A link and a stand-in autopilot joined over loopback, stepped in made-up time."""

import socket
from dataclasses import dataclass
from typing import ClassVar

from avionics.geodesy import GeoPoint
from avionics.inputs import (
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
)
from hil.sim.mavlink_autopilot import MavlinkAutopilot
from interfaces.mavlink import AutopilotLink, LinkSettings

TICK = 0.02
GROUND = 500.0
LANDING_POINT = GeoPoint(47.0, 8.0, GROUND)
FINAL_FIX = GeoPoint(46.995, 8.0, GROUND + 40)


@dataclass(frozen=True)
class Landing:
    topic: ClassVar[str] = "landing"
    time: float
    advisory: str
    height: float | None = 20.0
    approach: int = 1
    reason: str = "landing short"
    risk_upper: float | None = 1e-2
    go_around_risk_upper: float | None = 1e-6
    not_assessed: str | None = None
    telemetry: str | None = None
    profile_notes: dict | None = None
    wrong_profile: str | None = None


def free_port(kind=socket.SOCK_DGRAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Aircraft:
    """A steady state whose attributes a test may change."""

    def __init__(self):
        self.phase, self.armed, self.automatic = FlightPhase.IN_AIR, True, True
        self.height = self.range = 20.0
        self.velocity = (0.0, 16.0, -1.2)
        self.airspeed, self.throttle = 16.0, 0.3
        self.silent = ()

    def inputs(self, now):
        point = GeoPoint(46.998, 8.0, GROUND + self.height)
        inputs = [
            FlightStatus(now, self.phase, self.armed, self.automatic),
            Barometer(now, 95000.0),
            Imu(now, (0.5, 0.0, -9.8), (0.01, 0.02, 0.03)),
            Attitude(now, 0.1, -0.05, 1.0),
            GpsFix(now, point, self.velocity[:2], 0.5, 0.8, 0.2),
            AutopilotEstimate(now, point, self.velocity),
            AltimeterRange(now, self.range, 40.0),
            AirData(now, self.airspeed, self.throttle),
        ]
        return [item for item in inputs if not isinstance(item, self.silent)]


class Rig:
    def __init__(
        self, firmware="ardupilot", *, urls=None, autopilot=None, settings=None, **options
    ):
        port = free_port()
        self.urls = urls or (f"udpin:127.0.0.1:{port}", f"udpout:127.0.0.1:{port}")
        self.link = AutopilotLink(self.urls[0], LinkSettings(**settings or {}), **options)
        self.autopilot = MavlinkAutopilot(self.urls[1], firmware, **autopilot or {})
        self.aircraft = Aircraft()
        self.now = 1000.0
        self.autopilot.send(self.now, [LandingPlan(self.now, FINAL_FIX, LANDING_POINT)])

    def run(self, seconds, *, link=True, autopilot=True):
        inputs = []
        for _ in range(round(seconds / TICK)):
            self.now += TICK
            if autopilot:
                self.autopilot.send(self.now, self.aircraft.inputs(self.now))
                self.autopilot.poll(self.now)
            if link:
                inputs += self.link.poll(self.now)
        return inputs

    def advise(self, advisory, seconds=1, **fields):
        """Publish the advisory once a second."""
        for _ in range(seconds):
            self.link.publish(self.now, [Landing(self.now, advisory, **fields)])
            self.run(1)

    def count(self, name):
        return self.link.counters().get(f"mavlink_{name}", 0)

    @property
    def texts(self):
        return [text for _, text in self.autopilot.texts]

    def close(self):
        self.link.close()
        self.autopilot.close()


def only(kind, inputs):
    return [item for item in inputs if isinstance(item, kind)]
