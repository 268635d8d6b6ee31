"""`minima study touchdown`: how likely an automatic landing is to break each touchdown limit."""

from enum import StrEnum
from typing import Annotated

import typer

from hil.jobs.options import ReportOption, SchedulerOption, WorkersOption
from interfaces.cli.options import JsonOption, SeedOption

_HELP = """The chance of breaking each touchdown limit, and what the worst landings share.

Example: minima study touchdown --only sink --aim-point 120m
"""


class Hazard(StrEnum):
    SHORT = "short"
    LONG = "long"
    OFF_CENTRE = "off-centre"
    HIGHEST_PITCH = "highest-pitch"
    LOWEST_PITCH = "lowest-pitch"
    BANK = "bank"
    SINK = "sink"
    CRAB = "crab"


def register(group: typer.Typer) -> None:
    group.command(help=_HELP)(touchdown)


def touchdown(
    case: Annotated[
        str | None, typer.Argument(metavar="[CASE]", help="A TOML file; by default Mumm's.")
    ] = None,
    only: Annotated[Hazard | None, typer.Option(help="Just this limit.")] = None,
    profile: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="In place of the case's aircraft.")
    ] = None,
    aim_point: Annotated[
        str | None, typer.Option(metavar="Q", help="How far past the threshold it aims.")
    ] = None,
    target: Annotated[
        float | None, typer.Option(metavar="P", help="The chance allowed to each limit.")
    ] = None,
    samples: Annotated[
        int | None, typer.Option(metavar="N", help="At each level of a subset simulation.")
    ] = None,
    repeats: Annotated[
        int | None, typer.Option(metavar="N", help="Subset simulations of each limit.")
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Exit with 1 unless every limit passes.")
    ] = False,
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
    from hil.studies.touchdown.case import TouchdownCase
    from hil.studies.touchdown.figures import figures
    from hil.studies.touchdown.study import run_study
    from hil.studies.touchdown.summary import findings_of

    options = {"profile": profile, "aim_point": aim_point, "target": target}
    effort = {"samples": samples, "repeats": repeats}
    asked = load_case(TouchdownCase, "touchdown", case, {**options, **effort})
    if report:
        check_report(report)
    study = run_study(asked, seed, Executor(workers, scheduler), only and only.name.lower())
    publish(findings_of(study), json, report, lambda: figures(study))
    raise typer.Exit(int(check and any(r.verdict(asked.target) != "pass" for r in study.rows)))
