"""`minima profile`: a profile from an autopilot's parameters."""

from pathlib import Path
from typing import Annotated

import typer

from interfaces.cli.options import JsonOption
from interfaces.cli.output_file import check_output, write_output
from interfaces.text import printable

_HELP = """Write a profile from the parameters of ArduPlane 4.0 to 4.8, or PX4 from 1.14.

SOURCE is a parameter file of Mission Planner, MAVProxy or QGroundControl, a flight log, or the
URL of a MAVLink link. Each value says where it came from. The touchdown limits are small-plane's.

Example: minima profile my-plane.param -o my-plane.toml
"""


def register(app: typer.Typer) -> None:
    app.command(help=_HELP)(profile)


def profile(
    source: Annotated[
        str, typer.Argument(metavar="SOURCE", help="A parameter file, a log or a URL.")
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Where to write it; or it is printed."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
    mavlink_key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The MAVLink signing key.")
    ] = None,
    timeout: Annotated[
        float, typer.Option(min=0, max=3600, help="Seconds to wait for the autopilot.")
    ] = 5.0,
    as_json: JsonOption = False,
) -> None:
    import json

    from interfaces.derivation.sources import derive
    from interfaces.runtime.signing_key import read_signing_key

    if output:
        check_output(output, [Path(source)], force)
    derived = derive(source, read_signing_key(mavlink_key) if mavlink_key else None, timeout)
    derived.profile()  # so that none is written that could not be read
    if output:
        write_output(output, derived.text, force)
        typer.echo(printable(f"Wrote {output}, from {derived.source}."), err=True)
    if as_json:
        values = {
            fact.key: {"value": fact.value, "unit": fact.unit, "origin": fact.origin}
            for fact in derived.facts
        }
        written = output and str(output)
        typer.echo(json.dumps({"source": derived.source, "values": values, "output": written}))
    elif not output:
        typer.echo(derived.text, nl=False)
