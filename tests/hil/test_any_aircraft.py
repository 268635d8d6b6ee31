"""Aircraft that are known only by their parameters, and profiles of the wrong aircraft."""

import csv
import json
from contextlib import closing
from dataclasses import replace

import pytest

from avionics.checks.blind_spots import blind_spots
from avionics.checks.profile import ProfileCheck
from avionics.decision import Advisory
from avionics.inputs import AltimeterRange, Conflict, FlightPhase, FlightStatus, ParameterCheck
from avionics.landing.situation import textbook_situation
from avionics.navigation import Navigator
from avionics.navigation.belief import State
from hil.loop.log_time import LogTimeLoop, ticks
from hil.sim.scenario import load_scenario
from hil.trials.trial import Trial
from interfaces.derivation.sources import derive
from interfaces.logs import read_log
from interfaces.profiles import Profile, load_profile
from tests.hil.command import minima, written

BOOT = 1_750_000_000
ALARMS = (Advisory.GO_AROUND, Advisory.NO_SAFE_OPTION)
APPROACH = load_scenario("good-approach")


def changed(**sections):
    return APPROACH.model_copy(update={"profile_changes": sections}).load_profile()


def reports_of(profile, steps):
    with closing(LogTimeLoop(profile, threads=1)) as loop:
        outputs = (output for step in steps for output in loop.step(*step))
        yield from (o for o in outputs if o.topic == "landing" and o.advisory is not Advisory.IDLE)


def simulated(aircraft, start_height, *first):
    trial = Trial(APPROACH.model_copy(update={"start_height": start_height}), aircraft, 0)
    inputs = [*trial.step(), *first]
    while not trial.finished:
        yield trial.time, inputs
        inputs = trial.step()


def first_alarm(profile, log):
    reports = reports_of(profile, ticks(read_log(log), 5.0))
    return next((report for report in reports if report.advisory in ALARMS), None)


def test_a_fact_that_is_given_once_reaches_the_monitor_and_the_ground_risk():
    profile = changed(
        aircraft={"thrust_to_weight": 0.3, "best_glide_speed": 20, "best_glide_ratio": 12},
        autopilot={"approach_speed": 20},
    )
    engine = profile.navigation.thrust
    shared = (engine.full_thrust, engine.glide_ratio, engine.approach_speed)
    assert (*shared, profile.ground.glide_ratio) == pytest.approx((2.942, 12, 20, 12), rel=1e-3)
    assert blind_spots(profile) == {}
    assert Profile.model_validate_json(profile.model_dump_json()) == profile


def test_the_old_keys_still_stand():
    profile = changed(navigation={"thrust": {"full_thrust": 5}}, ground={"stall_speed": 7})
    assert (profile.navigation.thrust.full_thrust, profile.ground.stall_speed) == (5, 7)


@pytest.mark.parametrize(
    ("section", "keys", "blamed"),
    [
        ("navigation", {"thrust": {"full_thrust": 1.5}}, "navigation.thrust"),
        ("navigation", {"thrust": {"approach_speed": 40}}, "navigation.thrust.approach_speed"),
        ("navigation", {"altimeter": {"noise": 8}}, "navigation.altimeter.noise"),
        ("landing", {"failures": {"unmodelled_rate": 0}}, "landing.failures.unmodelled_rate"),
    ],
)
def test_a_monitor_that_a_profile_leaves_blind_is_published(section, keys, blamed):
    profile = changed(**{section: keys})
    assert list(next(reports_of(profile, simulated(changed(), 10))).profile_notes) == [blamed]


@pytest.mark.parametrize("name", ["small-plane", "px4-sih", "c172", "b737", "vtol-survey"])
def test_no_shipped_profile_is_blind(name):
    assert blind_spots(load_profile(name)) == {}


@pytest.mark.parametrize("plain", [False, True])
def test_parameters_that_are_plainly_another_aircrafts_leave_nothing_shown_safe(plain):
    check = ParameterCheck(0.0, (Conflict("autopilot.approach_speed", "16", "30", "A", plain),))
    reports = list(reports_of(changed(), simulated(changed(), 8, check)))
    assert reports[-1].profile_notes == {"autopilot.approach_speed": "is 16, but 30 by A"}
    assert any(report.risk_upper < 1e-3 for report in reports) != plain
    assert any(report.advisory is Advisory.CONTINUE for report in reports) != plain


