"""One run of a campaign, with Minima and without."""

from contextlib import closing

from avionics.decision import Advisory, LandingReport
from hil.batch.journal import Result
from hil.campaign.definition import Draws, Run
from hil.flight import fly
from hil.sim.encounters import fly_encounter, radar_like, random_encounter
from hil.sim.traffic import TrafficScript
from hil.trial import Trial

_NEAR_COLLISION = "a near mid-air collision"


def run_once(draws: Draws, number: int) -> Result:
    run = draws.run(number)
    flown = _approach(run) if draws.campaign.kind == "approaches" else _encounter(run)
    return {"run": number, "case": run.case} | flown


def _approach(run: Run) -> Result:
    profile = run.scenario.load_profile()
    trial, told = Trial(run.scenario, profile, run.seed), None
    with closing(fly(trial, profile, seed=run.seed)) as outputs:
        for output in outputs:
            if isinstance(output, LandingReport) and output.advisory is Advisory.GO_AROUND:
                told = told or output
            if trial.go_around_time is not None or trial.aircraft.touchdown is not None:
                break  # nothing that Minima says from here on changes the flight
    with_minima = without = trial.accident()
    went_around = trial.go_around_time is not None
    if went_around:
        without = Trial(run.scenario, profile, run.seed).accident()
    return {
        "without": without,
        "with": with_minima,
        "went_around": went_around,
        "height": told and told.height,
        "reason": told and told.reason,
    }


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
