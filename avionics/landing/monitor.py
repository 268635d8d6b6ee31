"""Follows the aircraft onto a final, and describes that final to the assessor."""

from collections.abc import Sequence
from dataclasses import replace

from avionics.arrays import are_finite
from avionics.inputs import Input
from avionics.landing.approach import ApproachTracker, Stage
from avionics.landing.observer.observer import Observer
from avionics.landing.situation import ApproachSettings, Situation
from avionics.navigation import Navigator
from avionics.navigation.belief import OwnShip


class LandingMonitor:
    """`level_radius` is how far the ground is level about the landing point."""

    def __init__(
        self,
        settings: ApproachSettings,
        navigator: Navigator,
        level_radius: float,
        climb_out_height: float,
    ) -> None:
        self.tracker = ApproachTracker(settings)
        self.obstacle: str | None = None  # why there was no situation, when last asked
        self._navigator, self._observer = navigator, Observer(settings)
        self._level_radius, self._climb_out_height = level_radius, climb_out_height

    @property
    def on_ground(self) -> bool:
        return self.tracker.stage is Stage.ON_GROUND

    def update(
        self, now: float, inputs: Sequence[Input], own: OwnShip | None, *, coasting: bool
    ) -> None:
        """An estimate that is `coasting`, with no telemetry, would in the end seem to land."""
        if coasting:
            self.tracker.hear(inputs)
            return
        approach = self.tracker.approach
        self.tracker.update(now, inputs, own)
        if self.tracker.approach != approach:
            self._navigator.begin_approach()

    def situation(self, now: float) -> Situation | None:
        """None unless the aircraft is on a final, with a belief about it."""
        tracker, self.obstacle = self.tracker, self.tracker.stage.value
        if tracker.runway is None or tracker.height is None:
            return None
        relief = tracker.relief(self._level_radius)
        belief = self._navigator.belief(now, tracker.runway.landing_point, relief)
        if belief is None or not all(are_finite(h.mean, h.covariance) for h in belief.hypotheses):
            self.obstacle = self._navigator.unavailable(now) or "no navigation estimate"
            return None
        tracker.correct_height(belief)
        if tracker.stage is not Stage.FINAL:
            return None
        self.obstacle, top = None, self._climb_out_height
        situation = replace(tracker.situation(belief), relief=relief, climb_out_height=top)
        return self._observer.observe(situation)
