import numpy as np

from avionics.traffic import TrafficSettings
from avionics.traffic.risk.path_risk import PathAssessment
from avionics.traffic.risk.threats import TrafficSnapshot, straight_on
from avionics.traffic.tracking.contacts import CONTACT, NO_ALTITUDE


def collision_risks(flags, distance=1250):
    """Flying level and climbing, against an aircraft that is met head-on after 25 s."""
    contacts, velocity = np.zeros(1, CONTACT), np.array([0.0, 20.0, 0.0])
    contacts["id"], contacts["flags"] = 1, flags
    contacts["state"], contacts["covariance"] = (0, distance, 0, 0, -50, 0), np.eye(6)
    paths = {climb: straight_on(np.array([0.0, 20.0, climb]), 100.0, 40.0) for climb in (0, 6)}
    snapshot = TrafficSnapshot(0.0, contacts, velocity, 100.0)
    job = PathAssessment(TrafficSettings(), snapshot, paths, (0,))
    while not job.done:
        job.advance()
    return [risk.collision for risk in job.result().values()]


def test_a_climb_escapes_an_aircraft_only_if_its_altitude_is_known():
    level, climbing = collision_risks(0)
    assert climbing < 0.05 < 0.5 < level
    assert min(collision_risks(NO_ALTITUDE)) >= level


def test_an_aircraft_whose_place_is_not_a_number_leaves_the_risk_unknown():
    assert collision_risks(0, distance=np.nan) == [None, None]
