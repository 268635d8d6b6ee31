"""The work of every ΔT: from a snapshot of the loop to risks with bounds."""

from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Protocol

from pydantic import Field, ValidationInfo, field_validator

from avionics import ground, rare, traffic
from avionics.decision.options import Risks, traffic_objection
from avionics.decision.own_paths import CONTINUE, DecisionContext, paths_of
from avionics.decision.settings import JointSettings
from avionics.flight import terrain
from avionics.ground import GroundSettings
from avionics.ground.assessment import GroundAssessment, GroundSnapshot
from avionics.landing.assessment import LandingAssessment
from avionics.landing.situation import Situation, textbook_situation
from avionics.navigation import NavigationSettings
from avionics.rare.sharing import usable_cores
from avionics.shared_facts import ground_for, navigation_for
from avionics.traffic.risk.assessment import TrafficAssessment, TrafficRisks
from avionics.traffic.risk.path_risk import PathAssessment
from avionics.traffic.risk.threats import TrafficSnapshot

__all__ = ["Assessment", "Assessor", "ProcessorSettings", "Snapshot"]

TICK = 0.02


class ProcessorSettings(JointSettings):
    deadline_share: float = Field(default=0.8, gt=0, le=0.9)  # of ΔT, for the assessor
    max_batches: int = Field(default=120, ge=1)  # its budget where there is no clock
    navigation: NavigationSettings = Field(default=NavigationSettings(), validate_default=True)
    ground: GroundSettings = Field(default=GroundSettings(), validate_default=True)

    @field_validator("navigation")
    @classmethod
    def _share_with_navigation(
        cls, given: NavigationSettings, info: ValidationInfo
    ) -> NavigationSettings:
        aircraft, autopilot = info.data.get("aircraft"), info.data.get("autopilot")
        return navigation_for(aircraft, autopilot, given) if aircraft and autopilot else given

    @field_validator("ground")
    @classmethod
    def _share_with_ground(cls, given: GroundSettings, info: ValidationInfo) -> GroundSettings:
        return ground_for(aircraft, given) if (aircraft := info.data.get("aircraft")) else given


@dataclass(frozen=True, slots=True)
class Snapshot:
    cycle: int
    time: float
    deadline: float
    seed: int
    landing: Situation | None
    traffic: TrafficSnapshot | None = None
    ground: GroundSnapshot | None = None  # its paths are the assessor's to fill in
    context: DecisionContext | None = None


@dataclass(frozen=True, slots=True)
class Assessment:
    """It depends on the settings, the snapshot and `batches`: not on threads or clocks."""

    cycle: int
    batches: int
    options: Risks
    tracks: TrafficRisks | None


class _Job(Protocol):
    @property
    def done(self) -> bool: ...
    def advance(self) -> None: ...


class Assessor:
    def __init__(self, settings: ProcessorSettings, threads: int | None = None) -> None:
        self._settings = settings
        helpers = (threads or usable_cores()) - 1  # the calling thread works too
        self._executor = ThreadPoolExecutor(helpers, "assessor") if helpers else None

    def warm_up(self) -> None:
        """Compile, or load from the cache, all that an assessment will run."""
        rare.warm_up()
        traffic.warm_up()
        terrain.warm_up()
        if self._settings.ground.population is not None:
            ground.warm_up()
        situation = textbook_situation(self._settings, self._settings.autopilot.flare_height)
        self.assess(Snapshot(0, 0.0, 0.0, 0, situation), lambda batches: batches < 2)

    def assess(
        self,
        snapshot: Snapshot,
        may_continue: Callable[[int], bool],
        between_batches: Callable[[Callable[[], Assessment]], None] | None = None,
    ) -> Assessment:
        """`may_continue` is asked before each batch, with the number finished.

        `between_batches` is given a function that returns the result so far.
        """
        with closing(_Work(self._settings, snapshot, self._executor)) as work:
            while not work.done and may_continue(work.batches):
                work.advance()
                if between_batches and not work.done:
                    between_batches(work.result)
            return work.result()

    def close(self) -> None:
        if self._executor is not None:
            self._executor.shutdown()


class _Work:
    """A snapshot's jobs, which take turns at a batch. Its result holds after any number of them."""

    def __init__(
        self, settings: ProcessorSettings, snapshot: Snapshot, executor: Executor | None
    ) -> None:
        self.batches = 0
        self._settings, self._cycle = settings, snapshot.cycle
        self._paths = _path_job(settings, snapshot)
        self._landing = _landing_job(settings, snapshot, executor)
        self._ground = _ground_job(settings, snapshot)
        self._tracks = _track_job(settings, snapshot)

    @property
    def done(self) -> bool:
        return not self._unfinished()

    def advance(self) -> None:
        jobs = self._unfinished()
        job = jobs[self.batches % len(jobs)]
        job.advance()
        self.batches += 1
        if self._landing and self._paths and job is self._paths:
            risk = self._paths.result()[CONTINUE]
            if risk.collision is not None and traffic_objection(self._settings, risk):
                self._landing.weigh_going_around_now()

    def result(self) -> Assessment:
        options = Risks(
            self._landing.result() if self._landing else None,
            self._paths.result() if self._paths else {},
            self._ground.result() if self._ground else None,
        )
        tracks = self._tracks.result() if self._tracks else None
        return Assessment(self._cycle, self.batches, options, tracks)

    def close(self) -> None:
        if self._landing:
            self._landing.close()

    def _unfinished(self) -> list[_Job]:
        jobs: list[_Job | None] = [self._paths, self._landing, self._ground, self._tracks]
        return [job for job in jobs if job and not job.done]


def _landing_job(
    settings: ProcessorSettings, snapshot: Snapshot, executor: Executor | None
) -> LandingAssessment | None:
    if snapshot.landing is None:
        return None
    delay = settings.period + TICK / 2  # a cycle starts on the tick nearest to its time
    seed = (snapshot.seed, snapshot.cycle, 0)
    return LandingAssessment(settings, snapshot.landing, delay, seed, executor)


def _track_job(settings: ProcessorSettings, snapshot: Snapshot) -> TrafficAssessment | None:
    if snapshot.traffic is None:
        return None
    return TrafficAssessment(settings.traffic, snapshot.traffic, (snapshot.seed, snapshot.cycle, 1))


def _path_job(settings: ProcessorSettings, snapshot: Snapshot) -> PathAssessment | None:
    context = snapshot.context
    if snapshot.traffic is None or context is None or not (context.final or context.alternatives):
        return None
    paths = paths_of(settings, context, settings.traffic.risk.horizon)
    seed = (snapshot.seed, snapshot.cycle, 2)
    return PathAssessment(settings.traffic, snapshot.traffic, paths, seed)


def _ground_job(settings: ProcessorSettings, snapshot: Snapshot) -> GroundAssessment | None:
    if snapshot.ground is None or snapshot.context is None:
        return None
    paths = paths_of(settings, snapshot.context, settings.ground.horizon, whole=True)
    ahead = replace(snapshot.ground, paths={name: p.displacements for name, p in paths.items()})
    return GroundAssessment(settings.ground, ahead, (snapshot.seed, snapshot.cycle, 3))
