"""The file that a command writes its profile to."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

from interfaces.errors import InputError


def check_output(output: Path, inputs: Sequence[Path], force: bool) -> None:
    """Refuse a file that cannot or must not be written, before the work and not after it."""
    try:
        if output.is_dir():
            raise InputError(f"{output}: a folder; --output takes a file's name")
        if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
            raise InputError(f"{output}: it is an input too; choose another --output")
        if output.exists() and not force:
            raise InputError(f"{output}: exists; choose another --output, or add --force")
        if not (output.parent.is_dir() and os.access(output.parent, os.W_OK)):
            raise InputError(f"{output}: its folder is missing, or cannot be written to")
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None


def write_output(output: Path, text: str, force: bool) -> None:
    """Write the profile. If that fails it is shown, and so not lost."""
    try:
        with output.open("w" if force else "x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        print(text, file=sys.stderr)
        raise InputError(f"{output}: {error.strerror}; the profile is printed above") from None
