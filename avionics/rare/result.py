"""What an estimation returns."""

from dataclasses import dataclass, field
from enum import Enum

from avionics.arrays import Floats


class Bound(Enum):
    """What an upper bound rests on."""

    COUNTING = "counting"  # failures among plain samples: no assumption at all
    CONVEXITY = "convexity"  # the caller's word that the safe set is convex
    SAMPLING = "sampling"  # weighted samples, and a search that left no failure region unexplained


@dataclass(frozen=True)
class Estimate:
    """A failure probability. Decide on `upper`; `probability` is only a guess unless `trusted`."""

    probability: float  # never zero
    upper: float  # six sigma, whenever the estimation was stopped
    relative_error: float  # one standard deviation; infinite for a guess
    trusted: bool
    bound: Bound
    doubt: str  # why it is not trusted; empty if it is
    effective_samples: float
    calls: int  # rows given to the margin
    nan_calls: int  # rows for which it returned NaN; they count as failures
    shares: tuple[float, ...]  # each limit's part of the probability; zeros if no failure was seen
    points: Floats = field(compare=False, repr=False)  # (n, dim), most likely first; for `start`
    counted_upper: float = 1.0  # six sigma too, from the plain samples alone: no assumption

    @property
    def failure_point(self) -> Floats | None:
        """The most likely failure point found, in standard normal coordinates."""
        return self.points[0] if len(self.points) else None
