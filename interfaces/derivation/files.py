"""Parameter files, as Mission Planner, MAVProxy and QGroundControl save them."""

import math
import re
from pathlib import Path

from interfaces.errors import InputError
from interfaces.logs.source import Source, decoded

_LARGEST = 1 << 20  # bytes
_GAP = r"""[\s,;="']"""
# QGroundControl puts the vehicle's and the component's numbers first, and the type last.
_LINE = re.compile(
    rf"{_GAP}*(?:(?P<vehicle>\d+){_GAP}+\d+{_GAP}+)?(?P<name>[A-Za-z]\w{{1,15}})\b{_GAP}*(?P<rest>.*)"
)
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_VALUE = re.compile(rf"({_NUMBER}){_GAP}*")
_TYPED_VALUE = re.compile(rf"({_NUMBER}){_GAP}+\d+{_GAP}*")


def read_parameter_file(path: Path, wanted: frozenset[str]) -> dict[str, float]:
    """Those of the `wanted` parameters that it holds. Other lines are passed over."""
    content = Source(path).head(_LARGEST + 1)
    if len(content) > _LARGEST:
        raise InputError(f"{path}: it is not a flight log, and too large for a parameter file")
    try:
        return parse_parameters(decoded(content), wanted)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_parameters(text: str, wanted: frozenset[str]) -> dict[str, float]:
    """As in the autopilots' own files of defaults, a later line overrules an earlier one."""
    values, vehicles = {}, set()
    for number, line in enumerate(text.replace("−", "-").splitlines(), start=1):
        match = _LINE.fullmatch(re.split(r"#|//", line)[0])
        if match is None or (name := match["name"].upper()) not in wanted:
            continue
        value = (_TYPED_VALUE if match["vehicle"] else _VALUE).fullmatch(match["rest"])
        if value is None or not math.isfinite(float(value[1])):
            raise InputError(
                f"line {number}: {name} needs one number, with a point for decimals, "
                f"and not {match['rest'].strip()[:40]!r}"
            )
        values[name] = float(value[1])
        vehicles.add(match["vehicle"])
    if len(vehicles - {None}) > 1:
        raise InputError("it holds the parameters of more than one vehicle")
    return values
