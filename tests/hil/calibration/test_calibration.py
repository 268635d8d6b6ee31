import json
import math
import tomllib
from dataclasses import replace
from itertools import takewhile

import numpy as np
import pytest
from typer.testing import CliRunner

from avionics.inputs import AirData, FlightStatus
from avionics.units import KNOT
from hil.calibration import calibration, measures, reading, scoring
from hil.calibration.advice import advice_on
from hil.calibration.checking import Coverage, Trial, coverage_of, trials_of
from hil.calibration.evidence import Evidence
from hil.calibration.parameters import changed
from hil.calibration.prediction import observed, touchdowns
from hil.calibration.records import Records
from hil.sim.jsbsim.fleet import TYPES
from hil.sim.scenario import EngineFailure
from interfaces.cli.main import build_app
from interfaces.errors import InputError
from interfaces.profiles import load_profile
from tests.hil.calibration.flights import HANDBOOK, record, records_of, simulation, ticks, truth_of
from tests.interfaces.logs import samples

BASE = load_profile(HANDBOOK)
LOW = {"start_height": 20.0, "lead_in": 1.0}  # short flights, with no gate at 30 m


@pytest.fixture(scope="module")
def flown():
    """Six landings: the simulations, and their ticks."""
    flights = [simulation(BASE, seed, **LOW) for seed in range(6)]
    return flights, [list(ticks(flight)) for flight in flights]


@pytest.fixture(scope="module")
def records(flown):
    return records_of(BASE, *flown[1])


@pytest.fixture
def hasty(monkeypatch, records):
    """The command on two of those landings, with a fit of one step."""
    monkeypatch.setattr(scoring, "_ITERATIONS", 1)
    monkeypatch.setattr(reading, "read_records", lambda *_: Records(records.landings[:2]))


def command(*arguments):
    arguments = ["calibrate", *map(str, arguments)]
    return CliRunner().invoke(build_app(), arguments, catch_exceptions=False)


def edited(flight, kind, **changes):
    for time, inputs in flight:
        yield time, [replace(item, **changes) if type(item) is kind else item for item in inputs]


def test_navigation_places_each_touchdown_near_the_truth(flown, records):
    seen = np.array([landing.touchdown for landing in records.landings])
    errors = np.abs(seen - [truth_of(flight) for flight in flown[0]])
    assert (errors < [6, 3.5, 0.3]).all()


def test_flights_that_would_mislead_are_left_out_with_the_reason(flown):
    sound = flown[1][0]
    failed = ticks(simulation(BASE, 0, engine_failure=EngineFailure(below=40)))
    cut = takewhile(lambda tick: tick[0] < 8, sound)
    records = records_of(
        BASE, sound, sound, failed, cut, edited(sound, FlightStatus, automatic=False)
    )
    assert len(records.landings) == 1
    assert records.left_out == [
        "flight 1: the same landing as flight 0",
        "flight 2: loss of thrust",
        "flight 3: the log ends before the aircraft is seen to be down",
        "flight 4: a pilot flew it",
    ]


def test_the_fit_mends_a_wrong_speed_and_aim(flown, records):
    wrong = changed(BASE, {"autopilot.approach_speed": 56 * KNOT, "autopilot.aim_offset": -60})
    fitted = changed(wrong, calibration.fit(wrong, records))
    assert fitted.autopilot.approach_speed == pytest.approx(62 * KNOT, abs=0.7)

    def along(settings):
        pairs = enumerate(zip(records.landings, map(truth_of, flown[0]), strict=True))
        trials = [t for n, (each, truth) in pairs for t in trials_of(settings, each, n, truth)]
        return coverage_of(trials)[0]

    assert fitted.autopilot.aim_offset == pytest.approx(0, abs=15)
    assert abs(along(wrong).bias) > abs(along(fitted).bias)
    assert along(fitted).inside == 6
    assert abs(along(fitted).bias) < 10


def test_the_fit_s_own_doubt_widens_the_prediction(records):
    fitted = changed(BASE, calibration.fit(BASE, records))
    trials = [trials_of(fitted, each, 0)[0] for each in records.landings]
    sigma, miss = np.sqrt(np.mean([(t.sigma[0] ** 2, t.error[0] ** 2) for t in trials], axis=0))
    assert sigma > math.sqrt(Evidence(0, 6).variance(0.0, 1.0)) * miss > 1.4 * miss


