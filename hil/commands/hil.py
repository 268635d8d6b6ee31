"""`minima hil`: the bench. Its options are here, and its work in `hil.bench`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from hil.jobs.options import (
    FaultsOption,
    JournalOption,
    JunitOption,
    MissionOption,
    ReportOption,
    SchedulerOption,
    WorkersOption,
    quantity,
)
from interfaces.cli.bus_options import BusKeysOption
from interfaces.cli.options import JsonOption, SeedOption
from interfaces.errors import InputError

if TYPE_CHECKING:
    from hil.sim.firmware_settings import Binary

_HELP = """Try Minima on the bench: feed a remote processor, close the loop, or fly many runs.

Example: minima hil fly altimeter-bias --report flight.html
"""
_STREAM_HELP = """Play a scenario or a log in real time to a `minima run`, and check its decisions.

The target takes what it is sent for real. Never aim this at an aircraft that could fly.

Example: minima hil stream altimeter-bias --to udpout:pi.local:14550 --junit bench.xml
"""
_TO_HELP = """MAVLink at udpout:HOST:PORT, tcp:HOST:PORT, tcpin:HOST:PORT or serial:DEVICE:BAUD;
or the bus's inputs at tcp://HOST:PORT."""
_FLY_HELP = """Fly a scenario with Minima in the loop, as fast as this computer allows.

The aircraft goes around when told. The exit status is 1 if an expectation is missed.

Example: minima hil fly altimeter-bias --report flight.html
"""
_CAMPAIGN_HELP = """Fly many seeded runs, each with Minima and without, and count the accidents.

Built in are nominal, faults, hard, hard-nominal and encounters; and ardupilot and px4, which need
--firmware. Each landing campaign also flies a simple gate, to compare with, and encounters a simple
rule. If interrupted, the same command resumes.

Example: minima hil campaign faults --runs 200 --report faults.html
"""

_ProfileOption = Annotated[
    str | None, typer.Option("--profile", metavar="NAME|FILE", help="In place of the scenario's.")
]
_SimulatorOption = Annotated[
    Literal["built-in", "jsbsim", "ardupilot", "px4"] | None,
    typer.Option(
        "--simulator",
        help="In place of the scenario's. JSBSim flies its 737 for b737, else its Cessna 172."
        " ardupilot and px4 are the real firmware, and need --firmware.",
    ),
]
_FirmwareOption = Annotated[
    Path | None,
    typer.Option(
        "--firmware", metavar="PATH", help="Your arduplane program, or PX4's SITL build folder."
    ),
]
_AllowNetworkOption = Annotated[
    bool,
    typer.Option(
        "--allow-network", help="Run the firmware even where it cannot be kept to loopback."
    ),
]
_RecordOption = Annotated[
    Path | None,
    typer.Option("--record", metavar="FOLDER", help="Keep each flight of the firmware as a .tlog."),
]


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help=_HELP)
    group.command(help=_STREAM_HELP)(stream)
    group.command(help=_FLY_HELP)(fly)
    group.command(help=_CAMPAIGN_HELP)(campaign)
    app.add_typer(group, name="hil")


def stream(
    source: Annotated[
        str, typer.Argument(metavar="LOG|SCENARIO", help="A log, a built-in scenario or a .toml.")
    ],
    to: Annotated[str, typer.Option(metavar="URL", help=" ".join(_TO_HELP.splitlines()))],
    decisions: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="The bus's outputs, for more than MAVLink tells."),
    ] = None,
    bus_keys: BusKeysOption = None,
    mavlink_key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Sign MAVLink with this key.")
    ] = None,
    profile: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="For a log: the target's profile.")
    ] = None,
    mission: MissionOption = None,
    faults: FaultsOption = None,
    start: Annotated[
        str, typer.Option(metavar="TIME", help="How far into a log to begin, such as '2 min'.")
    ] = "0",
    duration: Annotated[
        str | None, typer.Option(metavar="TIME", help="How much of a log to play.")
    ] = None,
    seed: SeedOption = 0,
    report: ReportOption = None,
    junit: JunitOption = None,
    json: JsonOption = False,
) -> None:
    from hil.jobs.stream import stream_programme, wiring_of
    from hil.report.outlets import Outlets
    from hil.stream.programme import LogOptions, programme_of

    wiring, outlets = wiring_of(to, decisions, bus_keys, mavlink_key), Outlets(json, report, junit)
    length = None if duration is None else _seconds("--duration", duration)
    options = LogOptions(profile, mission, faults, _seconds("--start", start), length)
    passed = stream_programme(programme_of(source, seed, options), wiring, outlets)
    raise typer.Exit(0 if passed else 1)


