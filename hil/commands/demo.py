"""`minima demo`: three simulated flights against the real processor."""

import typer

from interfaces.cli.options import JsonOption, SeedOption

_HELP = """Fly a good approach, a faulty one and an encounter against a real `minima run`.

It takes about a minute and a half, in real time, over loopback MAVLink and ZeroMQ.

Example: minima demo
"""

_SCENARIOS = ("good-approach", "altimeter-bias", "two-intruders")


def register(app: typer.Typer) -> None:
    app.command(help=_HELP)(demo)


def demo(seed: SeedOption = 0, json: JsonOption = False) -> None:
    met = [_fly(name, seed, as_json=json) for name in _SCENARIOS]
    raise typer.Exit(0 if all(met) else 1)


def _fly(name: str, seed: int, *, as_json: bool) -> bool:
    import json

    from hil.live import fly_live, running_processor
    from hil.sim.scenario import load_scenario
    from hil.sim.simulation import Simulation
    from hil.verdict import Tally
    from interfaces.bus.messages import Message
    from interfaces.cli.display import Narrator

    scenario = load_scenario(name)
    typer.echo(f"\n{name}: {scenario.description}", err=as_json)
    simulation = Simulation(scenario, scenario.load_profile(), seed)
    narrator, tally = Narrator(), Tally()

    def show(message: Message) -> None:
        tally.add(message)
        lines = [json.dumps(message | {"scenario": name})] if as_json else narrator.lines(message)
        for line in lines:
            typer.echo(line)

    with running_processor("--profile", scenario.profile, "--command", "go-around") as addresses:
        fly_live(simulation, addresses, show)
    misses = tally.misses(scenario.expect)
    verdict = f"NOT as expected ({'; '.join(misses)})." if misses else "As expected."
    typer.echo(f"{simulation.ending} {verdict}", err=as_json)
    return not misses
