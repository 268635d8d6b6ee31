"""Which firmware is flown, from the command line, and as what aircraft, from the scenario."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, StringConstraints

from avionics.settings import Length, Settings
from interfaces.errors import InputError

ParameterName = Annotated[str, StringConstraints(pattern=r"^[A-Z][A-Z0-9_]{0,15}$")]


class Airframe(Settings):
    """A scenario's `[firmware]` table."""

    model: str | None = Field(default=None, pattern=r"^[\w-]+$")  # in the simulator's own words
    aerodynamics: dict[str, float] = Field(default_factory=dict)  # of ArduPlane's model
    parameters: dict[ParameterName, float] = Field(default_factory=dict)
    turn_room: Length = Field(default=100.0, ge=30, le=2000)  # the circuit is scaled by it


@dataclass(frozen=True, slots=True)
class Binary:
    """The user's simulator. No scenario can name one, since that would run a file's choice."""

    path: Path
    digest: str
    allow_network: bool = False  # whether it may run where it cannot be kept to loopback

    @classmethod
    def at(cls, path: Path, *, allow_network: bool = False) -> Self:
        """`path` is the program, or PX4's build folder."""
        try:
            program = path / "bin" / "px4" if path.is_dir() else path
            if path.is_dir() and not program.exists():
                raise InputError(f"firmware {path}: a folder with no bin/px4; name the program")
            if program.exists() and not (program.is_file() and os.access(program, os.X_OK)):
                raise InputError(f"firmware {program}: it is not an executable file")
            with program.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
        except OSError as error:
            raise InputError(f"firmware {path}: {error.strerror}") from None
        return cls(program.resolve(), digest, allow_network)

    def check_unchanged(self) -> None:
        """A cluster's worker may hold another build, and a build may be replaced mid-campaign."""
        if self.at(self.path).digest != self.digest:
            raise InputError(f"firmware {self.path}: it is not the build that the work began with")
