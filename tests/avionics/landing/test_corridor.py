import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

from avionics.decision import Advisory
from avionics.decision.options import Risks
from avionics.flight.lanes import pack
from avionics.flight.terrain import Climb, Station, climb_clearances
from avionics.landing.conditions import Condition
from avionics.landing.corridor import HIT_IN_CLIMB_OUT, HIT_ON_FINAL, Corridor
from avionics.landing.option import OptionMargin, go_around_option, landing_option
from avionics.landing.risks import LandingRisks, OptionRisk
from avionics.landing.situation import textbook_situation
from avionics.terrain import Relief
from tests.avionics.decision.cases import BAD, SAFE, on_final
from tests.avionics.decision.test_waiting import decider_at
from tests.avionics.landing.test_assessment import PLANE, SLOPE, assess, changed
from tests.avionics.test_terrain import FIELD, grid_of

LADEN = changed(PLANE, autopilot={"max_climb": 1.6})  # one in ten


def over(rise, height, profile=LADEN, sigma=5.0, **options):
    situation = textbook_situation(profile, height, slope=SLOPE, **options)
    return replace(situation, relief=Relief(grid_of(rise, sigma=sigma), FIELD, 0.0, 100.0))


def hill(foot, slope=0.5):
    return lambda along, right: slope * np.maximum(along - foot, 0)


def block(first, last, height):
    return lambda along, right: np.where((along >= first) & (along <= last), height, 0.0)


def margin_of(situation, option, profile=LADEN):
    sound = Condition(situation.belief.hypotheses[0], False, (), 1.0, "nothing unusual")
    return OptionMargin(profile, situation, option, sound)


def go_around(situation, profile=LADEN):
    option = go_around_option(profile, 0.5, Corridor(profile, situation, lands=False))
    return margin_of(situation, option, profile)


def typical_clearance(situation, profile=LADEN):
    margin = go_around(situation, profile)
    return margin(np.zeros((1, margin.dim)))[0, 0] * profile.aircraft.wingspan


def test_a_climb_clears_the_ground_by_what_small_steps_find():
    random, along = np.random.default_rng(0), np.arange(0.0, 3000, 2)
    ground, sigma = np.cumsum(random.normal(0.1, 0.2, len(along))), along / 600
    uniform = random.uniform(size=(5, 30))
    climbs = Climb(*(uniform * [[400], [90], [0.3], [80], [300]]), random.normal(size=30))
    found = climb_clearances(pack(Station(along, 0, ground, sigma), len(along)), pack(climbs, 30))
    for clearance, (x, height, gradient, top, run, error) in zip(
        found, zip(*climbs, strict=True), strict=True
    ):
        least = math.inf
        while run > 0 and x < along[-1]:
            rising, x = height < top, x + 0.5
            height, run = (
                min(height + gradient / 2, top) if rising else height,
                run - 0.5 * (not rising),
            )
            least = min(least, height - np.interp(x, along, ground + sigma * error))
        assert clearance == pytest.approx(least, abs=0.7)  # the ground's change between stations


def test_the_risk_from_the_maps_error_alone_is_the_normal_tail():
    margin = go_around(over(lambda along, right: 0, 70.0, altimeter=False))
    normal = np.random.default_rng(0).standard_normal((4000, margin.dim))
    lowest = margin.outcomes(normal).lowest
    plateau = block(-1200, -480, lowest.mean() - 10)  # two sigmas under the bottom of the dip
    hits = go_around(over(plateau, 70.0, altimeter=False))(normal)[:, 0] <= 0
    assert hits.mean() == pytest.approx(ndtr(-10 / math.hypot(5, lowest.std())), rel=0.3)


def test_a_tailwind_flattens_the_climb_and_a_headwind_earns_nothing():
    wall = block(300, 330, 55.0)
    still, tail, head = (typical_clearance(over(wall, 8.0, tailwind=w)) for w in (0, 4, -4))
    margin = go_around(over(wall, 8.0))
    along, _, height = margin.outcomes(np.zeros((1, margin.dim))).position
    gradient = LADEN.autopilot.max_climb / LADEN.autopilot.approach_speed
    assert still == pytest.approx(height[0] + gradient * (300 - along[0]) - 55, abs=0.01)
    assert tail < still - 8
    assert head < still + 1


