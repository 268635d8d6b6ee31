"""Options that several subcommands share."""

from typing import Annotated

import typer

from interfaces import DEFAULT_PROFILE

ProfileOption = Annotated[
    str, typer.Option("--profile", metavar="NAME|FILE", help="A built-in profile, or a TOML file.")
]
AircraftOption = Annotated[
    str | None,
    typer.Option(
        "--profile",
        metavar="NAME|FILE",
        help="A built-in profile, or a TOML file. By default it is derived from the autopilot's "
        f"parameters, or failing those is {DEFAULT_PROFILE}.",
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON on stdout, for machines.")]
SeedOption = Annotated[int, typer.Option("--seed", min=0, help="Seed of all random sampling.")]