@pytest.mark.parametrize(
    ("speeds", "height", "noted", "foreign"),
    [
        ([28] * 8, 30, True, True),
        ([9] * 8, 30, True, True),
        ([21] * 8, 10, True, False),
        ([21] * 8, 30, False, False),  # it may not have left its cruise yet
        (range(33, 25, -1), 30, False, False),  # it is slowing down
        ([28] * 8 + [17], 30, False, False),
    ],
)
def test_the_speed_that_is_held_on_final_is_compared(speeds, height, noted, foreign):
    check = ProfileCheck(changed(autopilot={"approach_speed": 16}))
    check.follow_final(textbook_situation(changed(), 40))
    for speed in speeds:
        check.follow_final(textbook_situation(changed(autopilot={"approach_speed": speed}), height))
    assert ("autopilot.approach_speed" in check.notes, bool(check.foreign)) == (noted, foreign)


def test_an_altimeter_that_sits_high_is_allowed_for_if_it_was_read_on_the_ground():
    def height_after(standing):
        navigator, profile = Navigator(changed().navigation), changed()
        navigator.update(-3.0, [FlightStatus(-3.0, FlightPhase.ON_GROUND, True, True)])
        navigator.update(-2.0, [AltimeterRange(-2.5 + n / 100, 0.8) for n in range(standing)])
        trial = Trial(APPROACH, profile, 0)
        while trial.aircraft.height > 2:
            inputs = [
                replace(i, range=i.range + 0.8) if isinstance(i, AltimeterRange) and i.range else i
                for i in trial.step()
            ]
            navigator.update(trial.time, inputs)
            if round(trial.time * 50) % 25 == 0:
                belief = navigator.belief(trial.time, trial._runway.landing_point)
                error = belief and belief.hypotheses[0].mean[State.HEIGHT] - trial.aircraft.height
        return abs(error)

    assert height_after(standing=20) < 0.3 < 0.5 < height_after(standing=0)


def test_with_no_option_a_rangefinder_that_is_not_used_gets_a_go_around_above_15_m(shared):
    result = minima("replay", shared / "data/sitl/varied/stock_unused_range.tlog.gz", "--json")
    messages = map(json.loads, result.stdout.splitlines())
    order = next(m for m in messages if m.get("advisory") == "GO_AROUND")
    assert order["height"] > 15
    assert order["profile_notes"] == {}
    assert "derived from the ArduPlane parameters of stock_unused_range" in result.stderr


def test_the_cruise_shows_that_a_jet_is_not_small_plane(shared):
    log = read_log(shared / "data/sitl/varied/jet1.tlog.gz")
    first = next(reports_of(load_profile("small-plane"), ticks(log, 5.0)))
    assert "aircraft.best_glide_ratio" in first.profile_notes
    assert (first.advisory, bool(first.wrong_profile)) == (Advisory.UNAVAILABLE, True)


def test_a_log_with_no_parameters_is_replayed_with_small_plane_and_says_so(tmp_path):
    rows = "NAME sx sy sz trk gs vs time\n[none] [m] [m] [m] [deg] [m/s] [m/s] [s]\n"
    log = written(
        tmp_path / "a.xyz", rows + "own, 0, 0, 90, 0, 20, 0, 0\nown, 0, 20, 90, 0, 20, 0, 1\n"
    )
    assert (
        "no parameters to derive a profile from, so it is small-plane"
        in minima("replay", log).stderr
    )


@pytest.mark.validate
@pytest.mark.parametrize("calibrated", [False, True])
def test_the_8_kg_aircraft_needs_no_number_typed(shared, tmp_path, calibrated):
    folder = shared / "data/sitl/varied"
    path = written(tmp_path / "heavy.toml", derive(str(folder / "heavy.param"), None, 0).text)
    if calibrated:
        logs, fitted = sorted(folder.glob("heavy_fit*")), tmp_path / "fitted.toml"
        result = minima("calibrate", *logs, "--profile", path, "-o", fitted)
        print(result.stdout)
        assert result.exit_code == 0
        path = fitted
    profile, needless, late = load_profile(str(path)), [], []
    with (folder / "flights.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["aircraft"] == "heavy"]
    for row in rows:
        name, log = row["name"], folder / f"{row['name']}.tlog.gz"
        if name == "heavy_baro_slow":
            reports = reports_of(profile, ticks(read_log(log), 5.0))
            assert all(report.risk_upper > profile.landing.threshold for report in reports)
        elif row["verdict"] == "bad":
            alarm, touchdown = first_alarm(profile, log), float(row["touchdown_s"])
            warning = BOOT + touchdown - alarm.time if alarm else 0.0
            print(f"{name}: warned {warning:.1f} s ahead")
            wanted = min(3.0, (touchdown - float(row["fault_onset_s"])) / 2)
            late += [name] * (warning < (8.0 if "engine" in name else wanted))
        elif name.startswith("heavy_test") and (alarm := first_alarm(profile, log)):
            needless.append((name, alarm.reason))
    print(needless)
    assert (late, needless[1:]) == ([], [])
