"""`minima hil`: the bench. Its options are here, and its work in `hil.bench`."""

from typing import Annotated, Literal

import typer

from hil.options import (
    JournalOption,
    JunitOption,
    ReportOption,
    SchedulerOption,
    WorkersOption,
)
from interfaces.cli.options import JsonOption, SeedOption

_HELP = """Try Minima on the bench: feed a remote processor, close the loop, or fly many runs.

Example: minima hil fly altimeter-bias --report flight.html
"""
_FLY_HELP = """Fly a scenario with Minima in the loop, as fast as this computer allows.

The aircraft goes around when told. The exit status is 1 if an expectation is missed.

Example: minima hil fly altimeter-bias --report flight.html
"""
_CAMPAIGN_HELP = """Fly many seeded runs, each with Minima and without, and count the accidents.

Built in are nominal, faults and encounters. If interrupted, the same command resumes.

Example: minima hil campaign faults --runs 200 --report faults.html
"""

_ProfileOption = Annotated[
    str | None, typer.Option("--profile", metavar="NAME|FILE", help="In place of the scenario's.")
]
_SimulatorOption = Annotated[
    Literal["built-in", "jsbsim"] | None,
    typer.Option("--simulator", help="In place of the scenario's. JSBSim flies its Cessna 172."),
]


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help=_HELP)
    group.command(help=_FLY_HELP)(fly)
    group.command(help=_CAMPAIGN_HELP)(campaign)
    app.add_typer(group, name="hil")


def fly(
    name: Annotated[
        str, typer.Argument(metavar="SCENARIO", help="A built-in scenario, or a TOML file.")
    ],
    run: Annotated[
        int | None,
        typer.Option(min=0, metavar="N", help="SCENARIO is a campaign: fly this run of it."),
    ] = None,
    profile: _ProfileOption = None,
    simulator: _SimulatorOption = None,
    ignore_advice: Annotated[
        bool, typer.Option("--ignore-advice", help="Land whatever Minima says.")
    ] = False,
    seed: SeedOption = 0,
    report: ReportOption = None,
    junit: JunitOption = None,
    json: JsonOption = False,
) -> None:
    from hil.bench.flying import chosen_flight, fly_scenario
    from hil.bench.outlets import Outlets

    scenario, seed = chosen_flight(name, run, seed, _given(profile=profile, simulator=simulator))
    passed = fly_scenario(scenario, seed, Outlets(json, report, junit), obey=not ignore_advice)
    raise typer.Exit(0 if passed else 1)


def campaign(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="A built-in campaign, or a TOML file.")
    ],
    runs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="In place of the campaign's number.")
    ] = None,
    profile: _ProfileOption = None,
    simulator: _SimulatorOption = None,
    seed: SeedOption = 0,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    journal: JournalOption = None,
    report: ReportOption = None,
    junit: JunitOption = None,
    json: JsonOption = False,
) -> None:
    from hil.batch.executor import Executor
    from hil.bench.campaigning import run_campaign
    from hil.bench.outlets import Outlets
    from hil.campaign.definition import Draws, load_campaign

    draws = Draws(load_campaign(name), seed, _given(profile=profile, simulator=simulator))
    executor, outlets = Executor(workers, scheduler, journal), Outlets(json, report, junit)
    raise typer.Exit(0 if run_campaign(name, draws, runs, executor, outlets) else 1)


def _given(**keys: str | None) -> dict[str, str]:
    return {key: value for key, value in keys.items() if value is not None}
