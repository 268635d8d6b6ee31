"""The sampled probabilities of losing well clear, and of a near mid-air collision."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from avionics.arrays import Floats
from avionics.rare import Estimation
from avionics.traffic.futures import DIMENSIONS, STEPS, behaviour, margins, spreads
from avionics.traffic.settings import TrafficSettings
from avionics.traffic.well_clear import Volume
from avionics.units import FOOT

NEAR_COLLISION: Volume = (500 * FOOT, 100 * FOOT, 0.0)

_MAX_CALLS = 6000
_RELATIVE_ERROR = 0.2
_LIKELY, _ERROR_IF_LIKELY = 1.0, 0.06  # sigmas of margin; a likely event is cheap to pin down
_TOO_RARE_TO_SPLIT = 1e-5


@dataclass(frozen=True, slots=True)
class Threat:
    id: int
    state: Floats  # the position from the own ship, and the velocity over the ground
    covariance: Floats
    acceleration: Floats
    well_clear: Volume


@dataclass(frozen=True, slots=True)
class TrafficSnapshot:
    time: float
    own_path: Floats  # displacements at even steps over the horizon
    threats: tuple[Threat, ...]  # the likeliest first


@dataclass(frozen=True, slots=True)
class Risk:
    probability: float
    upper: float
    trusted: bool  # otherwise `probability` is a guess, and only `upper` holds


@dataclass(frozen=True, slots=True)
class TrafficRisks:
    """By track id. A threat that there was no time for is absent."""

    time: float  # of the snapshot
    loss: dict[int, Risk]
    collision: dict[int, Risk]


class TrafficAssessment:
    """A job that samples each threat in turn: its loss of well clear, then its collision."""

    def __init__(
        self, settings: TrafficSettings, snapshot: TrafficSnapshot, seed: tuple[int, ...]
    ) -> None:
        self._snapshot, self._seed = snapshot, seed
        self._step, self._model = settings.risk.horizon / STEPS, behaviour(settings.intruders)
        self._losses: dict[int, Estimation] = {}
        self._collisions: dict[int, Estimation] = {}
        self._batches = self._work()
        self.done = not snapshot.threats

    def advance(self) -> None:
        self.done = next(self._batches, True)

    def result(self) -> TrafficRisks:
        losses, sampled = _risks(self._losses), _risks(self._collisions)
        # Every near collision is a loss of well clear too, so a rare loss stands in for it.
        collisions = {
            track: replace(loss, trusted=False)
            for track, loss in losses.items()
            if self._losses[track].done and loss.probability < _TOO_RARE_TO_SPLIT
        }
        for track, risk in sampled.items():
            loss = losses[track]
            collisions[track] = Risk(
                min(risk.probability, loss.probability), min(risk.upper, loss.upper), risk.trusted
            )
        return TrafficRisks(self._snapshot.time, losses, collisions)

    def _work(self) -> Iterator[bool]:
        for threat in self._snapshot.threats:
            events = ((self._losses, threat.well_clear), (self._collisions, NEAR_COLLISION))
            for event, (jobs, volume) in enumerate(events):
                job = jobs[threat.id] = self._estimation(threat, volume, event)
                while not job.done:
                    job.advance()
                    yield False
                if job.result().probability < _TOO_RARE_TO_SPLIT:
                    break

    def _estimation(self, threat: Threat, volume: Volume, event: int) -> Estimation:
        variances, axes = np.linalg.eigh(threat.covariance)
        root = np.ascontiguousarray(axes * np.sqrt(np.maximum(variances, 0.0)))
        rest = (threat.acceleration, self._snapshot.own_path, self._step, self._model, volume)
        sigmas, margin = spreads(threat.state, threat.covariance, *rest)
        likely = margin < _LIKELY and volume is not NEAR_COLLISION
        return Estimation(
            lambda rows: margins(np.ascontiguousarray(rows), threat.state, root, *rest, sigmas),
            DIMENSIONS,
            seed=(*self._seed, threat.id, event),
            max_calls=_MAX_CALLS,
            relative_error=_ERROR_IF_LIKELY if likely else _RELATIVE_ERROR,
        )


def _risks(jobs: dict[int, Estimation]) -> dict[int, Risk]:
    estimates = {track: job.result() for track, job in jobs.items()}
    return {
        track: Risk(estimate.probability, estimate.upper, estimate.trusted)
        for track, estimate in estimates.items()
    }
