"""`minima calibrate`: fit a profile to an aircraft's own landings."""

import json
import os
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from interfaces.cli.options import DEFAULT_PROFILE, JsonOption
from interfaces.cli.text import printable
from interfaces.errors import InputError

_HELP = """Fit a profile to an aircraft's own landings and go-arounds.

It reads what `minima replay` reads. It needs 6 automatic landings, and fits well from about 20 in
varied wind. The airframe, the limits and the failure rates stay those of --profile.

Exit status 1 means that the fit predicts too few of the landings that it had not seen.

Example: minima calibrate logs/*.tlog --profile small-plane --output my-plane.toml
"""


def register(app: typer.Typer) -> None:
    app.command(help=_HELP)(calibrate)


def calibrate(
    paths: Annotated[list[Path], typer.Argument(metavar="LOG...", help="Flight logs.")],
    profile: Annotated[
        str, typer.Option(metavar="NAME|FILE", help="The profile to start from.")
    ] = DEFAULT_PROFILE,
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
    from interfaces.profiles import load_profile

    base = load_profile(profile)
    _check_output(output, [*paths, Path(profile).expanduser(), *filter(None, [mission])], force)
    records = reading.read_records(paths, base, mission, _notice)
    result = calibration.calibrate(base, records, _notice)
    text = writing.profile_text(result, base, profile, output.parent)
    for line in ["", *writing.summary(result)]:
        print(printable(line), file=sys.stderr if as_json else sys.stdout, flush=True)
    _write(output, text, force)
    _notice(f"Wrote {output}. Use it with --profile.")
    if as_json:
        more = {"passed": result.passed, "left_out": records.left_out, "output": str(output)}
        print(json.dumps(asdict(result) | more))
    raise typer.Exit(0 if result.passed else 1)


def _notice(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def _check_output(output: Path, inputs: list[Path], force: bool) -> None:
    """Before the work, not after it."""
    try:
        if output.is_dir():
            raise InputError(f"{output}: a folder; --output takes a file's name")
        if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
            raise InputError(f"{output}: it is an input too; choose another --output")
        if output.exists() and not force:
            raise InputError(f"{output}: exists; choose another --output, or add --force")
        if not (output.parent.is_dir() and os.access(output.parent, os.W_OK)):
            raise InputError(f"{output}: its folder is missing, or cannot be written to")
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None


def _write(output: Path, text: str, force: bool) -> None:
    """If it fails, the fit is shown and not lost."""
    try:
        with output.open("w" if force else "x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        print(text, file=sys.stderr)
        raise InputError(f"{output}: {error.strerror}; the profile is printed above") from None
