"""The `[terrain]` section of a profile."""

from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field

from avionics.settings import Length, Settings

Files = Annotated[
    tuple[Path, ...],
    BeforeValidator(lambda given: [given] if isinstance(given, str | Path) else given),
]


class MapSettings(Settings):
    file: Files = ()  # one or several; the first that knows a place is believed
    from_autopilot: bool = True  # with no file, ArduPlane's own terrain is used
    sigma: Length = Field(default=5.0, ge=0, le=100)  # of an elevation, from the landing point's