def fly(
    name: Annotated[
        str, typer.Argument(metavar="SCENARIO", help="A built-in scenario, or a TOML file.")
    ],
    run: Annotated[
        int | None,
        typer.Option(min=0, metavar="N", help="SCENARIO is a campaign: fly this run of it."),
    ] = None,
    profile: _ProfileOption = None,
    simulator: _SimulatorOption = None,
    firmware: _FirmwareOption = None,
    allow_network: _AllowNetworkOption = False,
    record: _RecordOption = None,
    ignore_advice: Annotated[
        bool, typer.Option("--ignore-advice", help="Land whatever Minima says.")
    ] = False,
    seed: SeedOption = 0,
    report: ReportOption = None,
    junit: JunitOption = None,
    json: JsonOption = False,
) -> None:
    from hil.jobs.fly import chosen_flight, fly_scenario
    from hil.report.outlets import Outlets

    scenario, seed = chosen_flight(name, run, seed, _given(profile=profile, simulator=simulator))
    outlets, binary = Outlets(json, report, junit), _binary(firmware, allow_network)
    passed = fly_scenario(
        scenario, seed, outlets, obey=not ignore_advice, binary=binary, record=record
    )
    raise typer.Exit(0 if passed else 1)


def campaign(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="A built-in campaign, or a TOML file.")
    ],
    runs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="In place of the campaign's number.")
    ] = None,
    model: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="Draw the intruders of encounters from this MIT encounter model. Repeatable.",
        ),
    ] = None,
    profile: _ProfileOption = None,
    simulator: _SimulatorOption = None,
    firmware: _FirmwareOption = None,
    allow_network: _AllowNetworkOption = False,
    record: _RecordOption = None,
    calibrate: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="First fit each aircraft to N sound landings."),
    ] = None,
    seed: SeedOption = 0,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    journal: JournalOption = None,
    report: ReportOption = None,
    junit: JunitOption = None,
    json: JsonOption = False,
) -> None:
    from hil.batch.executor import Executor
    from hil.campaign.calibrated import calibrated
    from hil.campaign.definition import Draws, load_campaign
    from hil.jobs.campaign import run_campaign
    from hil.report.outlets import Outlets

    changes, binary = _given(profile=profile, simulator=simulator), _binary(firmware, allow_network)
    folder = record and record.absolute()
    draws = Draws(load_campaign(name), seed, changes, binary, folder, model or ())
    executor, outlets = Executor(workers, scheduler, journal), Outlets(json, report, junit)
    if calibrate:
        draws = calibrated(draws, calibrate)
    raise typer.Exit(0 if run_campaign(name, draws, runs, executor, outlets) else 1)


def _binary(path: Path | None, allow_network: bool) -> "Binary | None":
    from hil.sim.firmware_settings import Binary

    return Binary.at(path, allow_network=allow_network) if path else None


def _seconds(option: str, text: str) -> float:
    seconds = quantity(option, text, "duration")
    if seconds < 0:
        raise InputError(f"{option}: it must not be negative")
    return seconds


def _given(**keys: str | None) -> dict[str, str]:
    return {key: value for key, value in keys.items() if value is not None}
