"""MIT Lincoln Laboratory's Bayesian encounter models: the file, and tracks drawn from it."""

import hashlib
import math
import re
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from graphlib import CycleError, TopologicalSorter
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

import numpy as np

from avionics.arrays import Floats
from avionics.units import DEGREE, FOOT, KNOT
from interfaces.errors import InputError

_MOST_BYTES = 1 << 26
# The last five variables of an uncorrelated model, each with the SI value of its unit.
_UNITS = {"L": FOOT, "v": KNOT, r"\dot v": KNOT, r"\dot h": FOOT / 60, r"\dot \psi": DEGREE}
_LAYER, _SPEED, _RATES = -5, -4, (-3, -2, -1)
_RAREST_SPEEDS = 0.01  # at either end; a track keeps out of the bins that hold no more


@dataclass(frozen=True, slots=True)
class _Node:
    """A variable's counts, by its own bin and then those of its parents."""

    parents: tuple[int, ...]
    counts: Floats

    def given(self, bins: Sequence[int]) -> list[float]:
        """Its cumulative counts."""
        column = self.counts.T[tuple(bins[parent] for parent in reversed(self.parents))]
        return list(accumulate(column.tolist()))


class EncounterModel:
    """An uncorrelated model. The rates follow the Markov chain that the file defines."""

    def __init__(self, text: str) -> None:
        """Raises ValueError, with the cause, for a text that is no such model."""
        self.digest = hashlib.sha256(text.encode()).hexdigest()
        sections = _sections(text)
        labels = re.findall(r'"([^"]*)"', " ".join(sections.get("labels_initial", ())))
        if labels[_LAYER:] != list(_UNITS):
            raise ValueError(f"its labels_initial must end with {', '.join(_UNITS)}")
        size = self._size = len(labels)
        self._initial = _network(sections, "initial", range(size), size)
        self._next = _network(sections, "transition", range(size, size + 3), size + 3)
        shape = [len(self._initial[variable].counts) for variable in range(size)]
        if _numbers(sections, "r_transition").tolist() != shape + shape[-3:]:
            raise ValueError("its r_transition does not match its r_initial")
        self._edges = _edges(sections, shape[_LAYER:])
        self._resampling = _numbers(sections, "resample_rates", size).tolist()
        self._columns: dict[tuple[int, ...], list[float]] = {}

        self._joint = _joint(self._initial, shape)
        if not self._joint.sum() > 0:
            raise ValueError("its N_initial holds no counts")
        layers, speeds = (_marginal(self._joint, variable) for variable in (_LAYER, _SPEED))
        self._densities = layers / np.diff(self._edges[_LAYER])
        slowest, fastest = np.searchsorted(speeds.cumsum(), (_RAREST_SPEEDS, 1 - _RAREST_SPEEDS))
        self._speeds = (self._edges[_SPEED][slowest], self._edges[_SPEED][fastest + 1])
        by_layer = np.moveaxis(self._joint, _LAYER, 0)
        self._starts = by_layer.reshape(len(layers), -1).cumsum(axis=1)

    def density(self, height: float) -> float:
        """The share of the aircraft that fly in each metre at this height above the ground."""
        layer = bisect(self._edges[_LAYER], height) - 1
        return float(self._densities[layer]) if 0 <= layer < len(self._densities) else 0.0

    def track(self, random: np.random.Generator, height: float, seconds: int) -> Floats:
        """Rows of speed, course and climb rate, one a second, where the density is not zero."""
        bins = self._first_bins(random, bisect(self._edges[_LAYER], height) - 1)
        low, high = self._edges[_SPEED][bins[_SPEED] :][:2]
        speed, course, rows = random.uniform(low, high), 0.0, []
        slowest, fastest = min(self._speeds[0], speed), max(self._speeds[1], speed)
        for push, climb, turn in self._rates(random, bins, seconds):
            rows.append((speed, course, climb))
            speed, course = min(max(speed + push, slowest), fastest), course + turn
        return np.array(rows)

    def _first_bins(self, random: np.random.Generator, layer: int) -> list[int]:
        starts, shape = self._starts[layer], list(self._joint.shape)
        del shape[_LAYER]
        cell = np.searchsorted(starts, random.random() * starts[-1], side="right")
        bins = [int(each) for each in np.unravel_index(cell, shape)]
        return [*bins[:_SPEED], layer, *bins[_SPEED:]]

    def _rates(self, random: np.random.Generator, bins: list[int], seconds: int) -> Floats:
        """Each second's acceleration, climb rate and turn rate."""
        chain = np.array(self._chain(bins, random.random((seconds, 3)).tolist()))
        rates = np.empty((seconds, 3))
        for column, variable in enumerate(_RATES):
            visited, edges = chain[:, column], np.array(self._edges[variable])
            low, high = edges[visited], edges[visited + 1]
            values = np.where(low * high < 0, 0.0, random.uniform(low, high))
            fresh = np.diff(visited, prepend=-1) != 0
            fresh |= random.random(seconds) < self._resampling[variable]
            rates[:, column] = values[np.maximum.accumulate(np.arange(seconds) * fresh)]
        return rates

    def _chain(self, bins: list[int], uniforms: list[list[float]]) -> list[list[int]]:
        """The bins of the three rates. Where the file has no counts, a rate stays in its bin."""
        size, chain = self._size, []
        bins = bins + bins[-3:]
        for draws in uniforms:
            chain.append(bins[size - 3 : size])
            for (variable, node), uniform in zip(self._next.items(), draws, strict=True):
                key = (variable, *[bins[parent] for parent in node.parents])
                column = self._columns.get(key) or self._columns.setdefault(key, node.given(bins))
                if column[-1]:
                    bins[variable] = bisect(column, uniform * column[-1])
            bins[size - 3 : size] = bins[size:]
        return chain


