"""`minima calibrate`: fit a profile to an aircraft's own landings."""

import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from interfaces import DEFAULT_PROFILE
from interfaces.cli.options import JsonOption
from interfaces.cli.output_file import check_output, write_output
from interfaces.text import printable

_HELP = """Fit a profile to an aircraft's own landings and go-arounds.

It reads what `minima replay` reads. Every automatic landing helps, from the first, and --profile
may be an earlier result. The airframe, the limits and the failure rates stay those of --profile.

Exit status 1 means that the fit, tried on landings that it had not seen, predicts too few of them
or alarms on sound ones.

Example: minima calibrate logs/*.bin --output my-plane.toml
"""


def register(app: typer.Typer) -> None:
    app.command(help=_HELP)(calibrate)


def calibrate(
    paths: Annotated[list[Path], typer.Argument(metavar="LOG...", help="Flight logs.")],
    profile: Annotated[
        str | None,
        typer.Option(metavar="NAME|FILE", help="The profile to start from; by default the logs'."),
    ] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="Where to write the profile.")
    ] = Path("calibrated.toml"),
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
    mission: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A .waypoints or .plan to use in place of the logs'."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    from hil.calibration import calibration, reading, writing
    from interfaces.derivation.sources import default_profile
    from interfaces.profiles import load_profile

    inputs = [*paths, *(Path(each).expanduser() for each in (profile, mission) if each)]
    check_output(output, inputs, force)
    if profile is None:
        _notice("Looking for the autopilot's parameters.")
        base, derived = default_profile(lambda: reading.first_derived(paths), _notice)
    else:
        base, derived = load_profile(profile), None
    records = reading.read_records(paths, base, mission, _notice)
    result = calibration.calibrate(base, records, _notice)
    start = derived or profile or DEFAULT_PROFILE
    text = writing.calibrated_text(result, records, base, start, output.parent)
    for line in ["", *writing.summary(result)]:
        print(printable(line), file=sys.stderr if as_json else sys.stdout, flush=True)
    write_output(output, text, force)
    _notice(f"Wrote {output}. Use it with --profile.")
    if as_json:
        more = {"passed": result.passed, "left_out": records.left_out, "output": str(output)}
        print(json.dumps(asdict(result) | more))
    raise typer.Exit(0 if result.passed else 1)


def _notice(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)