def test_the_widening_follows_student_s_table():
    ten_degrees = 4.144 / 3.090  # which six landings and the prior fall half a degree short of
    assert ten_degrees < Evidence(0, 6).widening / math.sqrt(10 / 8) < 4.297 / 3.090
    assert Evidence(0, 10_000).widening == pytest.approx(1, abs=1e-3)


def test_evidence_leads_from_the_prior_to_the_landings():
    assert Evidence(0, 0).variance(4.0, 1.0) == 4
    assert Evidence(0, 10_000).variance(4.0, 1.0) == pytest.approx(1, abs=0.01)
    after_three = Evidence(0, 3).mean(10.0, 20.0)
    assert Evidence(3, 7).mean(after_three, 30.0) == pytest.approx(Evidence(0, 10).mean(10.0, 27.0))


def test_one_landing_helps_and_counts_for_less_after_many(records):
    def speed_after(earlier):
        start = changed(BASE, {"autopilot.approach_speed": 28.0, "calibration.landings": earlier})
        return measures.approach_speed(start, records.landings[:1])["autopilot.approach_speed"]

    assert speed_after(earlier=0) == pytest.approx(28 + 0.8 * (62 * KNOT - 28), abs=0.7)
    assert 28 < speed_after(earlier=30) < 28.3


def test_landings_that_only_float_long_do_not_widen_the_short_side(records):
    def spreads(floated):
        landings = [
            replace(each, touchdown=each.touchdown + np.array([floated * (n < 2), 0, 0]))
            for n, each in enumerate(records.landings)
        ]
        fitted = changed(BASE, calibration.fit(BASE, Records(landings)))
        along = touchdowns(fitted, observed(fitted, landings[3]), 10.0, 1024, 0)[0]
        return np.diff(np.quantile(along, [0.02, 0.5, 0.98]))

    short, long = spreads(floated=90.0)
    assert long > 1.5 * short


def test_no_landing_is_predicted_by_a_fit_that_saw_it(records, monkeypatch):
    fitted_on, tried = [], []

    def fit_landings(_, landings):
        fitted_on[:] = [landing.name for landing in landings]
        return {}

    def trials(settings, landing, stream):
        tried.append((landing.name, landing.name in fitted_on))
        return []

    monkeypatch.setattr(calibration, "fit_landings", fit_landings)

    def advice(settings, landings):
        return [(landing.name, landing.name in fitted_on) for landing in landings]

    monkeypatch.setattr(calibration, "trials_of", trials)
    monkeypatch.setattr(calibration, "advice_on", advice)
    many = [replace(records.landings[0], name=f"{n:02}") for n in range(13)]
    _, advised = calibration._held_out(BASE, many, lambda _: None)
    assert sorted(tried) == advised == [(landing.name, False) for landing in many]


def test_coverage_counts_and_judges():
    errors = [0.0] * 7 + [1.9, -2.1, 5.0]
    trials = [Trial("", 10.0, np.array([e, 0, 0]), np.ones(3)) for e in errors]
    assert [each.inside for each in coverage_of(trials)] == [8, 10, 10]
    assert not Coverage(10, "along", 30, 26, 1, 0).too_low
    assert Coverage(10, "along", 30, 22, 1, 0).too_low


def test_a_slow_go_around_raises_the_latency_and_a_quick_one_never_lowers_it(monkeypatch):
    def fitted(true_latency, assumed):
        monkeypatch.setitem(TYPES, "c172", replace(TYPES["c172"], command_latency=true_latency))
        go_arounds = records_of(BASE, ticks(simulation(BASE, 0, **LOW), 14)).go_arounds
        return measures.go_around(changed(BASE, {"autopilot.command_latency": assumed}), go_arounds)

    assert fitted(2.0, 0.2)["autopilot.command_latency"] == pytest.approx(2.0, abs=0.6)
    quick = fitted(0.2, 2.0)
    assert quick["autopilot.command_latency"] == 2.0
    assert quick["autopilot.max_climb"] == pytest.approx(2.5, abs=0.8)


