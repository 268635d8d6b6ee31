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
from hil.calibration.checking import Coverage, Trial, coverage_of, trials_of
from hil.calibration.fitting import widening
from hil.calibration.parameters import changed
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
    """The command on those landings, with a fit of one step."""
    monkeypatch.setattr(scoring, "_ITERATIONS", 1)
    monkeypatch.setattr(reading, "read_records", lambda *_: records)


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


def test_the_fit_s_own_doubt_widens_the_prediction(records, monkeypatch):
    def sigma_and_miss():
        fitted = changed(BASE, calibration.fit(BASE, records))
        trials = [trials_of(fitted, each, 0)[0] for each in records.landings]
        return np.sqrt(np.mean([(t.sigma[0] ** 2, t.error[0] ** 2) for t in trials], axis=0))

    widened, miss = sigma_and_miss()
    assert widened > 2.68 * miss  # Student's factor for six landings
    monkeypatch.setattr("hil.calibration.fitting.widening", lambda _: 1.0)
    assert sigma_and_miss()[0] < 2.68 * miss


def test_the_widening_follows_student_s_table():
    assert widening(12) == pytest.approx(4.144 / 3.090 * math.sqrt(14 / 12), rel=1e-3)
    assert widening(10_000) == pytest.approx(1, abs=1e-3)


def test_no_landing_is_predicted_by_a_fit_that_saw_it(records, monkeypatch):
    fitted_on, tried = [], []

    def fit_landings(_, landings):
        fitted_on[:] = [landing.name for landing in landings]
        return {}

    def trials(settings, landing, stream):
        tried.append((landing.name, landing.name in fitted_on))
        return []

    monkeypatch.setattr(calibration, "fit_landings", fit_landings)
    monkeypatch.setattr(calibration, "trials_of", trials)
    many = [replace(records.landings[0], name=f"{n:02}") for n in range(13)]
    list(calibration._held_out_trials(BASE, many, lambda _: None))
    assert sorted(tried) == [(landing.name, False) for landing in many]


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


def test_another_aircraft_s_profile_is_refused(records):
    with pytest.raises(InputError, match=r"flown at 3\d\.\d m/s, but .* at 16\.\d m/s"):
        calibration.calibrate(load_profile("small-plane"), records)


def test_five_landings_are_too_few(records):
    with pytest.raises(InputError, match=r"too few landings.*found 5"):
        calibration.calibrate(BASE, Records(records.landings[:5]))


@pytest.mark.usefixtures("hasty")
def test_the_command_writes_a_profile_that_loads_and_says_what_it_lacks(tmp_path):
    output = tmp_path / "mine.toml"
    output.write_text("old")
    result = command("log", "--profile", HANDBOOK, "-o", output, "--force", "--json")
    report, profile = json.loads(result.stdout), load_profile(str(output))
    assert result.exit_code == (not report["passed"])
    assert profile.autopilot.aim_sigma == report["values"]["autopilot.aim_sigma"]
    assert profile.aircraft == BASE.aircraft
    assert [each["landings"] for each in report["held_out"]] == [6, 6, 6]
    assert "# Warning: 6 landings are too few" in output.read_text()
    assert "no go-around" in result.stderr
    assert set(tomllib.loads(output.read_text())) == {"extends", "autopilot", "landing"}


def test_the_command_reads_recordings_and_logs_and_explains_the_useless(flown, tmp_path, capsys):
    (tmp_path / "idle.tlog").write_bytes(samples.tlog())
    paths = [record(tmp_path / "one.mcap", flown[1][0]), tmp_path / "idle.tlog"]
    records = reading.read_records(paths, BASE, None, print)
    assert [landing.name for landing in records.landings] == ["one.mcap, approach 1"]
    assert "Left out idle.tlog: " in capsys.readouterr().out


def test_the_command_loses_no_file(tmp_path):
    log, kept = tmp_path / "flight.tlog", tmp_path / "kept.toml"
    log.write_bytes(samples.tlog())
    kept.write_text('extends = "small-plane"')
    for arguments, message in [
        (("-o", kept), "exists"),
        (("-o", log, "--force"), "an input too"),
        (("-o", kept, "--force", "--profile", kept), "an input too"),
        (("-o", kept, "--force"), "too few landings"),
        (("-o", tmp_path), "a folder"),
        (("-o", tmp_path / "absent" / "new.toml"), "its folder is missing"),
        ((tmp_path / "absent.tlog", "-o", tmp_path / "new.toml"), "absent.tlog"),
    ]:
        with pytest.raises(InputError, match=message):
            command(log, *arguments)
    assert sorted(tmp_path.iterdir()) == [log, kept]
    assert (log.read_bytes(), kept.read_text()) == (samples.tlog(), 'extends = "small-plane"')
