"""Writes a profile as commented TOML."""

import json
import textwrap
from collections.abc import Sequence
from typing import NamedTuple

from interfaces.text import printable

_WIDTH = 98


class Setting(NamedTuple):
    key: str  # dotted
    value: float | str | list[str]
    unit: str
    comment: str


def spelt(value: float | str, unit: str) -> str:
    """To three figures."""
    return value if isinstance(value, str) else f"{float(f'{value:.3g}'):g} {unit}".rstrip()


def profile_text(heading: Sequence[str], extends: str, settings: Sequence[Setting]) -> str:
    wrapped = [part for line in heading for part in textwrap.wrap(printable(line), _WIDTH) or [""]]
    lines = [f"# {line}".rstrip() for line in wrapped]
    lines += ["", f"extends = {json.dumps(extends, ensure_ascii=False)}"]
    sections: dict[str, list[str]] = {}
    for key, value, unit, comment in settings:
        section, _, name = key.rpartition(".")
        sections.setdefault(section, []).append(f"{name} = {_toml(value, unit)}  # {comment}")
    for section in sorted(sections):
        lines += ["", f"[{section}]", *sections[section]]
    return "\n".join(lines) + "\n"


def _toml(value: float | str | list[str], unit: str) -> str:
    if isinstance(value, str | list) or (isinstance(value, int) and not unit):
        return json.dumps(value)
    return f'"{spelt(value, unit)}"' if unit else spelt(value, unit)
