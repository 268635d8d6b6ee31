"""One approach of a campaign: left alone, with Minima, with the simple gate, and with hindsight."""

from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

from avionics.decision import Advisory, LandingReport
from avionics.processor import TICK
from hil.batch.journal import Result
from hil.campaign.definition import Run
from hil.firmware.process import UnsoundFlightError
from hil.judging.judge import Judge
from hil.loop.flight import JudgedFlight, is_order, ticks_of
from hil.sim.gate import Gate
from hil.trials.trial import open_flight, repeats

REACTION_TIME = 2.0  # s after an onset, by which a perfect monitor is taken to have acted
ASSURANCE_WINDOW = 3.0  # s before an accident

_ALARMS = (Advisory.GO_AROUND, Advisory.NO_SAFE_OPTION)
_TRIES = 5
_MOST_LEAD = 2.0  # s by which one flight of a scenario may be ahead of another
_REPEATS = (0.0, 0.5, 1.0, 1.5, 2.0, 2.5)  # s after an order

Flown = TypeVar("Flown")


@dataclass
class Watch:
    """A flight that was left alone, and what Minima and the gate said of it."""

    judge: Judge
    onset: float | None = None
    final_began: float | None = None
    reports: list[LandingReport] = field(default_factory=list)  # while it flew
    gate_orders: list[float] = field(default_factory=list)


def fly_approach(run: Run) -> Result:
    """Until an order, the flight is the same whoever watches it. So the processor runs once."""
    watch = _soundly(partial(_watch, run))
    alone, accident = watch.judge, watch.judge.accident
    orders = [report for report in watch.reports if is_order(report)]
    alarms = [report for report in watch.reports if report.advisory in _ALARMS]
    told = next(iter(orders or alarms), None)
    minima = _obeyed(run, alone, [order.time for order in orders], [a.time for a in alarms])
    return minima | {
        "without": accident and accident.kind,
        "reason": told and told.reason,
        "onset_height": None if watch.onset is None else alone.height_at(watch.onset),
        "avoidable": _is_avoidable(run, watch),
        "false_assurance": is_falsely_assured(watch, run.scenario.load_profile().landing.threshold),
        "baseline": _obeyed(run, alone, watch.gate_orders, watch.gate_orders),
    }


def is_falsely_assured(watch: Watch, threshold: float) -> bool:
    """Whether landing was shown safe just before an accident whose cause was no longer new.

    With no fault to blame, the cause is the aircraft itself, and as old as the flight.
    """
    accident = watch.judge.accident
    if accident is None:
        return False
    earliest = max(accident.time - ASSURANCE_WINDOW, (watch.onset or 0.0) + REACTION_TIME)
    return any(
        report.risk_upper is not None and report.risk_upper <= threshold
        for report in watch.reports
        if earliest <= report.time <= accident.time
    )


def _soundly(fly: Callable[[], Flown]) -> Flown:
    """Fly again if the bench, and not the aircraft, failed."""
    for _ in range(_TRIES - 1):
        with suppress(UnsoundFlightError):
            return fly()
    return fly()


def _watch(run: Run) -> Watch:
    with closing(open_flight(run.scenario, run.seed, run.binary, run.log)) as flight:
        watch, gate = Watch(flight.judge), Gate(run.scenario.gate, flight.profile.autopilot)
        with closing(ticks_of(flight, flight.profile, seed=run.seed, obey=False)) as ticks:
            for inputs, outputs in ticks:
                if flight.judge.touchdown is not None:
                    break
                watch.reports += [each for each in outputs if isinstance(each, LandingReport)]
                if gate.orders_go_around(inputs):
                    watch.gate_orders.append(flight.time)
        flight.accident()
        watch.onset = flight.onset
    watch.final_began = next((r.time for r in watch.reports if r.height is not None), None)
    return watch


def _obeyed(run: Run, alone: Judge, orders: Sequence[float], alarms: Sequence[float]) -> Result:
    """What comes of a monitor's orders, and how long before the accident it first spoke."""
    judge = _soundly(partial(_ordered_around, run, alone, orders)) if orders else alone
    feared = alone.accident
    return {
        "with": judge.accident and judge.accident.kind,
        "went_around": judge.go_around_time is not None,
        "alarmed": bool(alarms),
        "height": alone.height_at(orders[0]) if orders else None,
        "warning": feared and max(feared.time - min(alarms, default=feared.time), 0.0),
    }


def _is_avoidable(run: Run, watch: Watch) -> bool:
    if watch.judge.accident is None or watch.onset is None:
        return False
    order = max(watch.onset + REACTION_TIME, watch.final_began or 0.0)
    return _soundly(partial(_ordered_around, run, watch.judge, [order])).accident is None


def _ordered_around(run: Run, alone: Judge, orders: Sequence[float]) -> Judge:
    """Fly again with no processor. An order is repeated, since a link may lose it."""
    with closing(open_flight(run.scenario, run.seed, run.binary)) as flight:
        for order in orders if repeats(run.scenario) else _retimed(flight, alone, orders[0]):
            while flight.time < order - TICK / 2 and not flight.judge.is_settled:
                flight.step()
            if flight.judge.is_settled or flight.judge.go_around_time is not None:
                break
            flight.go_around()
        flight.accident()
        return flight.judge


def _retimed(flight: JudgedFlight, alone: Judge, order: float) -> list[float]:
    """When to give that order to a flight that is only like the first: at the same height.

    Faults begin by height too, so the order keeps its place after the onset. If the first flight
    had stopped descending by then, the order comes as long after the same lowest point.
    """
    before = [place for place in alone.places if place.time <= order] or alone.places[:1]
    lowest, judge = min(before, key=lambda place: place.height), flight.judge
    while not (judge.is_settled or flight.finished):
        near = judge.places and flight.time >= lowest.time - _MOST_LEAD
        if near and judge.places[-1].height <= lowest.height:
            break
        flight.step()
    return [flight.time + order - lowest.time + wait for wait in _REPEATS]
