"""What came of each final approach: a landing, a go-around, or nothing that can be used."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from avionics.arrays import Floats
from avionics.inputs import Input
from avionics.landing.situation import Situation
from avionics.navigation.belief import State
from hil.calibration.finals import Final, Sample

GATES = (30.0, 10.0, 5.0)  # m: the heights from which a touchdown is predicted
QUANTITIES = ("along", "right", "sink")

Ticks = Iterable[tuple[float, Sequence[Input]]]
Flight = Callable[[], Ticks]  # each call begins it afresh

_GAP = 1.0  # s between situations, beyond which the aircraft was not on final
_RESTING = 1.5  # s at the end of the roll-out, which show the height that the ground reads
_NEAR = 0.15  # m above that; lower down, the estimate is blurred by the impact
_LAST_SAMPLES = 2  # the impact may show in the very last; the most of many would favour noise
_LEAST_SINK = 0.2  # m/s
_STEADY = 0.6  # m of change in height, at rest
_CLIMBED = 5.0  # m
_SETTLING = 2.0  # s from half the climb rate to all of it
_STEADY_CLIMB = 3.0  # s


@dataclass(frozen=True, slots=True)
class Landing:
    name: str
    fix: tuple[float, float] | None
    slope: float
    situations: list[Situation]  # of the whole final
    gates: dict[float, Situation]
    path: Sample  # each field is an array, up to the touchdown
    touchdown: Floats  # QUANTITIES
    flight: Flight  # that it was part of

    @property
    def times(self) -> tuple[float, float]:
        """Of the start of its final, and of its touchdown."""
        return self.situations[0].belief.time, float(np.max(self.path.time))


@dataclass(frozen=True, slots=True)
class GoAround:
    name: str
    fix: tuple[float, float] | None
    situations: list[Situation]  # up to the order
    delay: float  # from the last of them to the order
    sink: float
    lowest: float
    recovery: float  # from the order until half the climb rate was reached
    climb: float


@dataclass(slots=True)
class Records:
    landings: list[Landing] = field(default_factory=list)
    go_arounds: list[GoAround] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)  # each with its reason
    notes: dict[str, str] = field(default_factory=dict)  # on keys that the flights contradict
    logs: list[str] = field(default_factory=list)  # the digest of each that was of use

    @property
    def used(self) -> int:
        return len(self.landings) + len(self.go_arounds)

    def add(self, name: str, final: Final, flight: Flight) -> None:
        if final.flaw or not (final.samples and final.situations):
            outcome: Landing | GoAround | str = final.flaw or "no navigation estimate"
        else:
            track = Sample(*np.array(final.samples).T)
            left = final.down_since is None and final.abandoned
            outcome = (
                _go_around(name, final, track) if left else _landing(name, final, track, flight)
            )
        if isinstance(outcome, Landing) and (twin := self._twin(outcome)):
            outcome = f"the same landing as {twin.name}"
        if isinstance(outcome, Landing):
            self.landings.append(outcome)
        elif isinstance(outcome, GoAround):
            self.go_arounds.append(outcome)
        else:
            self.left_out.append(f"{name}: {outcome}")

    def _twin(self, landing: Landing) -> Landing | None:
        """A copy would be predicted by a fit that had seen it."""
        same = (each for each in self.landings if np.array_equal(each.touchdown, landing.touchdown))
        return next(same, None)


def _landing(name: str, final: Final, track: Sample, flight: Flight) -> Landing | str:
    time, along, right, height, speed, climb, _ = map(np.asarray, track)
    resting = height[time > time[-1] - _RESTING]
    if final.down_since is None or time[-1] < final.down_since + _RESTING:
        return "the log ends before the aircraft is seen to be down"
    if np.ptp(resting) > _STEADY:
        return "its height never settles, so the touchdown cannot be placed"
    height = height - np.median(resting)
    last = int(np.argmax(height < _NEAR)) - 1
    gates = {gate: found for gate in GATES if (found := _at_gate(final.situations, gate))}
    if last < 0 or GATES[-1] not in gates:
        return f"it was not on final at {GATES[-1]:.0f} m"
    sink = -climb[: last + 1][-_LAST_SAMPLES:].min()
    beyond = along[last] + speed[last] * height[last] / max(sink, _LEAST_SINK)
    path = Sample(*np.array(track._replace(height=height))[:, : last + 1])
    touchdown = np.array([beyond, right[last + 1], sink])
    return Landing(
        name, final.fix, final.runway.slope, final.situations, gates, path, touchdown, flight
    )


def _at_gate(situations: list[Situation], gate: float) -> Situation | None:
    for above, below in pairwise(situations):
        if _height(above) > gate >= _height(below) and below.belief.time - above.belief.time < _GAP:
            return below
    return None


def _height(situation: Situation) -> float:
    return float(situation.belief.hypotheses[0].mean[State.HEIGHT])


def _go_around(name: str, final: Final, track: Sample) -> GoAround | str:
    assert final.abandoned is not None
    order = final.abandoned
    earlier = [each for each in final.situations if each.belief.time <= order]
    time, _, _, height, _, climb, _ = np.array(track)[:, np.asarray(track.time) >= order]
    if not (earlier and len(time)) or height.max() < height[0] + _CLIMBED:
        return "it was given up, but no climb-out follows"
    situation = earlier[-1]
    sink = -float(situation.belief.hypotheses[0].mean[State.VELOCITY_UP])
    if sink < _LEAST_SINK or order - situation.belief.time > _GAP:
        return "it was given up while not descending on final"
    half = int(np.argmax(climb > np.quantile(climb, 0.8) / 2))
    steady = np.abs(time - time[half] - _SETTLING - _STEADY_CLIMB / 2) < _STEADY_CLIMB / 2
    if not steady.any() or climb[steady].mean() < _LEAST_SINK:
        return "its climb-out is too short to measure"
    return GoAround(
        name,
        final.fix,
        earlier,
        order - situation.belief.time,
        sink,
        float(height[: half + 1].min()),
        float(time[half] - order),
        float(climb[steady].mean()),
    )
