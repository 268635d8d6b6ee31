"""`minima study route`: how far apart parallel routes must be."""

from typing import Annotated

import typer

from hil.jobs.options import ReportOption
from interfaces.cli.options import JsonOption

_HELP = """The spacing of parallel routes that is equally safe under each kind of surveillance.

Example: minima study route route-corridor --report lanes.html
"""
_CASE = "A TOML file, or route-corridor; the North Atlantic if not given."


def register(group: typer.Typer) -> None:
    group.command(help=_HELP)(route)


def route(
    case: Annotated[str | None, typer.Argument(metavar="[CASE]", help=_CASE)] = None,
    target: Annotated[
        float | None,
        typer.Option(metavar="P", help="A probability of overlap to meet, in place of today's."),
    ] = None,
    report: ReportOption = None,
    json: JsonOption = False,
) -> None:
    from hil.report.page import check_report
    from hil.studies.cases import load_case
    from hil.studies.findings import publish
    from hil.studies.route.case import RouteCase
    from hil.studies.route.figures import figures
    from hil.studies.route.study import run_study
    from hil.studies.route.summary import findings_of

    loaded = load_case(RouteCase, "route", case, {"target": target})
    if report:
        check_report(report)
    study = run_study(loaded)
    publish(findings_of(study), json, report, lambda: figures(study))