def test_a_crosswind_carries_the_climb_out_to_a_hill_at_its_side():
    def beside(along, right):
        return np.where(right > 120, 150.0, 0.0)

    left, right = (typical_clearance(over(beside, 8.0, crosswind=w)) for w in (-4, 4))
    assert right < 0 < left


def test_level_ground_on_a_map_changes_no_verdict():
    risks = assess(LADEN, over(lambda along, right: 0, 20.0))
    assert (risks.go_around_later.safe, risks.terrain_known) == (True, True)
    unmapped = assess(LADEN, textbook_situation(LADEN, 20.0, slope=SLOPE))
    assert risks.reserve.last_height == pytest.approx(unmapped.reserve.last_height, abs=0.5)
    assert unmapped.terrain_known is None


def test_a_hill_ahead_takes_the_go_around_away_at_the_height_that_was_foretold():
    last = assess(LADEN, over(hill(300), 45.0)).reserve.last_height
    assert 15 < last < 35
    assert assess(LADEN, over(hill(300), last + 4)).go_around_later.safe
    refused = assess(LADEN, over(hill(300), last - 4)).go_around_later
    assert (refused.safe, refused.hazard, refused.cause) == (False, HIT_IN_CLIMB_OUT, "high ground")


def test_a_ridge_under_the_final_is_a_risk_of_landing_and_not_of_going_around():
    risks = assess(LADEN, over(block(-330, -270, 22.0), 40.0, altimeter=False))
    assert (risks.land.hazard, risks.go_around_later.safe) == (HIT_ON_FINAL, True)
    assert risks.land.probability > 0.9


def test_an_autopilot_on_its_altimeter_follows_a_valley_and_one_that_is_not_does_not():
    def height_over_valley(use):
        profile = changed(LADEN, autopilot={"altimeter_use": use})
        situation = over(block(-480, -150, -8.0), 45.0, profile)
        option = replace(landing_option(profile, situation), duration=20.0)
        margin = margin_of(situation, option, profile)
        return margin.outcomes(np.zeros((1, margin.dim))).position.up[0]

    assert height_over_valley("flare") - height_over_valley("approach") == pytest.approx(8, abs=1)


@pytest.mark.parametrize(
    ("void", "landing_known", "climb_out_known"),
    [((400, 420), True, False), ((-180, -150), False, False), ((-900, -600), True, True)],
)
def test_a_void_ahead_is_never_safe(void, landing_known, climb_out_known):
    situation = over(block(*void, math.nan), 15.0)
    risks = assess(LADEN, situation)
    assert risks.terrain_known == (landing_known and climb_out_known)
    assert risks.go_around_later.safe == climb_out_known
    assert (risks.land.cause != "ground that is not on the map") == landing_known
    if not landing_known:
        assert not risks.land.safe
        assert LADEN.landing.threshold < risks.land.upper
        assert risks.land.probability < LADEN.landing.material_risk


def test_a_climb_out_that_runs_off_the_map_is_unknown():
    situation = textbook_situation(LADEN, 10.0, slope=SLOPE)
    short = Relief(grid_of(lambda along, right: 0, ahead=450), FIELD, 0.0, 100.0)
    assert not Corridor(LADEN, replace(situation, relief=short), lands=False).is_known


def test_an_order_to_go_around_is_withdrawn_once_it_would_hit_the_hill():
    decider, into_hill = decider_at(20.0), OptionRisk(0.9, 1.0, False, HIT_IN_CLIMB_OUT, "a hill")
    said = []
    for now, escape in ((0.0, SAFE), (0.5, into_hill)):
        risks = LandingRisks(1, now, BAD, escape, into_hill, False)
        decider.decide(now, now, on_final(height=20.0), Risks(risks))
        said.append(decider.landing(now + 0.1, ""))
    assert [each.advisory for each in said] == [Advisory.GO_AROUND, Advisory.NO_SAFE_OPTION]
    assert said[1].reason.startswith("high ground bars a go-around")
