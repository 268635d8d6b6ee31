"""`minima hil fly`."""

from contextlib import closing
from dataclasses import asdict
from pathlib import Path

from hil.campaign.definition import Draws, load_campaign, overruled
from hil.firmware.recording import log_path
from hil.judging.checks import accident_checks, advice_checks
from hil.judging.verdict import Tally
from hil.report.flight import write_flight_report
from hil.report.outlets import Outlets
from hil.report.trace import Trace
from hil.sim.firmware_settings import Binary
from hil.sim.scenario import Scenario, load_scenario
from hil.trials.trial import open_flight
from interfaces.configuration import validate_configuration
from interfaces.errors import InputError


def chosen_flight(
    name: str, run: int | None, seed: int, changes: dict[str, str]
) -> tuple[Scenario, int]:
    """A scenario and its seed: the one named, or a run of the campaign named."""
    if run is None:
        table = overruled(load_scenario(name).model_dump(), changes)
        return validate_configuration(Scenario, table, f"scenario {name}"), seed
    campaign = load_campaign(name)
    if campaign.kind != "approaches":
        raise InputError(f"campaign {name}: only approaches can be flown one by one")
    drawn = Draws(campaign, seed, changes).run(run)
    return drawn.scenario, drawn.seed


def fly_scenario(
    scenario: Scenario,
    seed: int,
    outlets: Outlets,
    *,
    obey: bool,
    binary: Binary | None = None,
    record: Path | None = None,
) -> bool:
    """`record` is a folder for the flight's log."""
    log = record and log_path(record, scenario.name, seed)
    with closing(open_flight(scenario, seed, binary, log)) as flight:
        profile, tally = flight.profile, Tally()
        setting = f"{scenario.simulator} simulator, with the profile {profile.name}."
        outlets.printer.notice(f"{scenario.name}: {setting}")
        trace, judge = Trace(profile, flight, computed_here=True), flight.judge
        for message in flight.messages(seed, obey=obey):
            tally.add(message)
            trace.add(message)
            outlets.printer.message(message)
        accident = without = flight.accident()
    lines = [f"{judge.ending} {_judgement(accident)}"]
    if judge.go_around_time is not None:
        with closing(open_flight(scenario, seed, binary)) as alone:
            without = alone.accident()
        lines.append(f"Without Minima: {alone.judge.ending} {_judgement(without)}")
    checks = advice_checks(tally, scenario.expect) + accident_checks(accident, scenario.expect)
    if outlets.report:
        story = [scenario.description, *lines, f"Flown in the {setting}"]
        write_flight_report(outlets.report, scenario.name, trace, story, checks)
    outlets.print_verdict(
        flight.time,
        checks,
        advisory=tally.advisory,
        went_around=judge.go_around_time is not None,
        accident=accident,
        accident_without=without,
        touchdown=judge.touchdown and asdict(judge.touchdown),
    )
    return outlets.conclude(scenario.name, lines, checks)


def _judgement(accident: str | None) -> str:
    return f"An accident: {accident}." if accident else "No accident."
