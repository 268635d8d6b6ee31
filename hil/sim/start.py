"""The top of a final, with the errors of what the autopilot steers on still to be drawn."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from avionics.arrays import Floats
from avionics.flight.settings import AutopilotSettings
from avionics.landing.situation import Situation
from avionics.navigation.belief import Hypothesis, State


class Sigmas(NamedTuple):
    track: float
    height: float
    altimeter: float
    climb: float = 0.0


def uncertain_start(
    textbook: Situation,
    autopilot: AutopilotSettings,
    mean: Floats,
    sigmas: Sigmas,
    *,
    density_ratio: float,
    altimeter_range: float | None,
) -> Situation:
    """The autopilot believes itself at `mean`, so the truth is off by minus its error."""
    spread = np.zeros((len(State), 5))
    errors = np.diag([sigmas.track, sigmas.track, sigmas.height])
    spread[State.AUTOPILOT_ERROR_EAST : State.AUTOPILOT_DRIFT_EAST, :3] = errors
    spread[: State.VELOCITY_EAST, :3] = -errors
    spread[State.VELOCITY_UP, 3] = sigmas.climb
    spread[State.ALTIMETER_ERROR, 4] = sigmas.altimeter
    if autopilot.altimeter_use == "approach" and mean[State.HEIGHT] < (altimeter_range or 0):
        spread[State.HEIGHT] = -spread[State.ALTIMETER_ERROR]
    belief = replace(
        textbook.belief,
        hypotheses=(Hypothesis(None, 1.0, mean, spread @ spread.T),),
        air=replace(textbook.belief.air, airspeed=None, density_ratio=density_ratio),
        altimeter_range=altimeter_range,
    )
    return replace(textbook, belief=belief)
