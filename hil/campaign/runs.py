"""One run of a campaign, with Minima and without."""

from hil.batch.journal import Result
from hil.campaign.approach import fly_approach
from hil.campaign.definition import Draws, Run
from hil.sim.encounters import fly_encounter, radar_like, random_encounter
from hil.sim.traffic import TrafficScript

_NEAR_COLLISION = "a near mid-air collision"


def run_once(draws: Draws, number: int) -> Result:
    run = draws.run(number)
    flown = fly_approach(run) if draws.campaign.kind == "approaches" else _encounter(run)
    return {"run": number, "case": run.case} | flown


def _encounter(run: Run) -> Result:
    """The scenario gives the profile and the sensors; the geometry is drawn."""
    settings = run.scenario.load_profile().traffic
    sensors = run.scenario.traffic or TrafficScript()
    if "radar" not in sensors.model_fields_set:
        sensors = sensors.model_copy(update={"radar": radar_like(settings.radar)})
    outcome = fly_encounter(random_encounter((run.seed, 0)), settings, sensors, (run.seed, 1))
    return {
        "without": _NEAR_COLLISION if outcome.collision_without else None,
        "with": _NEAR_COLLISION if outcome.collision_with else None,
        "went_around": False,
        "lost_well_clear": outcome.lost_well_clear,
        "reversed": outcome.reversals > 0,
    }
