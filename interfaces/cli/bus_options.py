"""What `run` and `watch` must agree on."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_OUTPUTS = "tcp://127.0.0.1:7460"
DEFAULT_INPUTS = "tcp://127.0.0.1:7461"

BusKeysOption = Annotated[
    Path | None,
    typer.Option("--bus-keys", metavar="FOLDER", help="CURVE keys, to use the bus over a network."),
]
