"""`minima run`: the onboard processor."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from interfaces.cli.bus_options import DEFAULT_INPUTS, DEFAULT_OUTPUTS, BusKeysOption
from interfaces.cli.options import AircraftOption, JsonOption, SeedOption
from interfaces.errors import InputError

if TYPE_CHECKING:
    from interfaces.cli.console import Console
    from interfaces.runtime.recorder import Recorder

_HELP = """Run the processor beside an autopilot, until Ctrl-C or SIGTERM.

It only advises, unless --command is given. It is not certified.

Example: minima run udpin:127.0.0.1:14550 --record flight.mcap
"""
_LISTENING = 3.0  # s for an autopilot whose parameters would give the profile


def register(app: typer.Typer) -> None:
    app.command(help=_HELP)(run)


def run(
    url: Annotated[
        str,
        typer.Argument(
            metavar="URL",
            help="MAVLink: serial:DEVICE:BAUD, or udpin, udpout, tcp or tcpin with :HOST:PORT.",
        ),
    ],
    profile: AircraftOption = None,
    bus_outputs: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where decisions are published.")
    ] = DEFAULT_OUTPUTS,
    bus_inputs: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where drivers send their inputs.")
    ] = DEFAULT_INPUTS,
    bus_keys: BusKeysOption = None,
    insecure: Annotated[
        bool, typer.Option("--insecure", help="Open the bus to other computers without keys.")
    ] = False,
    mavlink_key: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Sign MAVLink with this key; refuse unsigned frames."),
    ] = None,
    command: Annotated[
        Literal["go-around"] | None, typer.Option(help="What the autopilot may be told to do.")
    ] = None,
    record: Annotated[
        str | None,  # a Path would lose the closing slash
        typer.Option(metavar="FILE|FOLDER/", help="Record to a new MCAP file, for exact replay."),
    ] = None,
    seed: SeedOption = 0,
    json: JsonOption = False,
) -> None:
    import time
    from contextlib import ExitStack, closing
    from functools import partial

    from interfaces.bus.server import BusServer
    from interfaces.cli.console import Console
    from interfaces.derivation.sources import default_profile, from_link
    from interfaces.derivation.watch import ProfileWatch
    from interfaces.mavlink import AutopilotLink, LinkSettings
    from interfaces.profiles import load_profile
    from interfaces.runtime.assessor import AssessorProcess
    from interfaces.runtime.loop import Loop, StopSignal
    from interfaces.runtime.recorder import Recorder
    from interfaces.runtime.signing_key import read_signing_key
    from interfaces.runtime.supervised import SupervisedProcessor
    from interfaces.terrain.survey import TerrainSurvey

    stop = StopSignal()
    settings = None if profile is None else load_profile(profile)
    key = read_signing_key(mavlink_key) if mavlink_key else None
    with ExitStack() as stack:
        console = stack.enter_context(closing(Console(as_json=json)))
        bus = BusServer(bus_outputs, bus_inputs, keys=bus_keys, insecure=insecure)
        stack.callback(bus.close)
        if settings is None:
            find = partial(from_link, url, LinkSettings(), key, _LISTENING)
            settings, _ = default_profile(find, console.notice)
        survey = TerrainSurvey(settings)
        state = _state_folder(console) if command else None
        link = AutopilotLink(
            url,
            settings.link,
            command_go_around=bool(command),
            signing_key=key,
            state=state,
            watch=ProfileWatch(settings),
        )
        stack.callback(link.close)
        recorder = None
        if record is not None:
            recorder = Recorder(_recording_target(record), settings.model_dump_json(), seed)
            console.notice(f"Recording to {recorder.path}.")
            stack.callback(_finish, recorder, console)
        console.notice("Starting. The first start compiles the models, which can take minutes.")
        assessor = stack.enter_context(closing(AssessorProcess(settings, time.monotonic())))
        processor = SupervisedProcessor(settings, seed, console.fault)
        Loop(processor, assessor, link, bus, recorder, console, survey).run(stop)


def _state_folder(console: "Console") -> Path | None:
    """systemd's StateDirectory, or else the user's. Minima flies on without one, and says so."""
    service = os.environ.get("STATE_DIRECTORY", "").partition(":")[0]
    user = os.environ.get("XDG_STATE_HOME") or "~/.local/state"
    folder = Path(service or Path(user, "minima"))
    try:
        folder = folder.expanduser()
        folder.mkdir(parents=True, exist_ok=True)
        problem = None if os.access(folder, os.W_OK) else "it is not writable"
    except (OSError, RuntimeError) as error:  # the second, for a user with no home
        problem = getattr(error, "strerror", None) or str(error)
    if problem is None:
        return folder
    console.notice(f"A restart will reset the count of go-arounds. {folder}: {problem}.")
    return None


def _recording_target(name: str) -> Path:
    """A name that ends in a slash is a folder, which is made if it is not there."""
    target = Path(name)
    if name.endswith("/"):
        try:
            target.mkdir(exist_ok=True)
        except FileExistsError:
            raise InputError(f"{name}: cannot record there: it is a file, not a folder") from None
        except OSError as error:
            raise InputError(f"{name}: cannot record there: {error.strerror}") from None
    return target


def _finish(recorder: "Recorder", console: "Console") -> None:
    if not recorder.close():
        console.notice(f"The disk did not take the end of {recorder.path}.")
