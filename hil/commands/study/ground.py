"""`minima study ground`: the risk of a mission to people on the ground."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hil.jobs.options import ReportOption, quantity
from interfaces import DEFAULT_PROFILE
from interfaces.cli.options import JsonOption, ProfileOption, SeedOption
from interfaces.errors import InputError

if TYPE_CHECKING:
    from avionics.ground import GroundSettings

_HELP = """The risk to people on the ground if the aircraft loses control during a mission.

Example: minima study ground rotterdam-harbour --profile vtol-survey --population people.tif
"""
_PEOPLE, _MODEL, _OUTPUT = "Population", "Model", "Output"
_CELLS = (1.0, 1e4)  # m


class Unit(StrEnum):
    PER_KM2 = "per-km2"
    PER_CELL = "per-cell"


class Descent(StrEnum):
    GLIDE = "glide"
    BALLISTIC = "ballistic"


class Formula(StrEnum):
    RCC = "rcc"
    JARUS = "jarus"


def register(group: typer.Typer) -> None:
    group.command(help=_HELP)(ground)


def _option(panel: str, metavar: str | None, words: str) -> object:
    return typer.Option(metavar=metavar, help=words, rich_help_panel=panel)


def ground(
    mission: Annotated[
        str,
        typer.Argument(metavar="MISSION", help="A .waypoints or .plan, or rotterdam-harbour."),
    ],
    population: Annotated[
        Path, _option(_PEOPLE, "RASTER", "A GeoTIFF or ESRI ASCII grid, or GeoJSON footprints.")
    ],
    population_unit: Annotated[
        Unit | None, _option(_PEOPLE, None, "What a cell holds; per-km2 if not given.")
    ] = None,
    population_crs: Annotated[
        str | None, _option(_PEOPLE, "CRS", "Its coordinate system, such as EPSG:28992.")
    ] = None,
    no_data_density: Annotated[
        float | None, _option(_PEOPLE, "N", "People per km² in cells with no data; 0 for sea.")
    ] = None,
    people: Annotated[
        float | None, _option(_PEOPLE, "N", "The head count of the footprints' area.")
    ] = None,
    shares: Annotated[
        str | None, _option(_PEOPLE, "A,B,C", "Its shares at home, at work and outdoors.")
    ] = None,
    shelter: Annotated[
        float | None, _option(_PEOPLE, "P", "The chance that a person is sheltered.")
    ] = None,
    descent: Annotated[
        Descent | None, _option(_MODEL, None, "Just this kind, and not the profile's mix.")
    ] = None,
    lethal_area: Annotated[Formula | None, _option(_MODEL, None, "Whose formula.")] = None,
    wind: Annotated[
        list[str] | None,
        _option(_MODEL, "FROM,SPEED", "At 20 ft: 230deg,11kt. For two stations add @LAT,LON."),
    ] = None,
    elevation: Annotated[
        str | None, _option(_MODEL, "Q", "Of the ground, if not that of the mission's home.")
    ] = None,
    descents: Annotated[
        int,
        typer.Option(
            min=1000, max=5_000_000, metavar="N", help="How many to fly.", rich_help_panel=_MODEL
        ),
    ] = 100_000,
    maps: Annotated[Path | None, _option(_OUTPUT, "FOLDER", "Write GeoTIFF maps here.")] = None,
    cell: Annotated[str, _option(_OUTPUT, "Q", "The side of their cells.")] = "10 m",
    check: Annotated[
        bool, typer.Option("--check", help="Exit with 1 unless the target is shown to be met.")
    ] = False,
    report: ReportOption = None,
    profile: ProfileOption = DEFAULT_PROFILE,
    seed: SeedOption = 0,
    json: JsonOption = False,
) -> None:
    from json import dumps

    from avionics.ground import GroundVerdict
    from hil.report.page import check_report
    from hil.studies.ground import summary
    from hil.studies.ground.maps import peak_of, prepare_folder, write_maps
    from hil.studies.ground.report import write_ground_report
    from hil.studies.ground.sources import load_plan, load_population
    from hil.studies.ground.study import run_study
    from hil.studies.ground.wind import parse_stations
    from interfaces.text import printable

    settings = _settings(
        profile,
        shelter=shelter,
        building_shelter=shelter,
        ballistic_share=None if descent is None else float(descent is Descent.BALLISTIC),
        lethal_area=lethal_area and lethal_area.value,
        no_data_density=no_data_density,
        elevation=elevation,
    )
    side, stations = _side(cell), parse_stations(wind or [])
    plan = load_plan(mission, settings)
    if report:
        check_report(report)
    source = load_population(population, population_unit, population_crs, people, shares)
    if maps:
        prepare_folder(maps, population)

    with typer.progressbar(length=descents, label="Flying descents…", file=sys.stderr) as bar:
        study = run_study(settings, plan, source, stations, descents, seed, bar.update)
    peak = peak_of(study, side)
    notes = [*summary.unknown_ground(study), *source.notes, *plan.notes]
    facts = [*summary.results(study, peak), *summary.conditions(study, people is not None)]
    if json:
        typer.echo(dumps(summary.as_map(study, peak, notes)))
    for line in notes if json else summary.as_lines(study, facts, notes):
        typer.echo(printable(line), err=json)
    if maps:
        write_maps(maps, study, side)
    if report:
        inputs = f"Profile {profile}, over {population.name}."
        write_ground_report(report, Path(mission).name, inputs, study, facts, notes)
    for written in filter(None, (maps, report)):
        typer.echo(printable(f"Wrote {written}"), err=True)
    raise typer.Exit(int(check and study.verdict is not GroundVerdict.BELOW))


def _settings(name: str, **options: object) -> "GroundSettings":
    from avionics.ground import GroundSettings
    from interfaces.configuration import validate_configuration
    from interfaces.profiles import check_ground, load_profile

    profile = load_profile(name)
    check_ground(profile)
    given = {key: value for key, value in options.items() if value is not None}
    return validate_configuration(GroundSettings, dict(profile.ground) | given, "options")


def _side(cell: str) -> float:
    side = quantity("--cell", cell, "length")
    if not _CELLS[0] <= side <= _CELLS[1]:
        raise InputError("--cell: it must be from 1 m to 10 km")
    return side
