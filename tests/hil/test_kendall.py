"""The scenarios of Kendall 5.2: each is an accident if left alone, and none is with Minima."""

import math
from typing import NamedTuple

import pytest

from avionics.decision import Advisory, LandingReport
from hil.judging.verdict import broken_limits
from hil.loop.flight import fly
from hil.sim.scenario import Scenario, load_scenario
from hil.sim.simulation import Simulation
from interfaces.configuration import built_in_names, merged

NAMES = [name for name in built_in_names("scenario") if name.startswith("kendall-")]
QUICK = ("kendall-altimeter-drift", "kendall-gps-drift-unseen")
REASONS = {
    "kendall-gps-drift": "GPS altitude drifting",
    "kendall-gps-drift-unseen": "unseen fault (GPS altitude drifting)",
    "kendall-altimeter-gps-drift": "GPS altitude drifting",
    "kendall-altimeter-drift": "altimeter drifting",
}


class Flown(NamedTuple):
    reports: list[LandingReport]  # up to the first go-around
    height: float  # true, at that time
    lowest: float
    simulation: Simulation


def changed(name, changes):
    return Scenario.model_validate(merged(load_scenario(name).model_dump(), changes))


def with_minima(scenario, seed=0, decisions=math.inf):
    profile = scenario.load_profile()
    simulation = Simulation(scenario, profile, seed)
    reports, height, lowest = [], math.nan, math.inf
    for output in fly(simulation, profile, seed=seed):
        lowest = min(lowest, simulation.aircraft.height)
        decided = reports and reports[-1].advisory is Advisory.GO_AROUND
        if isinstance(output, LandingReport) and output.risk_upper is not None and not decided:
            reports.append(output)
            height = simulation.aircraft.height
        if len(reports) >= decisions:
            break
    return Flown(reports, height, lowest, simulation)


def left_alone(scenario, seed=0):
    simulation = Simulation(scenario, scenario.load_profile(), seed)
    while not simulation.finished:
        simulation.step()
    return simulation.aircraft.touchdown


def each(names):
    return [pytest.param(n, marks=() if n in QUICK else pytest.mark.validate) for n in names]


def test_every_scenario_loads_and_follows_an_accident_path():
    assert len(NAMES) == 14
    for name in NAMES:
        scenario = load_scenario(name)
        assert scenario.accident_path is not None
        assert scenario.load_profile().landing.limits.short in (75, 210, 240)


@pytest.mark.parametrize("name", each(NAMES))
def test_left_alone_it_lands_short_and_with_minima_it_goes_around(name):
    scenario = load_scenario(name)
    touchdown = left_alone(scenario)
    assert broken_limits(touchdown, scenario.load_profile().landing.limits) == ["landing short"]

    reports, height, lowest, simulation = with_minima(scenario)
    first, last, path = reports[0], reports[-1], simulation.path
    onset = "no failure" if path.onset is None else f"onset {path.onset:.1f} s"
    print(
        f"\n{name}: {path.sigmas:.1f} sigma, {onset},"
        f" {-touchdown.along:.0f} m short at {touchdown.time:.1f} s if left alone."
        f" Decision {len(reports)} at {last.time:.1f} s and {height:.0f} m, lowest {lowest:.0f} m;"
        f" risk {last.risk:.0e}, at most {last.risk_upper:.0e}: {last.reason}"
    )
    assert first.advisory is Advisory.CONTINUE
    assert last.advisory.name == scenario.expect.advisory == "GO_AROUND"
    assert REASONS.get(name, "") in last.reason
    assert simulation.aircraft.touchdown is None


def test_the_risk_includes_a_drift_that_cannot_be_seen_and_says_so():
    never = "1e-12 /h"
    profile = {
        "navigation": {"gps": {"drift_rate": never, "position_drift_rate": never}},
        "landing": {"failures": {"gps_drift": {"rate": 0}}},
    }
    name = "kendall-gps-drift-unseen"
    (report,) = with_minima(load_scenario(name), decisions=1).reports
    (naive,) = with_minima(changed(name, {"profile_changes": profile}), decisions=1).reports
    assert report.cause.startswith("a possible unseen fault (GPS altitude drifting)")
    assert "GPS" not in naive.cause
    assert report.risk > 2 * naive.risk


@pytest.mark.validate
@pytest.mark.parametrize(
    ("name", "seeds", "some_land"),
    [
        ("kendall-altimeter-1s", 5, True),
        ("kendall-gps-1s", 1, False),
        ("kendall-gps-drift", 1, False),
    ],
)
def test_off_the_accident_path_only_approaches_with_an_altimeter_land(name, seeds, some_land):
    landings = 0
    for seed in range(seeds):
        reports, height, _, simulation = with_minima(changed(name, {"accident_path": None}), seed)
        print(f"\n{name}, ordinary: at {height:.0f} m, {reports[-1].reason}")
        landings += simulation.aircraft.touchdown is not None
    assert (landings > 0) == some_land
