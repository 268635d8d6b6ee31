"""A bank of Kalman filters, one for each account of which faults began when (Kendall 2.5.3)."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from avionics.arrays import Floats
from avionics.navigation import gaussians
from avionics.navigation.events import MAX_PARENTS, Event, branch, tabulate, thin
from avionics.navigation.monitor import Monitor

_SLOTS = 64
_BRANCH_PERIOD = 0.25  # s
_SURPRISE = 3.5  # sigmas at which a reading is worth branching for at once
_SHORTEST_EXPOSURE = 0.02  # s


class Bank:
    """A model fills in the states and their dynamics, then predicts and fuses."""

    def __init__(self, size: int, events: Sequence[Event], time: float) -> None:
        self.time = time
        self.size = size
        self.gaussians = gaussians.allocate(_SLOTS, size)
        self.gaussians.weights[0] = 1.0
        self.leader = 0
        self.table = tabulate(events, size)
        self.tagged = {
            tag: np.flatnonzero([event.tag == tag for event in events])
            for tag in {event.tag for event in events}
        }
        self.paces = np.ones(len(events))  # how much faster than listed each event happens now
        self.scales = np.ones(len(events))  # and how much larger it is
        self._jumps = np.array([event.jumps for event in events])
        self._jump_sigmas = np.sqrt(self.table.spreads.max(axis=(1, 2)))
        self._parents = gaussians.allocate(MAX_PARENTS, size)
        self._links = np.zeros((0, 3), np.int64)
        self._decay_rates = np.zeros(size)
        self._densities = np.zeros(size)
        self._branched = time

    @property
    def best(self) -> Floats:
        """The mean of the likeliest hypothesis."""
        mean: Floats = self.gaussians.means[self.leader]
        return mean

    @property
    def best_faults(self) -> int:
        return int(self.gaussians.faults[self.leader])

    def probability_of(self, faults: int) -> float:
        return gaussians.probability_of(self.gaussians, faults)

    def set_state(self, state: int, mean: float, sigma: float) -> None:
        """In every hypothesis, forget a state and start it again."""
        self.gaussians.means[:, state] = mean
        self.gaussians.covariances[:, state, :] = 0.0
        self.gaussians.covariances[:, :, state] = 0.0
        self.widen(state, sigma**2)

    def widen(self, state: int, variance: float) -> None:
        self.gaussians.covariances[:, state, state] += variance

    def set_markov(self, state: int, sigma: float, correlation_time: float) -> None:
        """Make a state a Gauss-Markov process (Kendall Eq 2.19)."""
        self._decay_rates[state] = 1 / correlation_time
        self._densities[state] = 2 * sigma**2 / correlation_time

    def start_markov(self, state: int, sigma: float, correlation_time: float) -> None:
        self.set_state(state, 0.0, sigma)
        self.set_markov(state, sigma, correlation_time)

    def set_walk(self, state: int, sigma_in_a_second: float) -> None:
        self._densities[state] = sigma_in_a_second**2

    def link(self, state: int, derivative: int, order: int = 1) -> None:
        """Links are applied in the order given, so a state goes before its derivatives."""
        self._links = np.vstack([self._links, [state, derivative, order]])

    def forget(self, faults: int) -> None:
        """Strike faults from every hypothesis. Their states are the model's to reset."""
        self.gaussians.faults[:] &= ~faults
        remaining: Iterable[int] = set(self.gaussians.faults[self.gaussians.weights > 0].tolist())
        for each in remaining:
            thin(self.gaussians, each, 2)
        self._normalise()

    def predict(self, time: float, inertial: Floats) -> None:
        step, self.time = time - self.time, time
        gaussians.predict(
            self.gaussians, self._links, self._decay_rates, self._densities, step, inertial
        )

    def expose(self, exposures: Floats, scales: Floats) -> None:
        """Branch for what may have happened, unseen, in the given time for each event."""
        branch(self.gaussians, self._parents, self.table, exposures, scales)
        self._normalise()

    def anticipate(self, row: Floats, value: float, noise: float, suspected: int) -> None:
        """Branch before a reading, if it is time to or if the reading is a surprise."""
        residual, sigma = gaussians.innovation(self.gaussians, self.leader, row, value, noise)
        surprised = abs(residual) > _SURPRISE * sigma
        elapsed = self.time - self._branched
        if elapsed < (_SHORTEST_EXPOSURE if surprised else _BRANCH_PERIOD) and not (
            surprised and self._is_huge(residual, suspected)
        ):
            return
        self._branched = self.time
        exposures, scales = self.paces * max(elapsed, _SHORTEST_EXPOSURE), self.scales
        if surprised:
            # Jumps have heavy tails: one of any size is possible, and less likely the larger.
            stretch = np.ones(len(scales))
            jumping = self._jumps & suspected != 0
            stretch[jumping] = np.maximum(abs(residual) / self._jump_sigmas[jumping], 1.0)
            exposures, scales = exposures / stretch, scales * stretch
        self.expose(exposures, scales)

    def _is_huge(self, residual: float, suspected: int) -> bool:
        sigmas = self._jump_sigmas[self._jumps & suspected != 0]
        return abs(residual) > float(sigmas.min(initial=math.inf))

    def correct(
        self, row: Floats, value: float, noise: float, switch: int = 0, switched: bool = False
    ) -> None:
        gaussians.correct(self.gaussians, row, value, noise, noise, switch, switched)

    def conclude(self, monitor: Monitor, time: float, axis: int = 0) -> None:
        """Weigh the hypotheses once all of them have had a reading."""
        self.leader, innovation, if_sound = gaussians.normalise(self.gaussians, monitor.faults)
        monitor.record(time, axis, innovation, if_sound)

    def fuse(
        self, monitor: Monitor, time: float, row: Floats, value: float, noise: float, axis: int = 0
    ) -> None:
        """Take a reading of `row` times the state, with noise of the given variance."""
        noise *= monitor.noise_factor
        self.anticipate(row, value, noise, monitor.faults)
        self.correct(row, value, noise)
        self.conclude(monitor, time, axis)

    def _normalise(self) -> None:
        self.leader = gaussians.normalise(self.gaussians, 0)[0]
