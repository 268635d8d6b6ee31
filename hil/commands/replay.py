"""`minima replay`: the decisions for a log."""

from pathlib import Path
from typing import Annotated

import typer

from hil.jobs.options import FaultsOption, MissionOption, ReportOption
from interfaces import DEFAULT_PROFILE
from interfaces.cli.options import AircraftOption, JsonOption, SeedOption
from interfaces.errors import InputError

_HELP = """Show what Minima would have said on a logged flight.

It reads .tlog, ArduPilot .bin and .log, and PX4 .ulg, gzipped or not. For an .mcap from
`minima run --record`, it shows what was said in flight.

A probability is only as good as the profile behind it.

Example: minima replay flight.tlog --mission circuit.waypoints
"""


def register(app: typer.Typer) -> None:
    app.command(help=_HELP)(replay)


def replay(
    path: Annotated[Path, typer.Argument(metavar="LOG", help="A flight log.")],
    profile: AircraftOption = None,
    mission: MissionOption = None,
    faults: FaultsOption = None,
    seed: SeedOption = 0,
    verify: Annotated[
        bool, typer.Option("--verify", help="Compute a recording again; fail unless it is exact.")
    ] = False,
    report: ReportOption = None,
    json: JsonOption = False,
) -> None:
    from interfaces.runtime.recording import is_recording

    if verify or is_recording(path):
        from hil.jobs.replay_recording import replay_recording

        if mission or faults or seed or profile not in (None, DEFAULT_PROFILE):
            raise InputError("a recording brings its own profile, mission, faults and seed")
        passed = replay_recording(path, verify=verify, as_json=json, report=report)
    else:
        from hil.jobs.replay_log import replay_log
        from hil.replay.overlay import load_overlay
        from hil.report.outlets import Outlets
        from interfaces.profiles import load_profile

        settings = None if profile is None else load_profile(profile)
        overlay = load_overlay(faults)
        passed = replay_log(path, mission, settings, overlay, seed, Outlets(json, report))
    raise typer.Exit(0 if passed else 1)