class ModelFile(NamedTuple):
    """A model that is cheap to hand to a worker, which reads the file once."""

    path: Path
    digest: str

    @classmethod
    def at(cls, path: Path) -> "ModelFile":
        return cls(path.absolute(), read_encounter_model(path).digest)

    def read(self) -> EncounterModel:
        return _read_once(self)


@cache
def _read_once(file: ModelFile) -> EncounterModel:
    model = read_encounter_model(file.path)
    if model.digest != file.digest:
        raise InputError(f"{file.path} has changed since the campaign began")
    return model


def read_encounter_model(path: Path) -> EncounterModel:
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
        if len(content) > _MOST_BYTES:
            raise ValueError(f"it is longer than {_MOST_BYTES >> 20} MB")
        return EncounterModel(content.decode("utf-8-sig", errors="replace"))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except ValueError as error:
        raise InputError(f"{path} is no uncorrelated MIT encounter model: {error}") from error


_Sections = dict[str, list[str]]


def _sections(text: str) -> _Sections:
    """The lines under each `# name`."""
    sections: _Sections = {}
    lines: list[str] = []
    for line in filter(None, map(str.strip, text.splitlines())):
        if line.startswith("#"):
            lines = sections[line[1:].strip()] = []
        else:
            lines.append(line)
    return sections


def _numbers(sections: _Sections, name: str, count: int | None = None) -> Floats:
    if name not in sections:
        raise ValueError(f"it has no section {name}")
    try:
        numbers = np.array(" ".join(sections[name]).split(), float)
    except ValueError:
        numbers = np.array([math.nan])
    if not (np.isfinite(numbers) & (numbers >= 0)).all():
        raise ValueError(f"its {name} must hold numbers, and none below zero")
    if count not in (None, len(numbers)):
        raise ValueError(f"its {name} has {len(numbers)} numbers, and needs {count}")
    return numbers


def _network(sections: _Sections, name: str, variables: range, size: int) -> dict[int, _Node]:
    """The nodes of those variables, parents first."""
    graph = _numbers(sections, f"G_{name}", size**2).reshape(size, size)
    bins = [int(each) for each in _numbers(sections, f"r_{name}", size)]
    parents = {child: tuple(np.flatnonzero(graph[:, child]).tolist()) for child in variables}
    shapes = [[bins[each] for each in (child, *parents[child])] for child in variables]
    ends = list(accumulate(map(math.prod, shapes)))
    tables = np.split(_numbers(sections, f"N_{name}", ends[-1]), ends[:-1])
    nodes = {
        child: _Node(parents[child], table.reshape(shape, order="F"))
        for child, table, shape in zip(variables, tables, shapes, strict=True)
    }
    try:
        return {
            each: nodes[each] for each in TopologicalSorter(parents).static_order() if each in nodes
        }
    except CycleError:
        raise ValueError(f"its G_{name} has a cycle") from None


def _edges(sections: _Sections, bins: list[int]) -> list[list[float]]:
    """The bins' edges for the last five variables, in SI units."""
    lines, edges = sections.get("boundaries", [])[_LAYER:], []
    if len(lines) != len(bins):
        raise ValueError("its boundaries need a line for each variable")
    for line, count, (label, unit) in zip(lines, bins, _UNITS.items(), strict=True):
        try:
            values = np.array(line.split(), float) * unit
        except ValueError:
            values = np.zeros(0)
        if len(values) != count + 1 or not (
            np.isfinite(values).all() and (np.diff(values) > 0).all()
        ):
            raise ValueError(f"its boundaries of {label} must be {count + 1} rising numbers")
        edges.append(values.tolist())
    return edges


def _joint(nodes: dict[int, _Node], shape: list[int]) -> Floats:
    """The probability of every combination of first bins."""
    if math.prod(shape) > _MOST_BYTES // 8:
        raise ValueError("its r_initial has too many bins")
    joint, grid = np.ones(shape), np.indices(shape, sparse=True)
    for variable, node in nodes.items():
        totals = node.counts.sum(axis=0)
        shares = node.counts / np.where(totals > 0, totals, 1.0)
        joint *= shares[tuple(grid[each] for each in (variable, *node.parents))]
    return joint


def _marginal(joint: Floats, variable: int) -> Floats:
    sums: Floats = np.moveaxis(joint, variable, 0).reshape(joint.shape[variable], -1).sum(axis=1)
    return sums / float(sums.sum())
