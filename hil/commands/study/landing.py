"""`minima study landing`: from a safety target to aim points, decision heights and sensors."""

from enum import StrEnum
from typing import Annotated

import typer

from hil.jobs.options import ReportOption, SchedulerOption, WorkersOption
from interfaces.cli.options import JsonOption, SeedOption
from interfaces.errors import InputError

_HELP = """The aim point, decision height, drift and shear that keep an approach within a risk.

Example: minima study landing --only decision-height --target 1e-7
"""


class Parameter(StrEnum):
    AIM_POINT = "aim-point"
    DECISION_HEIGHT = "decision-height"
    GPS_DRIFT = "gps-drift"
    ALTIMETER_DRIFT = "altimeter-drift"
    WIND_SHEAR = "wind-shear"


def register(group: typer.Typer) -> None:
    group.command(help=_HELP)(landing)


def landing(
    case: Annotated[
        str | None, typer.Argument(metavar="[CASE]", help="A TOML file; by default Kendall's.")
    ] = None,
    only: Annotated[Parameter | None, typer.Option(help="Just the sweeps of this.")] = None,
    target: Annotated[
        float | None, typer.Option(metavar="P", help="The risk to meet, in place of the case's.")
    ] = None,
    seed: SeedOption = 0,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    report: ReportOption = None,
    json: JsonOption = False,
) -> None:
    from hil.batch.executor import Executor
    from hil.report.page import check_report
    from hil.studies.cases import load_case
    from hil.studies.findings import publish
    from hil.studies.landing.case import LandingCase
    from hil.studies.landing.figures import figures
    from hil.studies.landing.study import run_study
    from hil.studies.landing.summary import findings_of

    asked = load_case(LandingCase, "landing", case, {"target": target})
    if only:
        sweeps = tuple(sweep for sweep in asked.sweeps if sweep.parameter == only.name.lower())
        if not sweeps:
            raise InputError(f"--only: case {asked.name} has no sweep of {only}")
        asked = asked.model_copy(update={"sweeps": sweeps})
    if report:
        check_report(report)
    study = run_study(asked, seed, Executor(workers, scheduler))
    publish(findings_of(study), json, report, lambda: figures(study))
