"""How far each flight stays from each limit. A margin of zero or less is an accident."""

import numpy as np

from avionics.arrays import Floats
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


def touchdown_margins(outcome: Outcome, limits: Limits, slope: float) -> Floats:
    """(samples, TOUCHDOWN_HAZARDS), each roughly as a share of its limit."""
    along, right, height = outcome.position
    roll, pitch, yaw = outcome.attitude
    zone, pitch_range = limits.short + limits.long, limits.highest_pitch - limits.lowest_pitch
    # A flight that has not come down by the end of its rollout is never counted as landed.
    overrun = np.maximum(along, limits.long) + height / slope
    farthest = np.where(outcome.airborne > 0, overrun, along)
    return np.stack(
        [
            (along + limits.short) / zone,
            (limits.long - farthest) / zone,
            1 + right / limits.off_centre,
            1 - right / limits.off_centre,
            (pitch - limits.lowest_pitch) / pitch_range,
            (limits.highest_pitch - pitch) / pitch_range,
            1 + roll / limits.bank,
            1 - roll / limits.bank,
            1 - outcome.sink / limits.sink,
            1 + yaw / limits.crab,
            1 - yaw / limits.crab,
            outcome.slowest - 1,
        ]
    ).T


def go_around_margins(outcome: Outcome, wingspan: float) -> Floats:
    """(samples, GO_AROUND_HAZARDS)."""
    return np.stack([outcome.lowest / wingspan, outcome.slowest - 1]).T
