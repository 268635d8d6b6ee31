"""`minima demo`."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from hil.judging.checks import Check, advice_checks, all_passed
from hil.judging.verdict import Tally
from hil.output.printer import Printer
from hil.report.flight import flight_blocks, flight_verdict
from hil.report.page import Block, Tone, Verdict, check_table, heading, paragraph, write_report
from hil.report.trace import Trace
from hil.sim.scenario import load_scenario
from hil.stream.live import fly_live, running_processor
from hil.trials.trial import Trial

_SCENARIOS = ("good-approach", "altimeter-bias", "two-intruders")


class _Flight(NamedTuple):
    name: str
    verdict: Verdict
    trace: Trace
    checks: list[Check]


def fly_demo(seed: int, report: Path | None, *, as_json: bool) -> bool:
    flights = [_fly(name, seed, Printer(as_json=as_json)) for name in _SCENARIOS]
    met = sum(all_passed(flight.checks) for flight in flights)
    if report:
        verdict = Verdict(
            Tone.GOOD if met == len(flights) else Tone.BAD,
            f"{met} of {len(flights)} flights went as expected.",
            [f"{flight.name} — {flight.verdict.headline}" for flight in flights],
        )
        write_report(report, "demo", verdict, [b for flight in flights for b in _blocks(flight)])
        Printer(as_json=as_json).conclude([f"The report is {report}."])
    return met == len(flights)


def _fly(name: str, seed: int, printer: Printer) -> _Flight:
    scenario = load_scenario(name)
    printer.conclude([f"{name}: {scenario.description}"])
    profile = scenario.load_profile()
    trial, tally = Trial(scenario, profile, seed), Tally()
    trace = Trace(profile, trial, computed_here=False)
    with running_processor("--profile", scenario.profile, "--command", "go-around") as addresses:
        for message in fly_live(trial, addresses, profile.period):
            tally.add(message)
            trace.add(message)
            printer.message(message | {"scenario": name})
    misses = tally.misses(scenario.expect)
    verdict = f"NOT as expected ({'; '.join(misses)})." if misses else "As expected."
    printer.conclude([f"{trial.judge.ending} {verdict}"])
    checks = advice_checks(tally, scenario.expect)
    return _Flight(
        name,
        flight_verdict(trace, [scenario.description, trial.judge.ending], checks),
        trace,
        checks,
    )


def _blocks(flight: _Flight) -> Iterator[Block]:
    yield heading(flight.name)
    yield from map(paragraph, [*flight.verdict.lines, flight.verdict.headline])
    yield from check_table(flight.checks)
    yield from flight_blocks(flight.trace)
