"""The sampled probabilities of losing well clear, and of a near mid-air collision."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from avionics.rare import Estimation
from avionics.traffic.risk.futures import DIMENSIONS
from avionics.traffic.risk.threats import (
    NEAR_COLLISION,
    RiskModel,
    Screening,
    Threat,
    TrafficSnapshot,
    straight_on,
)
from avionics.traffic.settings import TrafficSettings
from avionics.traffic.well_clear import Volume

_MAX_CALLS = 6000
_RELATIVE_ERROR = 0.2
_LIKELY, _ERROR_IF_LIKELY = 1.0, 0.06  # sigmas of margin; a likely event is cheap to pin down
_TOO_RARE_TO_SPLIT = 1e-5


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
    """A job. For an own ship that holds its velocity, it samples each threat in turn."""

    def __init__(
        self, settings: TrafficSettings, snapshot: TrafficSnapshot, seed: tuple[int, ...]
    ) -> None:
        self._time, self._seed = snapshot.time, seed
        path = straight_on(snapshot.velocity, snapshot.clearance, settings.risk.horizon)
        self._threats = Screening(RiskModel(settings), snapshot, path).threats()
        self._losses: dict[int, Estimation] = {}
        self._collisions: dict[int, Estimation] = {}
        self._batches = self._work()
        self.done = not self._threats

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
        return TrafficRisks(self._time, losses, collisions)

    def _work(self) -> Iterator[bool]:
        for threat in self._threats:
            events = ((self._losses, threat.well_clear), (self._collisions, NEAR_COLLISION))
            for event, (jobs, volume) in enumerate(events):
                job = jobs[threat.id] = self._estimation(threat, volume, event)
                while not job.done:
                    job.advance()
                    yield False
                if job.result().probability < _TOO_RARE_TO_SPLIT:
                    break

    def _estimation(self, threat: Threat, volume: Volume, event: int) -> Estimation:
        sigmas, margin = threat.spreads(volume)
        likely = margin < _LIKELY and volume is not NEAR_COLLISION
        return Estimation(
            partial(threat.margins, volume, sigmas),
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
