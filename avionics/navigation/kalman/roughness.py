"""Learns how much faster than its settings say each sensor's error wanders."""

from collections.abc import Mapping
from dataclasses import dataclass

from avionics.arrays import Floats

_MEMORY = 15.0  # s
_CLIP = 25.0  # times the variance expected, so that one step is not taken for roughness
_DEADBAND = 1.5  # the estimate of a usual density wanders this high by chance


@dataclass
class _Error:
    most: float
    density: float = 0.0
    value: float = 0.0
    change: float = 0.0


class Roughness:
    """Matches each error's process noise to the way that the filter's estimate of it moves.

    In a steady filter, an estimate moves with the variance that the process noise adds. Only the
    difference between one move and the next counts, so that a steady drift is not learnt.
    """

    def __init__(self, most: Mapping[int, float]) -> None:
        """`most` is the highest density to learn for each state: a worse sensor is faulty."""
        self._errors = {state: _Error(density) for state, density in most.items()}
        self.states = tuple(most)
        self._account: int | None = None

    def assume(self, state: int, density: float) -> None:
        """Take an error to be at least this rough, until it shows otherwise."""
        error = self._errors[state]
        error.density = min(max(error.density, density), error.most)

    def learn(self, span: float, estimate: Floats, account: int, usual: Floats) -> None:
        """Take the estimate, `span` on. It is compared only with one that holds the same faults."""
        comparable, self._account = account == self._account, account
        for state, error in self._errors.items():
            value = estimate.item(state)
            change = value - error.value if comparable else error.change
            seen = (change - error.change) ** 2 / (2 * span)
            seen = min(seen, _CLIP * max(error.density, usual.item(state)))
            error.density += (seen - error.density) * span / (span + _MEMORY)
            error.density = min(error.density, error.most)
            error.value, error.change = value, change

    def excess(self, state: int, usual: float) -> float:
        """The density of an error's process noise, beyond the usual one."""
        return max(self._errors[state].density - _DEADBAND * usual, 0.0)
