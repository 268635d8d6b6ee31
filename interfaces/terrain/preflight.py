"""The checks of the ground before flight, flown with the rollouts that will judge it in the air."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from avionics.arrays import Floats
from avionics.flight.lanes import unpack
from avionics.flight.state import Outcome
from avionics.flight.terrain import Station
from avionics.landing.conditions import Condition
from avionics.landing.corridor import Corridor, Passage
from avionics.landing.option import Option, OptionMargin, go_around_option, landing_option
from avionics.landing.situation import Situation, textbook_situation
from avionics.navigation.belief import State
from avionics.terrain import Relief
from interfaces.mavlink.preflight import Finding
from interfaces.profiles import Profile
from interfaces.terrain.survey import TerrainSurvey

_GIVE_A_MAP = (
    "a hill ahead is not seen; set TERRAIN_ENABLE to 1 on ArduPlane and load its terrain, "
    "or name an SRTM or GeoTIFF file in terrain.file"
)
_FILL_THE_VOIDS = "give a map with no voids there, and the next tile if the field is near an edge"
_NOTABLE_DATUM_ERROR, _NOTABLE_RELIEF = 15.0, 5.0  # m
_NOTABLE_HEIGHT = 1.0  # m, by which terrain raises the last height for a go-around


def terrain_findings(profile: Profile, survey: TerrainSurvey) -> Iterator[Finding]:
    site, grid = survey.site, survey.grid
    if site is None or grid is None:
        if profile.terrain.file:
            found = f"{survey.source} is read, but there is no final to check"
            yield Finding("terrain", True, found, "give a URL, or landing.runway in the profile")
        elif site:
            yield Finding("terrain", True, "unknown, and taken as level", _GIVE_A_MAP)
        return
    runway, radius = site.runway, profile.navigation.terrain.runway_radius
    relief = Relief(grid, runway.landing_point, runway.course, radius)
    start = min(site.final, profile.landing.horizon * profile.autopilot.approach_speed)

    def on_final(height: float) -> Situation:
        textbook = textbook_situation(
            profile, height, slope=math.atan(runway.slope), altimeter=False
        )
        return replace(textbook, relief=relief, climb_out_height=profile.decision.climb_out_height)

    top = on_final(max(start + profile.autopilot.aim_offset, 1.0) * runway.slope)
    lowest = on_final(profile.autopilot.flare_height)
    corridors = {
        "the final": Corridor(profile, top, lands=True),
        "the climb-out": Corridor(profile, lowest, lands=False),
    }
    if unknown := [name for name, corridor in corridors.items() if not corridor.is_known]:
        found = f"unknown under {' and '.join(unknown)}, in {survey.source}"
        yield Finding("terrain", False, found, _FILL_THE_VOIDS)
    else:
        yield Finding("terrain", True, f"from {survey.source}", _doubt_of_datum(relief))
    for name, finding in zip(
        corridors, (_final(profile, top), _climb_out(profile, top)), strict=True
    ):
        if not (finding.passed and name in unknown):
            yield finding


def _doubt_of_datum(relief: Relief) -> str | None:
    if abs(relief.datum_error) < _NOTABLE_DATUM_ERROR:
        return None
    side = "higher" if relief.datum_error > 0 else "lower"
    return (
        f"it has the landing point {abs(relief.datum_error):.0f} m {side} than the plan; "
        "check the landing's altitude, and that the map is in metres"
    )


def _final(profile: Profile, top: Situation) -> Finding:
    outcomes, passage = _flown(profile, top, landing_option(profile, top))
    ground = unpack(Station, passage.ground.stations)
    if not _assured(profile, passage.clearances(outcomes)) > 0:
        room = top.slope * (profile.autopilot.aim_offset - ground.along) - ground.highest
        worst = np.argmin(room + ndtri(profile.landing.threshold) * ground.sigma)
        side = "above" if room[worst] > 0 else "under"
        found = (
            f"not clear: {-ground.along[worst]:.0f} m out, "
            f"the glide path is {abs(room[worst]):.0f} m {side} the ground"
        )
        mend = "make the final steeper, or land further on or from another side"
        return Finding("final", False, found, mend)
    relief = np.abs(ground.under_altimeter).max()
    followed = relief > _NOTABLE_RELIEF and profile.autopilot.altimeter_use == "approach"
    advice = (
        f"the ground is up to {relief:.0f} m off the runway's level, and an autopilot that "
        "flies the final on its rangefinder will follow it"
    )
    found = f"clear of the ground for its last {-top.belief.hypotheses[0].mean[State.NORTH]:.0f} m"
    return Finding("final", True, found, advice if followed else None)


def _climb_out(profile: Profile, top: Situation) -> Finding:
    option = go_around_option(profile, 2 * profile.period, Corridor(profile, top, lands=False))
    outcomes, passage = _flown(profile, top, option)
    spare = _assured(profile, passage.spare_heights(outcomes))
    climb = f"a climb to {top.climb_out_height:.0f} m in still air"
    if spare > _assured(profile, unpack(Outcome, outcomes).lowest) - _NOTABLE_HEIGHT:
        return Finding("climb-out", True, f"clear, for {climb}")
    height = top.belief.hypotheses[0].mean[State.HEIGHT] - spare
    start = f"below {height:.0f} m" if spare > 0 else "the top of the final"
    found = f"not clear from {start}: the ground is in the way of {climb}"
    mend = (
        "land from another side, or climb higher before turning and say so in "
        "decision.go_around_height"
    )
    return Finding("climb-out", False, found, mend)


def _flown(profile: Profile, situation: Situation, option: Option) -> tuple[Floats, Passage]:
    sound = Condition(situation.belief.hypotheses[0], False, (), 1.0, "nothing unusual")
    outcomes, passage = OptionMargin(profile, situation, option, sound).few_flights(seed=(0,))
    assert passage is not None
    return outcomes, passage


def _assured(profile: Profile, heights: Floats) -> float:
    """What they would exceed but for the threshold's risk, were they normal."""
    return float(heights.mean() + ndtri(profile.landing.threshold) * heights.std())
