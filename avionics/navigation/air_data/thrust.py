"""Loss of thrust: the aircraft gains less energy than its throttle should give it."""

import math

import numpy as np

from avionics.navigation.performance import Performance
from avionics.navigation.settings import NavigationSettings
from avionics.units import GRAVITY

INTERVAL = 0.5  # s over which the energy is balanced
_SHARED_ERROR = 1.0  # of the log-likelihood ratio, that the model's error may repeat every time
_MOST_EVIDENCE = 6.0  # from one interval, so that no single jolt is taken for a failure
_ALL_ENGINES_SHARE = 0.01  # of failures, on an aircraft with several
_FRACTION_MEMORY = 0.8


class ThrustMonitor:
    """A hidden Markov model of how many engines run (Kendall Eq 2.57).

    Thrust and drag are only roughly known, so the test is one-sided: a healthy engine may give any
    amount more than it is assured to, and a failed aircraft may have any amount more drag.
    """

    def __init__(self, settings: NavigationSettings, engines: int) -> None:
        engine = self._engine = settings.thrust
        self._full_thrust, self._drag = engine.full_thrust, GRAVITY / engine.glide_ratio
        self._model_sigma = engine.model_sigma
        self._recovery_rate = 1 / settings.fault_duration
        # The thrust that each kind of failure leaves, and how often it happens.
        self._failures = [(0.0, engine.failure_rate)]
        if engines > 1:
            self._failures = [
                (0.0, engine.failure_rate * _ALL_ENGINES_SHARE),
                (1 - 1 / engines, engine.failure_rate * (1 - _ALL_ENGINES_SHARE)),
            ]
        self._probabilities = [0.0] * len(self._failures)
        self._given = self._asked = 0.0  # recent thrust, over the intervals that looked like a loss

    def heed(self, shown: Performance) -> None:
        """Correct the profile's thrust and drag, as far as the flight has proved them wrong."""
        engine = self._engine
        thrust, drag = engine.full_thrust, GRAVITY / engine.glide_ratio
        ratios = shown.over(thrust, drag, engine.approach_speed).with_prior(np.zeros(2))
        stronger, draggier = np.exp(ratios.mean).tolist()
        self._full_thrust, self._drag = stronger * thrust, draggier * drag
        self._model_sigma = draggier * engine.model_sigma

    def update(
        self,
        span: float,
        push: float,
        push_variance: float,
        throttle: float,
        airspeed: float,
        load_factor: float,
    ) -> None:
        """`push` is the specific force along the flight path; `airspeed` is indicated."""
        engine = self._engine
        pressure = (airspeed / engine.approach_speed) ** 2
        parasite, induced = engine.parasite_share, 1 - engine.parasite_share
        drag = self._drag * (parasite * pressure + induced * load_factor**2 / pressure)
        asked = self._full_thrust * throttle
        given = min(max(push + drag, 0.0), asked)
        assured = engine.assured_share * self._full_thrust * throttle**engine.throttle_exponent
        variance = self._model_sigma**2 + push_variance

        weights, sound = [], 1.0
        for (left, rate), before in zip(self._failures, self._probabilities, strict=True):
            prior = before * math.exp(-self._recovery_rate * span)
            prior += (1 - sum(self._probabilities)) * rate * span
            shortfall, excess = max(assured - given, 0.0), max(given - left * asked, 0.0)
            if left and given < left * assured:
                excess = left * assured - given
            evidence = (shortfall**2 - excess**2) / (2 * variance)
            evidence = math.copysign(max(abs(evidence) - _SHARED_ERROR, 0.0), evidence)
            weights.append(prior * math.exp(min(max(evidence, -_MOST_EVIDENCE), _MOST_EVIDENCE)))
            sound -= prior
        total = sum(weights) + max(sound, 0.0)
        self._probabilities = [weight / total for weight in weights]
        if given < assured:
            sure = max(given - self._model_sigma, 0.0)  # overstated drag would pass for thrust
            self._given = _FRACTION_MEMORY * self._given + sure * throttle**2
            self._asked = _FRACTION_MEMORY * self._asked + asked * throttle**2

    def loss(self) -> tuple[float, float]:
        """Its probability, and the fraction of the thrust that is left if it has happened."""
        probability = min(sum(self._probabilities), 1.0)
        if probability > 0.5 and self._asked > 0:
            return probability, self._given / self._asked
        likeliest = max(zip(self._probabilities, self._failures, strict=True))
        return probability, likeliest[1][0]
