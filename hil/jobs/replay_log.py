"""`minima replay` for an autopilot's log: what Minima would have said."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from hil.judging.checks import advice_checks
from hil.judging.verdict import Tally
from hil.loop.log_time import LogTimeLoop
from hil.replay.log import log_ticks
from hil.replay.overlay import Overlay, Spoiler, Ticks
from hil.replay.summary import Summary
from hil.report.flight import write_flight_report
from hil.report.outlets import Outlets
from hil.report.trace import Trace
from interfaces.bus.messages import Message, to_map
from interfaces.derivation.sources import default_profile, from_log
from interfaces.derivation.watch import ProfileWatch
from interfaces.logs import Log, read_log, read_mission
from interfaces.profiles import Profile
from interfaces.runtime.health import HealthMonitor


def replay_log(
    path: Path,
    mission: Path | None,
    settings: Profile | None,
    overlay: Overlay,
    seed: int,
    outlets: Outlets,
) -> bool:
    """Whether the overlay's expectations were met. With no `settings`, they are derived."""
    plan = read_mission(mission) if mission else None
    printer, summary, tally = outlets.printer, Summary(), Tally()
    if settings is None:
        settings, _ = default_profile(lambda: from_log(read_log(path)), printer.notice)
    log = read_log(path, settings.link, mission=plan)
    trace, spoiler = Trace(settings, computed_here=True), Spoiler(overlay, seed)
    setting = f"{log.format}, with the profile {settings.name}{overlay.mention()}."
    printer.notice(f"{path.name}: {setting}")
    spoilt = spoiler.spoil(log_ticks(log, settings))
    for message in _messages(log, spoilt, settings, seed, summary):
        summary.add_message(message)
        tally.add(message)
        if outlets.report:
            trace.add(message)
        printer.message(message, log.progress)
    warnings = [f"Warning: {warning}." for warning in [*log.warnings, *spoiler.warnings()]]
    for warning in warnings:
        printer.notice(warning)
    lines, checks = summary.lines(log.counters(), log.no_plan), advice_checks(tally, overlay.expect)
    if outlets.report:
        story = [*lines, *warnings, f"Source: {setting}"]
        write_flight_report(outlets.report, path.name, trace, story, checks)
    return outlets.conclude(path.name, lines, checks)


def _messages(
    log: Log, spoilt: Ticks, settings: Profile, seed: int, summary: Summary
) -> Iterator[Message]:
    health, watch = HealthMonitor(), ProfileWatch(settings)
    with closing(LogTimeLoop(settings, seed)) as loop:
        for now, heard in spoilt:
            inputs = [*heard, *watch.step(now, log.parameters)]
            summary.add_inputs(now, inputs)
            health.update(now, inputs)
            yield from map(to_map, loop.step(now, inputs))
            if health.due(now):
                yield to_map(health.report(now, log.counters(), loop.counters()))
