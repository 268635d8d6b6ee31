"""How far each flight stays from each limit. A margin of zero or less is an accident."""

import numpy as np

from avionics.arrays import Floats, Vector
from avionics.compiled import kernel
from avionics.flight.lanes import load
from avionics.flight.state import Outcome
from avionics.landing.settings import Limits

# Each side of a limit has a margin of its own, so that every margin is smooth.
TOUCHDOWN_HAZARDS = (
    "landing short",
    "landing long",
    "landing off centre",
    "landing off centre",
    "landing nose first",
    "a tail strike",
    "a wing strike",
    "a wing strike",
    "a hard landing",
    "landing crabbed",
    "landing crabbed",
    "a stall",
)
GO_AROUND_HAZARDS = ("touching the ground", "a stall")
_TOUCHDOWN_COUNT = len(TOUCHDOWN_HAZARDS)


def touchdown_margins(outcomes: Floats, limits: Limits, slope: float) -> Floats:
    """From packed outcomes to (samples, TOUCHDOWN_HAZARDS), each roughly a share of its limit."""
    zone = (limits.short, limits.long, limits.off_centre)
    angles = (limits.lowest_pitch, limits.highest_pitch, limits.bank, limits.crab)
    return _touchdown_margins(outcomes, zone, angles, limits.sink, float(slope)).T


@kernel
def _touchdown_margins(
    outcomes: Floats, zone: Vector, angles: tuple[float, ...], hardest: float, slope: float
) -> Floats:
    (short, long, off_centre), (lowest_pitch, highest_pitch, bank, crab) = zone, angles
    samples = outcomes.shape[1]
    margins = np.empty((_TOUCHDOWN_COUNT, samples))
    for i in range(samples):
        outcome = load(Outcome, outcomes, i, samples)
        (along, right, height), (roll, pitch, yaw) = outcome.position, outcome.attitude
        # A flight that has not come down by the end of its rollout is never counted as landed.
        farthest = max(along, long) + height / slope if outcome.airborne > 0 else along
        each = (
            (along + short) / (short + long),
            (long - farthest) / (short + long),
            1 + right / off_centre,
            1 - right / off_centre,
            (pitch - lowest_pitch) / (highest_pitch - lowest_pitch),
            (highest_pitch - pitch) / (highest_pitch - lowest_pitch),
            1 + roll / bank,
            1 - roll / bank,
            1 - outcome.sink / hardest,
            1 + yaw / crab,
            1 - yaw / crab,
            outcome.slowest - 1.0,
        )
        for hazard, margin in enumerate(each):
            margins[hazard, i] = margin
    return margins


def go_around_margins(outcomes: Floats, wingspan: float) -> Floats:
    """From packed outcomes to (samples, GO_AROUND_HAZARDS)."""
    return _go_around_margins(outcomes, wingspan).T


@kernel
def _go_around_margins(outcomes: Floats, wingspan: float) -> Floats:
    samples = outcomes.shape[1]
    margins = np.empty((2, samples))
    for i in range(samples):
        outcome = load(Outcome, outcomes, i, samples)
        margins[0, i], margins[1, i] = outcome.lowest / wingspan, outcome.slowest - 1.0
    return margins
