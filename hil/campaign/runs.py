"""One run of a campaign, with Minima and without."""

from hil.batch.journal import Result
from hil.campaign.approach import fly_approach
from hil.campaign.definition import Draws, Run
from hil.sim.encounters import Separation, fly_encounter, radar_like
from hil.sim.pairing import random_encounter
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
    encounter = random_encounter((run.seed, 0), run.model and run.model.read())
    outcome = fly_encounter(encounter, settings, sensors, (run.seed, 1))
    return _separation(outcome.followed) | {
        "weight": encounter.weight,
        "without": _NEAR_COLLISION if outcome.ignored.collision else None,
        "would_lose": outcome.ignored.lost_well_clear,
        "went_around": False,
        "alerted": outcome.alerted,
        "advised": outcome.advised,
        "reversed": outcome.reversals > 0,
        "baseline": _separation(outcome.simple) | {"alerted": outcome.advised, "reversed": False},
    }


def _separation(separation: Separation) -> Result:
    collision = _NEAR_COLLISION if separation.collision else None
    return {"with": collision, "lost_well_clear": separation.lost_well_clear}
