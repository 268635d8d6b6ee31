"""A bank of Kalman filters, one for each account of which faults began when (Kendall 2.5.3)."""

import numpy as np

from avionics.arrays import Floats
from avionics.navigation.kalman import gaussians
from avionics.navigation.kalman.events import Catalogue, branch
from avionics.navigation.kalman.monitor import Monitor

# Enough that a surprise can branch every hypothesis without pushing out the hidden faults.
_SLOTS, _SLOTS_PER_EVENT = 128, 4
_BRANCH_PERIOD = 0.25  # s
_SURPRISE = 3.5  # sigmas at which a reading is worth branching for at once
_SHORTEST_EXPOSURE = 0.02  # s
_ROUGH_TIME = 60.0  # s for which the rough part of an error lasts, at most


class Bank:
    """A model fills in the states and their dynamics, then predicts and fuses."""

    def __init__(self, catalogue: Catalogue, time: float) -> None:
        self.time = time
        size = self.size = catalogue.size
        self.gaussians = gaussians.allocate(
            max(_SLOTS, _SLOTS_PER_EVENT * len(catalogue.jumps)), size
        )
        self.gaussians.weights[0], self.gaussians.covariances[0] = 1.0, 0.0
        self.leader = 0
        self.table = catalogue.table._replace(offsets=catalogue.table.offsets.copy())
        self.tagged = catalogue.tagged
        self.paces = np.ones(len(self.table.rates))  # how much faster than listed each is now
        self.scales = self.paces.copy()  # and how much larger
        self._catalogue = catalogue
        self._links = np.zeros((0, 3), np.int64)
        self._usual_decay_rates, self.usual_densities = np.zeros(size), np.zeros(size)
        self._rough_densities = np.zeros(size)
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
        return int(self.gaussians.faults.item(self.leader))

    def probability_of(self, faults: int) -> float:
        return gaussians.probability_of(self.gaussians, faults)

    def set_state(self, state: int, mean: float, sigma: float) -> None:
        """In every hypothesis, forget a state and start it again."""
        gaussians.restart(self.gaussians, state, 0.0, float(mean), float(sigma**2))

    def widen(self, state: int, variance: float) -> None:
        gaussians.restart(self.gaussians, state, 1.0, 0.0, variance)

    def set_markov(self, state: int, sigma: float, correlation_time: float) -> None:
        """Make a state a Gauss-Markov process (Kendall Eq 2.19)."""
        self._usual_decay_rates[state] = 1 / correlation_time
        self.usual_densities[state] = 2 * sigma**2 / correlation_time
        self.roughen(state, self._rough_densities.item(state))

    def roughen(self, state: int, density: float) -> None:
        """Give a Gauss-Markov state this much more process noise, and the variance to match."""
        usual, rate = self.usual_densities.item(state), self._usual_decay_rates.item(state)
        self._rough_densities[state], self._densities[state] = density, usual + density
        if density:
            rate = (usual + density) / (usual / rate + density * min(1 / rate, _ROUGH_TIME))
        self._decay_rates[state] = rate

    def start_markov(self, state: int, sigma: float, correlation_time: float) -> None:
        self.set_state(state, 0.0, sigma)
        self.set_markov(state, sigma, correlation_time)

    def set_walk(self, state: int, sigma_in_a_second: float) -> None:
        self._densities[state] = sigma_in_a_second**2

    def link(self, state: int, derivative: int, order: int = 1) -> None:
        """Links are applied in the order given, so a state goes before its derivatives."""
        self._links = np.array([*self._links.tolist(), (state, derivative, order)])

    def forget(self, faults: int) -> None:
        """Strike faults from every hypothesis. Their states are the model's to reset."""
        self.gaussians.faults[:] &= ~faults

    def predict(self, time: float, inertial: Floats) -> None:
        step, self.time = time - self.time, time
        self.elapse(step, inertial)

    def elapse(self, step: float, inertial: Floats) -> None:
        """Move the states on. A step back undoes their motion, and nothing else."""
        rates, densities = self._decay_rates, self._densities
        if step < 0:
            rates = densities = np.zeros(self.size)
        gaussians.predict(self.gaussians, self._links, rates, densities, step, inertial)

    def expose(self, exposures: Floats, scales: Floats, jumped: int = 0) -> None:
        """Branch for what may have happened in the given time for each event.

        `jumped` holds the faults of a sensor whose reading has just been a surprise.
        """
        branch(self.gaussians, self.table, exposures, scales, self._catalogue.jumps & jumped != 0)
        self._normalise()

    def anticipate(self, row: Floats, value: float, noise: float, suspected: int) -> None:
        """Branch before a reading, if it is time to or if the reading is a surprise."""
        residual, sigma = gaussians.innovation(self.gaussians, self.leader, row, value, noise)
        exposure, stretches = self.time - self._branched, []
        surprised = abs(residual) > _SURPRISE * sigma
        if surprised:
            # Jumps have heavy tails: one of any size is possible, and less likely the larger.
            stretches = [
                (event, abs(residual) / usual)
                for event, sensor, usual in self._catalogue.unbounded
                if sensor & suspected and abs(residual) > usual
            ]
        elif exposure < _BRANCH_PERIOD:
            return
        self._branched = self.time
        exposures, scales = self.paces * max(exposure, _SHORTEST_EXPOSURE), self.scales.copy()
        for event, stretch in stretches:
            exposures[event] /= stretch
            scales[event] *= stretch
        self.expose(exposures, scales, suspected if surprised else 0)

    def correct(self, row: Floats, value: float, noise: float, except_with: int = 0) -> None:
        gaussians.correct(self.gaussians, row, value, noise, noise, except_with, False)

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

    def fuse_either(
        self,
        monitor: Monitor,
        time: float,
        switch: int,
        readings: tuple[tuple[Floats, float], tuple[Floats, float]],
        noise: float,
    ) -> None:
        """As `fuse`, with one row and value for the hypotheses without `switch`, and one with."""
        noise *= monitor.noise_factor
        self.anticipate(*readings[bool(self.best_faults & switch)], noise, monitor.faults)
        for switched, (row, value) in zip((False, True), readings, strict=True):
            gaussians.correct(self.gaussians, row, value, noise, noise, switch, switched)
        self.conclude(monitor, time)

    def _normalise(self) -> None:
        self.leader = gaussians.normalise(self.gaussians, 0)[0]
