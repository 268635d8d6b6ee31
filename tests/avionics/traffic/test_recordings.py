"""Recorded flights and real ADS-B."""

from interfaces.logs import read_log
from tests.avionics.traffic.flying import follow_log


def levels_by_icao(path):
    """The first time at which each aircraft reached each level, from the start of the log."""
    first, ids, start = {}, {}, None
    for report, _ in follow_log(read_log(path)):
        start = start or report.time
        for track in report.tracks:
            first.setdefault(track.icao, {}).setdefault(track.level, report.time - start)
            assert ids.setdefault(track.icao, track.id) == track.id
    return first


def test_arduplane_warns_of_the_head_on_aircraft(shared):
    first = levels_by_icao(shared / "data/sitl/arduplane_05_adsb_traffic.tlog.gz")
    closest_approach = 97.6
    assert first[0xABC123][3] < closest_approach - 20
    assert len(first) == 25


def test_px4_warns_of_the_two_near_aircraft_and_not_of_the_high_one(shared):
    first = levels_by_icao(shared / "data/sitl/px4_traffic.tlog.gz")
    assert [max(first[icao]) for icao in (0xABC001, 0xABC002, 0xABC003)] == [3, 3, 0]
