import json
from contextlib import closing
from itertools import groupby, pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from avionics.assessment import Assessor, Snapshot
from avionics.decision import Advisory, LandingReport
from avionics.processor import TICK, Processor, Step
from hil.loop.log_time import LogTimeLoop, ticks
from hil.replay.summary import Summary
from interfaces.bus import to_map
from interfaces.errors import InputError
from interfaces.profiles import load_profile
from tests.hil.command import minima
from tests.interfaces.logs import samples
from tests.interfaces.logs.samples import START


def replay(*arguments):
    result = minima("replay", *arguments)
    assert result.exit_code == 0
    return result


def messages(topic, *arguments):
    everything = map(json.loads, replay(*arguments, "--json").stdout.splitlines())
    return [message for message in everything if message["topic"] == topic]


@given(st.lists(st.floats(0, 0.1) | st.floats(0, 3), min_size=1, max_size=30))
def test_each_input_goes_to_the_first_tick_after_it_arrives(steps):
    arrivals = [START + sum(steps[: index + 1]) for index in range(len(steps))]
    result = list(ticks(((arrival, arrival) for arrival in arrivals), patience=1.0))
    assert [item for _, inputs in result for item in inputs] == arrivals
    assert all(-2e-4 < now - item < TICK for now, inputs in result for item in inputs)
    assert all(later - now > 0.99 * TICK for (now, _), (later, _) in pairwise(result))


def test_a_silence_is_followed_for_a_while_and_then_skipped():
    times = [now for now, _ in ticks([(0.0, "a"), (1e6, "b")], patience=1.0)]
    assert times == pytest.approx([step * TICK for step in range(51)] + [1e6])


@pytest.mark.parametrize(("deadline", "handed_back"), [(0.4, 0.4), (0.41, 0.4), (0.39, 0.38)])
def test_an_assessment_gets_its_budget_and_comes_back_just_in_time(
    monkeypatch, deadline, handed_back
):
    settings, received = load_profile("small-plane"), []

    def step(self, now, inputs, assessment):
        received.extend([(now - START, assessment)] if assessment else [])
        return Step([], Snapshot(1, now, now + deadline, 0, None, None) if now == START else None)

    def assess(self, snapshot, may_continue):
        return next(batches for batches in range(10**6) if not may_continue(batches))

    monkeypatch.setattr(Processor, "step", step)
    monkeypatch.setattr(Assessor, "assess", assess)
    with closing(LogTimeLoop(settings)) as loop:
        for tick in range(50):
            loop.step(START + tick * TICK, [])
    assert received == [(pytest.approx(handed_back, abs=1e-5), settings.max_batches)]


def test_the_summary_names_each_approachs_gravest_advisory_and_each_alert():
    summary = Summary()
    summary.add_inputs(100.0, [])
    for time, advisory, risk in (
        (110, "CONTINUE", 1e-6),
        (111, "GO_AROUND", 0.2),
        (112, "GO_AROUND", 0.1),
    ):
        landing = {
            "advisory": advisory,
            "risk": risk,
            "approach": 4,
            "height": 20,
            "reason": "short",
        }
        track = {"id": 1, "icao": 0xABC123, "level": time - 109}
        summary.add_message({"topic": "landing", "time": time, **landing})
        summary.add_message(
            {"topic": "traffic", "time": time, "status": "WATCHING", "tracks": [track]}
        )
    lines = summary.lines({"frames": 9, "bad_frames": 2})
    assert lines[1:3] == [
        "Approach 1, 10.0 to 12.0 s: GO AROUND at 11.0 s, 20 m (short); "
        "3 assessments, highest risk 2.0e-01.",
        "Alert on 0xABC123 from 10.0 s, up to warning.",
    ]
    assert "Dropped: 2 bad frames." in lines


