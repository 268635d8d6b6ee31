"""DataFlash logs of other years and other aircraft, written as text."""

from itertools import groupby

import pytest

from avionics.inputs import AirData, FlightStatus, GpsFix
from interfaces.logs import read_log
from tests.interfaces.mavlink.rig import only

GPS = "BIBcLLeeEefI, Status,TimeMS,NSats,HDop,Lat,Lng,RelAlt,Alt,Spd,GCrs,VZ,T"
FORMATS = f"""FMT, 1, 0, GPS, {GPS}
FMT, 2, 0, GPS2, {GPS}
FMT, 3, 0, MODE, IMB, TimeMS,Mode,ModeNum
FMT, 4, 0, STAT, IBBB, TimeMS,isFlying,Armed,Stage
FMT, 5, 0, MSG, Z, Message
FMT, 6, 0, CTUN, IcffB, TimeMS,NavPitch,ThO,As,AsT
FMT, 7, 0, ARSP, IBfBB, TimeMS,I,Airspeed,H,Pri
FMT, 8, 0, EV, IB, TimeMS,Id
"""
AUTO = "MODE, 1000, AUTO, 10"


@pytest.fixture
def read(tmp_path):
    def read(kind, *lines):
        (tmp_path / "log").write_text(FORMATS + "".join(f"{line}\n" for line in lines))
        return only(kind, [item for _, item in read_log(tmp_path / "log")])

    return read


def fixes(speeds, name="GPS"):
    return [
        f"{name}, 3, 99, 9, 1.2, 47.0, 8.0, 0, 500, {speed}, 90, 0, {second}000"
        for second, speed in enumerate(speeds, 1)
    ]


def phases(statuses):
    return [phase.name for phase, _ in groupby(status.phase for status in statuses)]


def test_a_log_with_no_arming_record_is_judged_by_its_motion(read):
    standing, hang = [0, 0, 0, 0], [15] * 3 + [0] * 4 + [15] * 3
    statuses = read(FlightStatus, AUTO, *fixes(standing + hang + [0] * 12))
    assert phases(statuses) == ["ON_GROUND", "IN_AIR", "ON_GROUND"]


def test_an_arming_record_outranks_the_motion(read):
    carried = read(FlightStatus, AUTO, "EV, 1000, 11", *fixes([15] * 9))
    assert phases(carried) == ["ON_GROUND"]


@pytest.mark.parametrize(
    ("evidence", "stages"),
    [
        ("MSG, ArduPlane V3.4.0 (abc)", (1, 3, 4, 5)),
        ("MODE, 1000, MANUAL, 0\nSTAT, 1000, 1, 1, 1", (1, 3, 4, 5)),
        ("MSG, ArduPlane V3.7.1 (abc)", (3, 4, 6, 7)),
    ],
)
def test_cruise_approach_flare_and_abort_are_read_in_either_numbering(read, evidence, stages):
    records = [f"STAT, {second}000, 1, 1, {stage}" for second, stage in enumerate(stages, 2)]
    statuses = read(FlightStatus, evidence, AUTO, *records)
    assert [s.phase.name for s in statuses[-4:]] == ["IN_AIR", "LANDING", "LANDING", "IN_AIR"]


def test_an_old_logs_second_receiver(read):
    heard = read(GpsFix, *fixes([15]), *fixes([15], "GPS2"))
    assert [(fix.time, fix.receiver) for fix in heard] == [(1, 0), (1, 1)]


@pytest.mark.parametrize(
    ("lines", "airspeed"),
    [
        (["CTUN, 1000, 0, -50, 16, 1"], 16),
        (["CTUN, 1000, 0, -50, 16, 3"], None),
        (
            [
                "CTUN, 800, 0, 0, 0, 0",
                "ARSP, 1000, 1, 17, 1, 1",
                "ARSP, 1000, 0, 3, 1, 1",
                "CTUN, 1000, 0, -50, 16, 3",
            ],
            17,
        ),
    ],
)
def test_airspeed_is_the_primary_pitots_and_the_throttle_is_signed(read, lines, airspeed):
    assert read(AirData, *lines)[-1] == AirData(1.0, airspeed, -0.5)
