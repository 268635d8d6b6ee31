"""The traffic risk of each path that the own ship might fly, from all intruders together."""

from collections.abc import Generator, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from avionics.arrays import are_finite
from avionics.rare.evidence import Count
from avionics.rare.noise import Noise
from avionics.traffic.risk.futures import DIMENSIONS
from avionics.traffic.risk.threats import (
    NEAR_COLLISION,
    OwnPath,
    RiskModel,
    Screening,
    TrafficSnapshot,
)
from avionics.traffic.settings import TrafficSettings

_COLLISION_FUTURES = 4096  # with no hit among them, the bound is 0.5 %
_LOSS_FUTURES = 256  # that risk matters to a decision only where it is large
_THREATS_A_BATCH = 4


@dataclass(frozen=True, slots=True)
class PathRisk:
    """The probabilities are None where they could not be sampled."""

    loss: float | None = None  # of well clear
    collision: float | None = None  # of passing within 500 ft and 100 ft
    collision_upper: float = 1.0


class PathAssessment:
    """A job. It takes the paths in order, and all of them meet the same futures."""

    def __init__(
        self,
        settings: TrafficSettings,
        snapshot: TrafficSnapshot,
        paths: Mapping[str, OwnPath],
        seed: tuple[int, ...],
    ) -> None:
        self._model, self._snapshot, self._seed = RiskModel(settings), snapshot, seed
        self._risks = dict.fromkeys(paths, PathRisk())
        self._batches = self._work(paths)
        self.done = not paths

    def advance(self) -> None:
        self.done = next(self._batches, True)

    def result(self) -> dict[str, PathRisk]:
        return dict(self._risks)

    def _work(self, paths: Mapping[str, OwnPath]) -> Iterator[bool]:
        for name, path in paths.items():
            self._risks[name] = yield from self._sample(path)

    def _sample(self, path: OwnPath) -> Generator[bool, None, PathRisk]:
        contacts = self._snapshot.contacts
        motion = (
            contacts[name] for name in ("state", "covariance", "fix_covariance", "acceleration")
        )
        if not are_finite(path.displacements, self._snapshot.velocity, *motion):
            return PathRisk()  # a NaN would pass for a miss
        screening = Screening(self._model, self._snapshot, path)
        unsampled = float(screening.bounds[screening.remote].sum())
        lost, nearest = np.zeros(_LOSS_FUTURES, bool), []
        for number, threat in enumerate(screening.threats()):
            if number % _THREATS_A_BATCH == 0:
                yield False
            (sigmas, _), bound = threat.spreads(NEAR_COLLISION), threat.bound(NEAR_COLLISION)
            remote = bound < self._model.screen
            count = _LOSS_FUTURES if remote else _COLLISION_FUTURES
            normals = Noise((*self._seed, threat.id), DIMENSIONS).draw(count)
            lost |= threat.margins(threat.well_clear, sigmas, normals[:_LOSS_FUTURES]) <= 0
            if remote:
                unsampled += bound
            else:
                nearest.append(threat.margins(NEAR_COLLISION, sigmas, normals))
        collision = upper = 0.0
        if nearest:
            hits = Count()
            hits.add(np.transpose(nearest))
            collision, upper = hits.hits / hits.samples, hits.upper
        return PathRisk(float(lost.mean()), collision, min(upper + unsampled, 1.0))
