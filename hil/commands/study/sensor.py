"""`minima study sensor`: whether a radar is good enough to keep well clear."""

import sys
from typing import Annotated

import typer

from hil.jobs.options import ReportOption
from interfaces.cli.options import JsonOption

_HELP = """Whether a radar can alert in time within the integrity and continuity budgets.

Example: minima study sensor --encounter head-on --azimuth-sigma 0.1deg
"""


def register(group: typer.Typer) -> None:
    group.command(help=_HELP)(sensor)


def _radar(words: str) -> object:
    return typer.Option(metavar="Q", help=words, rich_help_panel="Radar, in place of the case's")


def sensor(
    case: Annotated[
        str | None, typer.Argument(metavar="[CASE]", help="A TOML file; Jamoom's if not given.")
    ] = None,
    encounter: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="One, such as head-on or tangent, or a set: 2d, 3d, accelerating, multiple, all.",
        ),
    ] = None,
    range_sigma: Annotated[str | None, _radar("Such as 5ft.")] = None,
    azimuth_sigma: Annotated[str | None, _radar("Such as 0.05deg.")] = None,
    elevation_sigma: Annotated[str | None, _radar("Such as 0.05deg.")] = None,
    range_rate_sigma: Annotated[str | None, _radar("Such as 5ft/s.")] = None,
    detection_range: Annotated[str | None, _radar("Such as 8NM.")] = None,
    rate: Annotated[str | None, _radar("Of scans, such as 1Hz.")] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Exit with 1 unless every encounter passes.")
    ] = False,
    report: ReportOption = None,
    json: JsonOption = False,
) -> None:
    from hil.report.page import check_report
    from hil.studies.cases import load_case
    from hil.studies.findings import publish
    from hil.studies.sensor.case import SensorCase
    from hil.studies.sensor.encounters import chosen
    from hil.studies.sensor.figures import figures
    from hil.studies.sensor.study import PARAMETERS, judge, loosest
    from hil.studies.sensor.summary import findings_of

    radar = {
        "range_sigma": range_sigma,
        "azimuth_sigma": azimuth_sigma,
        "elevation_sigma": elevation_sigma,
        "range_rate_sigma": range_rate_sigma,
        "detection_range": detection_range,
        "rate": rate,
    }
    loaded = load_case(
        SensorCase, "sensor", case, {"encounters": encounter or None, "radar": radar}
    )
    encounters = chosen(loaded)
    if report:
        check_report(report)
    results = [judge(each, loaded) for each in encounters]
    vertical = any(each.vertical for each in encounters)
    names = [name for name in PARAMETERS if vertical or name != "elevation_sigma"]
    quiet = not sys.stderr.isatty()
    with typer.progressbar(names, label="Finding limits…", file=sys.stderr, hidden=quiet) as bar:
        limits = {name: loosest(name, encounters, loaded) for name in bar}
    publish(findings_of(loaded, results, limits), json, report, lambda: figures(results))
    raise typer.Exit(int(check and not all(each.passed for each in results)))
