"""The entry point. Subcommands import their heavy dependencies only when they run."""

import importlib
import os
import pkgutil
import sys
from importlib.metadata import entry_points, version
from typing import Annotated

import typer

from interfaces.cli import commands
from interfaces.errors import InputError
from interfaces.text import printable

_HELP = """Landing and traffic safety for fixed-wing unmanned aircraft.

Not certified. A probability is only as good as the aircraft profile behind it.

Example: minima replay flight.tlog
"""


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"minima {version('minima-avionics')}")
        raise typer.Exit


def _top_level(
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Holds the options that come before a subcommand."""


def build_app() -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback(help=_HELP)(_top_level)
    for package in [commands, *(entry.load() for entry in entry_points(group="minima.commands"))]:
        for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name).register(app)
    return app


def main() -> None:
    # The assessor's own threads fill the cores; a threaded BLAS under them only adds jitter.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        build_app()(prog_name="minima")
    except InputError as error:
        print(f"minima: {printable(str(error))}", file=sys.stderr)
        sys.exit(2)
