"""How much the starting profile counts beside new landings, and the doubt that is left."""

import math
from dataclasses import dataclass

from scipy.special import ndtri, stdtrit

# An unknown aircraft's scatter is within about 30 % of `any-plane`'s, as five landings would show.
_PRIOR_LANDINGS = 5
_FITTED_PER_QUANTITY = 2  # about as many values shape each of along, right and sink
_RAREST = 1e-3


@dataclass(frozen=True, slots=True)
class Evidence:
    earlier: int  # landings that the starting profile was fitted to
    new: int

    @property
    def widening(self) -> float:
        """How much wider than the scatter seen a prediction must be.

        A new landing follows Student's t. This is the normal that agrees with it at one in 1000.
        """
        landings = self.earlier + self.new
        tail = float(stdtrit(_freedom(landings), _RAREST) / ndtri(_RAREST))
        return tail * math.sqrt(1 + _FITTED_PER_QUANTITY / (landings + _FITTED_PER_QUANTITY))

    @property
    def narrowing(self) -> float:
        """The share of a value's first doubt that the earlier landings have left."""
        return math.sqrt(_PRIOR_LANDINGS / _freedom(self.earlier))

    def mean(self, prior: float, seen: float, worth: float = _FITTED_PER_QUANTITY) -> float:
        """`worth` is how many landings the prior counts for, before any calibration."""
        weight = worth + self.earlier
        return (weight * prior + self.new * seen) / (weight + self.new)

    def variance(self, prior: float, mean_square_miss: float) -> float:
        """Of the next landing. A prior that the misses show to be too narrow does not narrow it."""
        before = _freedom(self.earlier) * max(prior, mean_square_miss)
        seen = self.new * mean_square_miss * self.widening**2
        return (before + seen) / _freedom(self.earlier + self.new)


def _freedom(landings: int) -> float:
    """The prior's degrees of freedom and the landings', less what the fitted values use up."""
    used = _FITTED_PER_QUANTITY * landings / (landings + _FITTED_PER_QUANTITY)
    return _PRIOR_LANDINGS + landings - used
