import math
from dataclasses import fields
from itertools import pairwise

import pytest

from avionics.inputs import AdsbReport
from avionics.traffic import Guidance, Surveillance, Track, TrafficReport
from tests.interfaces.mavlink.rig import Landing, only

F3442 = {f"DAA_LVL_{level}_ACT": 1 for level in ("LOW", "MED", "HIGH", "CRIT")}


@pytest.fixture
def rig(make_rig):
    rig = make_rig()
    rig.run(1)
    return rig


def track(number, level=0, icao=None):
    place = {"latitude_deg": 47.01, "longitude_deg": 8.02, "altitude": 650.0, "range": 1234.0}
    motion = {"bearing": math.radians(50), "course": 1.0, "ground_speed": 40.0}
    known = {"id": number, "level": level, "icao": icao, **place, **motion}
    return Track(**{field.name: known.get(field.name) for field in fields(Track)})


def show(rig, *tracks, advice=None, seconds=1.0, status=Surveillance.WATCHING, reason=None):
    guidance = Guidance((), (), (), None, False, advice)
    report = TrafficReport(rig.now, status, reason, tracks, 0, (), guidance)
    rig.link.publish(rig.now, [report])
    return rig.run(seconds)


def test_an_advisory_is_told_once_and_a_worse_one_at_once(rig):
    rig.advise("CONTINUE", 2, reason="all is well")
    advised = rig.now
    rig.advise("GO_AROUND", 5)
    assert rig.texts == ["Minima: continue: all is well", "Minima: GO AROUND: landing short"]
    assert rig.autopilot.texts[1][0] - advised < 0.03


def test_a_long_reason_is_cut_at_a_word(rig):
    rig.advise("GO_AROUND", reason="landing\tshort,\x1b the rangefinder reads 6 m long")
    assert rig.texts == ["Minima: GO AROUND: landing short, the rangefinder"]


def test_a_long_reason_ends_with_a_clause_and_a_grave_ones_cause_follows(rig):
    rig.advise("CONTINUE", reason="landing shown safe; chief risk is landing short from gusts")
    rig.advise(
        "GO_AROUND", reason="risk of landing short from altimeter biased; going around is least bad"
    )
    assert rig.texts == [
        "Minima: continue: landing shown safe",
        "Minima: GO AROUND: risk of landing short",
        "Minima: from altimeter biased",
    ]


def test_flicker_is_thinned_and_the_last_word_is_the_present_state(rig):
    for step in range(100):
        rig.link.publish(rig.now, [Landing(rig.now, "UNAVAILABLE" if step % 2 else "CONTINUE")])
        rig.run(0.1)
    rig.run(4)
    times = [time for time, _ in rig.autopilot.texts]
    assert len(times) <= 8
    assert min(later - time for time, later in pairwise(times)) >= 0.45
    assert rig.texts[-1].startswith("Minima: unavailable")


def test_risks_show_as_exponents_and_unknown_as_certain(rig):
    rig.advise("CONTINUE", risk_upper=1e-4, go_around_risk_upper=None)
    assert rig.autopilot.values == {"LandRisk": -4, "GoArRisk": 0}


@pytest.mark.parametrize(
    ("advisory", "caveat", "value"),
    [
        ("IDLE", {}, -99),
        ("IDLE", {"telemetry": "telemetry lost"}, 0),
        ("IDLE", {"not_assessed": "the landing is vertical"}, 0),
        ("UNAVAILABLE", {}, 0),
    ],
)
def test_no_landing_is_told_from_one_whose_risk_is_unknown(rig, advisory, caveat, value):
    rig.advise(advisory, risk_upper=None, go_around_risk_upper=None, **caveat)
    assert rig.autopilot.values == {"LandRisk": value, "GoArRisk": value}


def test_each_change_of_surveillance_is_told_and_is_not_shown_as_an_empty_sky(rig):
    values = []
    for status, reason in (
        (Surveillance.WATCHING, None),
        (Surveillance.DEGRADED, "the radar is silent"),
        (Surveillance.DEGRADED, "the radar is silent"),
        (Surveillance.UNAVAILABLE, "the own ship's position is not known"),
        (Surveillance.WATCHING, None),
    ):
        show(rig, status=status, reason=reason, seconds=4)
        values.append(rig.autopilot.values["Traffic"])
    assert values == [0, -1, -1, -2, 0]
    assert rig.texts == [
        "Minima: traffic partly watched",
        "Minima: the radar is silent",
        "Minima: traffic NOT watched",
        "Minima: the own ship's position is not known",
        "Minima: watching for traffic",
    ]


