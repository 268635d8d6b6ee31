"""Flown intercepts, by the National Research Council of Canada (nrc-cnrc/daamsim, MIT licence)."""

import math
from itertools import groupby, pairwise

import pytest

from avionics.geodesy import LocalFrame
from avionics.inputs import AutopilotEstimate
from avionics.traffic import TrafficSettings
from avionics.traffic.monitor import TrafficMonitor
from avionics.traffic.tracking.adsb import ExactReport
from avionics.units import FOOT
from interfaces.logs import read_log
from tests.avionics.traffic.flying import own_at

PERIOD = 0.5  # s, that of the default profile


def watch_intercept(path):
    """Each cycle's time, level and true range, and whether well clear is truly lost."""
    monitor, frame, due = TrafficMonitor(TrafficSettings()), None, -math.inf
    for time, pairs in groupby(read_log(path), key=lambda pair: pair[0]):
        items = {type(item): item for _, item in pairs}
        if time < due or not {AutopilotEstimate, ExactReport} <= items.keys():
            continue
        due, own, other = time + PERIOD - 0.01, items[AutopilotEstimate], items[ExactReport]
        frame = frame or LocalFrame(own.position)
        here, there = frame.position(own.position), frame.position(other)
        monitor.update(time, own_at(time, here, own.velocity, frame, height=None), [other])
        apart = math.dist(here[:2], there[:2])
        lost = apart < 2000 * FOOT and abs(here[2] - there[2]) < 250 * FOOT
        yield time, monitor.advise(time)[0], apart, lost


def judge(path, least):
    """The unbroken lead of an alert of `least` before a loss, or None; and whether it lapsed."""
    cycles = list(watch_intercept(path))
    loss = next((time for time, _, _, lost in cycles if lost), None)
    end = loss or min(cycles, key=lambda cycle: cycle[2])[0]
    shown = [(time, level >= least) for time, level, _, _ in cycles if time <= end]
    lead = loss and end - max((time for time, on in shown if not on), default=shown[0][0])
    last_minute = [on for time, on in shown if time >= end - 60]
    changes = [after for before, after in pairwise(last_minute) if before != after]
    return lead, any(last_minute), (False, True) in pairwise(changes)


@pytest.mark.parametrize("every", [8, pytest.param(1, marks=pytest.mark.validate)])
def test_every_loss_has_a_steady_alert_before_it(shared, every):
    paths = sorted((shared / "data/public/nrc_intercepts").glob("*.daa.gz"))[::every]
    leads, alerted, lapsed = zip(*(judge(path, least=2) for path in paths), strict=True)
    leads = [lead for lead in leads if lead is not None]
    print(
        f"{len(leads)} losses, least lead {min(leads):.1f} s; {sum(lapsed)} of {sum(alerted)} lapse"
    )
    assert min(leads) >= 20
    assert sum(lapsed) <= sum(alerted) / 10
