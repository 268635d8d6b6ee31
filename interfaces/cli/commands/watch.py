"""`minima watch`: the bus, live in a terminal."""

from typing import Annotated

import typer

from interfaces.cli.bus_options import DEFAULT_OUTPUTS, BusKeysOption
from interfaces.cli.options import JsonOption

_HELP = """Show a running processor's advisory, traffic and health, until Ctrl-C.

In a terminal it is one screen, kept current. Into a pipe it is a line for each event.

Example: minima watch tcp://127.0.0.1:7460
"""


def register(app: typer.Typer) -> None:
    app.command(help=_HELP)(watch)


def watch(
    address: Annotated[
        str, typer.Argument(metavar="ADDRESS", help="The --bus-outputs of `minima run`.")
    ] = DEFAULT_OUTPUTS,
    bus_keys: BusKeysOption = None,
    json: JsonOption = False,
) -> None:
    import contextlib
    import sys

    from interfaces.bus import Subscriber
    from interfaces.cli import watching

    with Subscriber(address, keys=bus_keys) as subscriber, contextlib.suppress(KeyboardInterrupt):
        if sys.stdout.isatty() and not json:
            watching.show_screen(subscriber, address)
        else:
            watching.print_lines(subscriber, address, as_json=json)
