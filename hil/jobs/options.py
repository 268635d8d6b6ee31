"""Options that several of the ground side's subcommands share."""

from pathlib import Path
from typing import Annotated

import typer

from avionics.units import parse_quantity
from interfaces.errors import InputError

ReportOption = Annotated[
    Path | None, typer.Option("--report", metavar="FILE.html", help="Write a report, as one file.")
]
JunitOption = Annotated[
    Path | None, typer.Option("--junit", metavar="FILE.xml", help="Write the checks as JUnit XML.")
]
MissionOption = Annotated[
    Path | None,
    typer.Option(
        "--mission", metavar="FILE", help="A .waypoints or .plan to use in place of the log's."
    ),
]
FaultsOption = Annotated[
    str | None,
    typer.Option(
        "--faults", metavar="NAME|FILE", help="Faults and expectations to lay over a log."
    ),
]
WorkersOption = Annotated[
    int | None,
    typer.Option("--workers", min=1, metavar="N", help="Local processes; by default one a core."),
]
SchedulerOption = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."),
]
JournalOption = Annotated[
    Path | None,
    typer.Option("--journal", metavar="FILE", help="Keep each run here, and skip those it holds."),
]


def quantity(option: str, text: str, dimension: str) -> float:
    try:
        return parse_quantity(text, dimension)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None
