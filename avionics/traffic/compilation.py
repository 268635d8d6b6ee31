"""A made-up encounter that calls every kernel once."""

import numpy as np

from avionics import rare
from avionics.geodesy import GeoPoint, LocalFrame
from avionics.inputs import AdsbReport, Input, RadarDetection, RadarScan
from avionics.navigation.belief import OwnShip
from avionics.traffic.monitor import TrafficMonitor
from avionics.traffic.risk.assessment import TrafficAssessment
from avionics.traffic.risk.path_risk import PathAssessment
from avionics.traffic.risk.threats import straight_on
from avionics.traffic.settings import RadarSettings, TrafficSettings

_METRES_A_DEGREE = 111e3


def warm_up() -> None:
    """Compile the kernels, or load them from the cache."""
    rare.warm_up()
    settings = TrafficSettings(capacity=1, radar=RadarSettings(confirmation_hits=1))
    monitor, frame = TrafficMonitor(settings), LocalFrame(GeoPoint(1.0, 1.0, 0.0))
    level = (0.0, 0.0, 0.0)
    for now in (0.0, 1.0):
        position, velocity = np.array([0.0, 20 * now, 100.0]), np.array([0.0, 20.0, 0.0])
        own = OwnShip(now, frame, position, velocity, np.eye(6), level, level, 100.0, None, 0.0)
        inputs: list[Input] = [
            RadarScan(now, (RadarDetection(300.0, 0.0, 0.0), RadarDetection(900.0, 0.0, 0.0))),
            AdsbReport(now, 1, 1 + 300 / _METRES_A_DEGREE, 1.0, 100.0),
            AdsbReport(now, 2, 1 + 900 / _METRES_A_DEGREE, 1.0, 100.0),
        ]
        monitor.update(now, own, inputs)
        monitor.report(now)
    snapshot = monitor.snapshot(now)
    assert snapshot is not None
    TrafficAssessment(settings, snapshot, (0,)).advance()
    path = straight_on(snapshot.velocity, snapshot.clearance, settings.risk.horizon)
    paths = PathAssessment(settings, snapshot, {"straight on": path}, (0,))
    while not paths.done:
        paths.advance()