def test_the_worst_alert_is_told_and_so_is_its_loss(rig):
    show(rig, track(1, 1), track(2, 3, 0xABC123), advice="turn right", seconds=4)
    show(rig)
    assert rig.texts == ["Minima: TRAFFIC 1.2 km NE, turn right", "Minima: traffic LOST from view"]


def test_radar_tracks_are_shown_and_their_echoes_ignored(rig):
    inputs = show(rig, track(7), track(8, icao=0xABC123))
    assert list(rig.autopilot.tracks) == ["RDR7"]
    assert rig.autopilot.tracks["RDR7"].altitude == 650
    assert only(AdsbReport, inputs) == []


def test_showing_tracks_can_be_turned_off(make_rig):
    rig = make_rig(settings={"show_tracks": False})
    rig.run(1)
    show(rig, track(7))
    assert (rig.autopilot.tracks, rig.autopilot.values) == ({}, {"Traffic": 0})


@pytest.mark.parametrize(
    ("firmware", "parameters", "shown"),
    [
        ("px4", {"NAV_TRAFF_AVOID": 1}, True),
        ("px4", {"NAV_TRAFF_AVOID": 3}, False),
        ("px4", {}, False),
        ("px4", F3442, True),
        ("px4", F3442 | {"NAV_TRAFF_AVOID": 1, "DAA_LVL_CRIT_ACT": 5}, False),
        ("px4", {"NAV_TRAFF_AVOID": 1, "DAA_LVL_LOW_ACT": 1}, False),
        ("ardupilot", {"AVD_ENABLE": 1, "AVD_F_ACTION": 1, "DAA_AVD_ACTION": 1}, False),
        ("ardupilot", {"AVD_ENABLE": 1, "AVD_F_ACTION": 1, "DAA_AVD_ACTION": 0}, True),
        ("ardupilot", {"AVD_ENABLE": 0, "AVD_F_ACTION": 5}, True),
        ("ardupilot", {"AVD_ENABLE": 1, "AVD_F_ACTION": 1}, True),
        ("ardupilot", {"AVD_ENABLE": 1, "AVD_F_ACTION": 2}, False),
        ("ardupilot", {}, False),
    ],
)
@pytest.mark.parametrize("allowed", [False, True])
def test_no_track_can_move_the_aircraft_unless_allowed(
    make_rig, firmware, parameters, shown, allowed
):
    rig = make_rig(firmware, settings={"autopilot_may_avoid_tracks": allowed})
    rig.autopilot.parameters = parameters
    rig.run(1)
    show(rig, track(7))
    assert bool(rig.autopilot.tracks) == (shown or allowed)


def test_tracks_stop_when_the_autopilots_avoidance_is_turned_on(rig):
    rig.autopilot.parameters = {"AVD_ENABLE": 1, "AVD_F_ACTION": 5}
    rig.run(5)
    show(rig, track(7))
    assert rig.autopilot.tracks == {}


def test_no_track_goes_out_before_a_parameter_that_was_lost_twice_has_answered(make_rig):
    rig = make_rig()
    for tick in range(100):
        if tick == 15:
            rig.autopilot.parameters["DAA_AVD_ACTION"] = 1
        rig.run(0.02)
        assert not rig.link._connection.may_send_tracks


@pytest.mark.parametrize(
    ("caveat", "texts"),
    [
        ({"not_assessed": "the landing is vertical"}, ["not assessed: the landing is vertical"]),
        ({"telemetry": "telemetry lost"}, ["telemetry lost, no advice", "telemetry on time again"]),
    ],
)
def test_a_silence_about_the_landing_is_explained_once(rig, caveat, texts):
    rig.advise("IDLE", 5, **caveat)
    rig.advise("IDLE", 2)
    assert rig.texts == [f"Minima: {text}" for text in texts]