@pytest.mark.parametrize(
    ("advisories", "outcome"),
    [
        ("UNAVAILABLE CONTINUE UNAVAILABLE CONTINUE", "CONTINUE"),
        ("CONTINUE CONTINUE UNAVAILABLE UNAVAILABLE", "CONTINUE, then UNAVAILABLE at 2.0 s (why)"),
        ("UNAVAILABLE UNAVAILABLE", "UNAVAILABLE at 0.0 s (why)"),
    ],
)
def test_an_approach_that_ends_without_advice_is_not_summed_up_as_safe(advisories, outcome):
    summary = Summary()
    summary.add_inputs(0.0, [])
    for time, advisory in enumerate(advisories.split()):
        landing = {"advisory": advisory, "risk": None, "approach": 1, "height": None}
        summary.add_message({"topic": "landing", "time": time, "reason": "why", **landing})
    assert f" s: {outcome}; " in summary.lines({})[1]


def test_a_poor_log_gives_what_it_can_and_says_what_is_missing(tmp_path):
    (path := tmp_path / "poor.tlog").write_bytes(samples.tlog()[:-3])
    result = replay(path)
    assert "No landing plan: there is no mission; --mission FILE can supply one." in result.stdout
    assert "Not in the log: GPS, IMU, " in result.stdout
    assert "ends in the middle of a record" in result.stderr
    landings = messages("landing", path)
    assert {message["advisory"] for message in landings} == {"IDLE"}
    assert landings[0]["time"] == START


def test_a_missing_log_is_bad_input(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        replay(tmp_path / "absent.tlog")


def test_a_real_autoland_gets_a_risk_every_cycle_down_to_the_flare(shared):
    log = shared / "data/public/plane_real_autoland_to_flare.tlog"
    landings = [message for message in messages("landing", log) if message["advisory"] != "IDLE"]
    times = [message["time"] - 1533430795.04 for message in landings]
    assert (times[0], times[-1]) == pytest.approx((158.3, 183.9), abs=1)
    period = load_profile("small-plane").period
    assert max(later - time for time, later in pairwise(times)) < 2 * period
    assert sum(message["risk"] is not None for message in landings) > 0.8 * len(landings)


@pytest.mark.validate
def test_the_head_on_intruder_is_alerted(shared):
    reports = messages("traffic", shared / "data/sitl/arduplane_05_adsb_traffic.tlog.gz")
    alerts = [
        r["time"] for r in reports for t in r["tracks"] if t["icao"] == 0xABC123 and t["level"]
    ]
    assert alerts[0] < START + 97.6 - 15


@pytest.mark.validate
@pytest.mark.parametrize(
    ("name", "suffix"), [("arduplane_09_dataflash", "bin"), ("px4_flight", "ulg")]
)
def test_an_onboard_log_gives_the_advisories_of_its_tlog(shared, name, suffix):
    def advisories(end):
        landings = messages("landing", shared / f"data/sitl/{name}.{end}.gz")
        return [advisory for advisory, _ in groupby(message["advisory"] for message in landings)]

    assert advisories(suffix) == advisories("tlog") != ["IDLE"]


@pytest.mark.validate
def test_every_log_replays(shared, tmp_path):
    """It is the logs that are on trial, so assessments are few and short."""
    profile = tmp_path / "hasty.toml"
    profile.write_text('extends = "small-plane"\nperiod = "2 s"\nmax_batches = 2\n')
    patterns = ("*.tlog*", "*.bin*", "*.ulg*", "*.log")
    logs = sorted(path for pattern in patterns for path in (shared / "data").glob(f"*/{pattern}"))
    assert len(logs) > 60
    for path in logs:
        assert "Replayed" in replay(path, "--profile", profile).stdout, path


@pytest.mark.parametrize(
    ("known", "words"),
    [(True, "Terrain was known"), (False, "partly unknown"), (None, "no terrain map")],
)
def test_the_summary_says_whether_terrain_was_known(known, words):
    summary = Summary()
    summary.add_inputs(0.0, [])
    report = LandingReport(1.0, Advisory.CONTINUE, "", 2.0, 1, risk=1e-4, terrain_known=known)
    summary.add_message(to_map(report))
    [line] = [line for line in summary.lines({}) if "terrain" in line.lower()]
    assert words in line
