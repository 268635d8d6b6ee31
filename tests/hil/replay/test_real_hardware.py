"""Logs of sensors, links and landings that the stock simulators do not give."""

import json
from itertools import groupby

import pytest

from avionics.geodesy import LocalFrame
from avionics.inputs import AutopilotEstimate, FlightPhase, FlightStatus, LandingPlan
from avionics.landing.runway import planned_runway
from avionics.processor import TICK, Processor
from hil.loop.log_time import LogTimeLoop
from hil.replay.log import log_ticks
from hil.replay.overlay import Spoiler, load_overlay
from hil.replay.summary import Summary
from interfaces.bus.messages import to_map
from interfaces.logs import read_log
from interfaces.profiles import load_profile

PROFILE = load_profile("small-plane")


class Replay:
    """The seconds of a log from `start` to `end`, with its plan from before them."""

    def __init__(self, shared, name, start=0.0, end=1e9, faults=None):
        log = read_log(shared / "data" / f"{name}.tlog.gz")
        overlay = load_overlay(faults and str(shared / "data" / faults))
        self.messages, summary, loop, zero, held = [], Summary(), LogTimeLoop(PROFILE), None, []
        for now, inputs in Spoiler(overlay, 0).spoil(log_ticks(log, PROFILE)):
            zero = zero or now
            if now - zero < start:
                held += [item for item in inputs if isinstance(item, LandingPlan)]
            elif now - zero <= end:
                summary.add_inputs(now, inputs)
                for message in map(to_map, loop.step(now, held + inputs)):
                    summary.add_message(message)
                    self.messages.append(message | {"time": now - zero})
                held = []
        loop.close()
        self.summary = "\n".join(summary.lines({}, log.no_plan))

    def of(self, topic):
        return [message for message in self.messages if message["topic"] == topic]

    @property
    def advisories(self):
        return [name for name, _ in groupby(m["advisory"] for m in self.of("landing"))]

    def times(self, advisory):
        return [m["time"] for m in self.of("landing") if m["advisory"] == advisory]


def test_a_rangefinder_that_holds_its_reading_out_of_range_is_no_fault(shared):
    replay = Replay(shared, "failing/range_held_out_of_range", start=130, end=155)
    assert replay.advisories == ["IDLE", "CONTINUE"]
    assert not any(report["faults"] for report in replay.of("navigation"))


def test_a_rangefinder_mounted_high_falls_silent_at_touchdown(shared):
    replay = Replay(shared, "failing/range_mounted_70cm", start=42)
    assert replay.advisories[-2:] == ["CONTINUE", "IDLE"]
    assert not {"GO_AROUND", "NO_SAFE_OPTION"} & set(replay.advisories)
    assert max(replay.times("CONTINUE")) == pytest.approx(55, abs=1)  # it reads 0.9 m at 55.1 s


def test_reverse_thrust_is_no_engine_failure(shared):
    replay = Replay(shared, "failing/reverse_thrust_gps_jump", start=20, end=32)
    assert replay.advisories[-1] == "GO_AROUND"
    assert "NO_SAFE_OPTION" not in replay.advisories
    assert all((m["thrust_loss_probability"] or 0) < 0.01 for m in replay.of("navigation"))


def test_the_autopilots_guess_is_not_taken_for_an_airspeed(shared):
    log = read_log(shared / "data/failing/no_pitot_tailwind.tlog.gz")
    assert {item.airspeed for _, item in log if hasattr(item, "airspeed")} == {None}
    replay = Replay(shared, "failing/no_pitot_tailwind", end=20)
    assert "airspeed not measured" in json.dumps(replay.of("navigation")[-1])


def test_a_tailwind_that_no_pitot_measures_widens_the_wind_and_the_airspeed(shared):
    """The log was made from one with a pitot, and 8 m/s of tailwind begins 46 s into it."""
    processor, seen = Processor(PROFILE), []
    log = read_log(shared / "data/failing/no_pitot_tailwind.tlog.gz")
    for tick, (now, inputs) in enumerate(log_ticks(log, PROFILE)):
        snapshot = processor.step(now, inputs).snapshot
        if snapshot and snapshot.landing and 49 < tick * TICK < 54:
            seen.append(snapshot.landing)
    assert len(seen) >= 9  # one a cycle
    for situation in seen:
        air, (airspeed, sigma) = situation.belief.air, situation.behaviour.airspeed
        assert abs(air.wind[1] - 8) < 2 * air.wind_covariance[1, 1] ** 0.5
        assert abs(airspeed - (26.5 - 8)) < 2 * sigma


def test_with_no_airspeed_a_calm_landing_is_left_alone(shared):
    assert Replay(shared, "failing/no_airspeed_calm").advisories == ["IDLE", "CONTINUE", "IDLE"]


def test_a_late_link_is_named_in_every_output_and_nothing_is_advised(shared):
    replay = Replay(shared, "sitl/arduplane_01_calm", 135, 150, faults="failing/link_late.toml")
    assert replay.advisories == ["IDLE", "UNAVAILABLE"]
    for topic, field in (
        ("landing", "reason"),
        ("traffic", "reason"),
        ("navigation", "unavailable"),
    ):
        assert all("telemetry 1.5 s late" in m[field] for m in replay.of(topic)[4:])
    assert "Telemetry 1.5 s late from" in replay.summary


@pytest.mark.parametrize(
    ("name", "advisories"),
    [("autoland", ["CONTINUE", "IDLE"]), ("autoland_bad", ["CONTINUE", "GO_AROUND"])],
)
def test_autoland_is_assessed(shared, name, advisories):
    replay = Replay(shared, f"sitl/varied/stock_{name}", start=30)
    assert replay.advisories[1:3] == advisories


@pytest.mark.parametrize("name", ["autoland", "loiter"])
def test_the_planned_final_is_the_line_that_arduplane_flew(shared, name):
    """From 9 s into it, by when the aircraft has settled after its turn."""
    began, aside = None, []
    for now, item in read_log(shared / f"data/sitl/varied/stock_{name}.tlog.gz"):
        if isinstance(item, LandingPlan) and item.landing_point:
            frame = LocalFrame(item.landing_point)
            runway = planned_runway(item, frame, 0.0)
        elif isinstance(item, FlightStatus) and item.phase is FlightPhase.LANDING:
            began = began or now
        elif isinstance(item, AutopilotEstimate) and began and 9 < now - began < 18:
            aside.append(abs(runway.offset(frame.position(item.position))[1]))
    assert max(aside) < 5


@pytest.mark.parametrize(
    ("name", "start", "words"),
    [
        ("quad_nav_land", 110, "vertical"),
        ("quad_qrtl", 95, "vertical"),
        ("stock_fbwa", 75, "by hand"),
    ],
)
def test_the_replay_says_which_kind_of_landing_was_not_assessed(shared, name, start, words):
    replay = Replay(shared, f"sitl/varied/{name}", start)
    assert replay.advisories == ["IDLE"]
    [line] = [line for line in replay.summary.splitlines() if line.startswith("Not assessed")]
    assert words in line
