"""`minima replay`: the decisions for a log."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from interfaces.cli.options import DEFAULT_PROFILE, JsonOption, ProfileOption, SeedOption
from interfaces.errors import InputError

if TYPE_CHECKING:
    from collections.abc import Iterator

    from hil.replay_summary import Summary
    from interfaces.bus.messages import Message
    from interfaces.logs import Log
    from interfaces.profiles import Profile

_HELP = """Show what Minima would have said on a logged flight.

It reads .tlog, ArduPilot .bin and .log, and PX4 .ulg, gzipped or not. For an .mcap from
`minima run --record`, it shows what was said in flight.

A probability is only as good as the profile behind it.

Example: minima replay flight.tlog --mission circuit.waypoints
"""
_PATIENCE = 6.0  # s, beyond two cycles, that a silence is followed for before it is skipped


def register(app: typer.Typer) -> None:
    app.command(help=_HELP)(replay)


def replay(
    path: Annotated[Path, typer.Argument(metavar="LOG", help="A flight log.")],
    profile: ProfileOption = DEFAULT_PROFILE,
    mission: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A .waypoints or .plan to use in place of the log's."),
    ] = None,
    seed: SeedOption = 0,
    verify: Annotated[
        bool, typer.Option("--verify", help="Compute a recording again; fail unless it is exact.")
    ] = False,
    json: JsonOption = False,
) -> None:
    from hil.replay_printer import Printer
    from hil.replay_summary import Summary
    from interfaces.logs import read_log, read_mission
    from interfaces.profiles import load_profile
    from interfaces.runtime.recording import is_recording

    if verify or is_recording(path):
        from hil.replay_recording import replay_recording

        if mission or seed or profile != DEFAULT_PROFILE:
            raise InputError("a recording brings its own profile, mission and seed")
        raise typer.Exit(0 if replay_recording(path, verify=verify, as_json=json) else 1)
    settings = load_profile(profile)
    log = read_log(path, settings.link, mission=read_mission(mission) if mission else None)
    printer, summary = Printer(as_json=json), Summary()
    printer.notice(f"{path.name}: {log.format}, with the profile {settings.name}.")
    for message in _messages(log, settings, seed, summary):
        summary.add_message(message)
        printer.message(message, log.progress)
    for warning in log.warnings:
        printer.notice(f"Warning: {warning}.")
    printer.conclude(summary.lines(log.counters(), log.no_plan))


def _messages(
    log: "Log", settings: "Profile", seed: int, summary: "Summary"
) -> "Iterator[Message]":
    from contextlib import closing

    from hil.replay import LogTimeLoop, ticks
    from interfaces.bus.messages import to_map
    from interfaces.runtime.health import HealthMonitor

    health = HealthMonitor()
    with closing(LogTimeLoop(settings, seed)) as loop:
        for now, inputs in ticks(log, _PATIENCE + 2 * settings.period):
            summary.add_inputs(now, inputs)
            health.update(now, inputs)
            yield from map(to_map, loop.step(now, inputs))
            if health.due(now):
                yield to_map(health.report(now, log.counters(), loop.counters()))
