"""`minima demo`: three simulated flights against the real processor."""

from pathlib import Path

import typer

from hil.jobs.options import ReportOption
from interfaces.cli.options import JsonOption, SeedOption

_HELP = """Fly a good approach, a faulty one and an encounter against a real `minima run`.

It takes about a minute and a half, in real time, over loopback MAVLink and ZeroMQ. The report goes
to minima-demo.html unless --report names another file.

Example: minima demo
"""

_REPORT = Path("minima-demo.html")


def register(app: typer.Typer) -> None:
    app.command(help=_HELP)(demo)


def demo(seed: SeedOption = 0, report: ReportOption = None, json: JsonOption = False) -> None:
    from hil.jobs.demo import fly_demo
    from hil.report.page import check_report
    from interfaces.errors import InputError
    from interfaces.text import printable

    try:
        check_report(report or _REPORT)
        report = report or _REPORT
    except InputError as error:
        if report:
            raise
        typer.echo(printable(f"There will be no report: {error}"), err=True)
    raise typer.Exit(0 if fly_demo(seed, report, as_json=json) else 1)