def test_without_an_airspeed_sensor_the_speed_is_left_alone(flown):
    landing = records_of(BASE, edited(flown[1][0], AirData, airspeed=None)).landings[0]
    assert measures.approach_speed(BASE, [landing] * 6) == {}


def test_another_aircraft_s_profile_is_refused_at_the_first_log(flown, tmp_path):
    paths, read = [record(tmp_path / f"{n}.mcap", flown[1][n]) for n in range(2)], []
    with pytest.raises(InputError, match=r"0.mcap: .*approach_speed is 16\.\d m/s, but \d\d m/s"):
        reading.read_records(paths, load_profile("small-plane"), None, read.append)
    assert read == ["Reading 0.mcap (1 of 2)."]


@pytest.mark.validate
def test_a_limit_that_sound_landings_come_too_near_fails_and_is_named(records, monkeypatch):
    monkeypatch.setattr(scoring, "_ITERATIONS", 1)
    few = Records(records.landings[:1])
    tight = changed(BASE, {"landing.limits.sink": few.landings[0].touchdown[2] + 0.1})
    result = calibration.calibrate(tight, few)
    assert result.failures == ["it would alarm on 1 of 1 sound landings, for a hard landing (1)"]
    unmet = result.unmet_limits[0]
    assert unmet.key == "landing.limits.sink"
    eased = changed(BASE, result.values | {unmet.key: unmet.would_meet})
    assert [each.advisory for each in advice_on(eased, few.landings)] == ["CONTINUE"]


@pytest.mark.usefixtures("hasty")
def test_the_command_writes_a_profile_that_loads_and_says_what_it_lacks(tmp_path):
    output = tmp_path / "mine.toml"
    output.write_text("old")
    result = command("log", "--profile", HANDBOOK, "-o", output, "--force", "--json")
    report, profile = json.loads(result.stdout), load_profile(str(output))
    assert result.exit_code == (not report["passed"])
    assert profile.autopilot.aim_sigma == report["values"]["autopilot.aim_sigma"]
    assert (profile.aircraft, profile.calibration.landings) == (BASE.aircraft, 2)
    assert [each["landings"] for each in report["held_out"]] == [2, 2, 2]
    assert [each["landing"] for each in report["advice"]] == ["flight 0", "flight 1"]
    assert "# Warning: after 2 landing(s)" in output.read_text()
    assert "no go-around" in result.stderr
    sections = {"extends", "autopilot", "landing", "calibration"}
    assert set(tomllib.loads(output.read_text())) == sections


def test_the_command_reads_recordings_and_logs_and_explains_the_useless(flown, tmp_path, capsys):
    (tmp_path / "idle.tlog").write_bytes(samples.tlog())
    paths = [record(tmp_path / "one.mcap", flown[1][0]), tmp_path / "idle.tlog"]
    records = reading.read_records(paths, BASE, None, print)
    assert [landing.name for landing in records.landings] == ["one.mcap, approach 1"]
    assert "Left out idle.tlog: " in capsys.readouterr().out
    again = reading.read_records(
        paths[:1], changed(BASE, {"calibration.logs": records.logs}), None, print
    )
    assert again.left_out == ["one.mcap: it is in the fit already"]


def test_the_command_loses_no_file(tmp_path):
    log, kept = tmp_path / "flight.tlog", tmp_path / "kept.toml"
    log.write_bytes(samples.tlog())
    kept.write_text('extends = "small-plane"')
    for arguments, message in [
        (("-o", kept), "exists"),
        (("-o", log, "--force"), "an input too"),
        (("-o", kept, "--force", "--profile", kept), "an input too"),
        (("-o", kept, "--force"), "no landing that can be used"),
        (("-o", tmp_path), "a folder"),
        (("-o", tmp_path / "absent" / "new.toml"), "its folder is missing"),
        ((tmp_path / "absent.tlog", "-o", tmp_path / "new.toml"), "absent.tlog"),
    ]:
        with pytest.raises(InputError, match=message):
            command(log, *arguments)
    assert sorted(tmp_path.iterdir()) == [log, kept]
    assert (log.read_bytes(), kept.read_text()) == (samples.tlog(), 'extends = "small-plane"')
