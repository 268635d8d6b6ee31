"""The aircraft's motion on final in the runway frame, as the belief's likeliest account has it."""

import math
from typing import NamedTuple

from avionics.flight.settings import AutopilotSettings
from avionics.landing.behaviour import Normal
from avionics.landing.situation import Situation
from avionics.navigation.belief import State

_LEAST_SIGMA = 0.05  # m/s
_QUICK_SHARE = 0.7  # of a velocity's σ, that is new from one cycle to the next


class Motion(NamedTuple):
    time: float
    height: float
    height_sigma: float
    above_path: float  # truly
    right: float
    speed: Normal  # over the ground, along the runway
    drift: Normal  # to the right
    climb: Normal
    # The rest is what the autopilot believes, and so what it can be seen to regulate.
    distance: float  # to the aim point
    steered_above_path: float
    steered_right: float
    flare_height: float  # the height that the flare is flown on

    @property
    def ground_speed(self) -> float:
        return math.hypot(self.speed.mean, self.drift.mean)


def motion_of(situation: Situation, autopilot: AutopilotSettings) -> Motion:
    belief, rotation = situation.belief, situation.rotation
    mean, covariance = belief.hypotheses[0].mean, belief.hypotheses[0].covariance

    def level(east: State) -> list[float]:
        pair: list[float] = (rotation @ mean[east : east + 2]).tolist()
        return pair

    def rate(value: float, state: State) -> Normal:
        return Normal(value, max(_QUICK_SHARE * math.sqrt(covariance[state, state]), _LEAST_SIGMA))

    (along, right), (speed, drift) = level(State.EAST), level(State.VELOCITY_EAST)
    along_error, right_error = level(State.AUTOPILOT_ERROR_EAST)
    height = float(mean[State.HEIGHT])
    own = read = height + float(mean[State.AUTOPILOT_ERROR_HEIGHT])
    clearance, reach = height - belief.ground_rise, belief.altimeter_range or 0.0
    if clearance < reach and autopilot.altimeter_use != "none":
        handed_over = min(10 - 10 * clearance / reach, 1.0) if reach else 1.0  # as in a rollout
        read = height + float(mean[State.ALTIMETER_ERROR]) - handed_over * belief.ground_rise
        read += belief.feature.depth if belief.feature else 0.0
    distance = autopilot.aim_offset - along - along_error
    steered = read if autopilot.altimeter_use == "approach" else own
    return Motion(
        belief.time,
        height,
        math.sqrt(covariance[State.HEIGHT, State.HEIGHT]),
        height - situation.slope * max(autopilot.aim_offset - along, 0.0),
        right,
        rate(speed, State.VELOCITY_EAST),
        rate(drift, State.VELOCITY_EAST),
        rate(float(mean[State.VELOCITY_UP]), State.VELOCITY_UP),
        max(distance, 0.0),
        steered - situation.slope * distance,
        right + right_error,
        read,
    )
