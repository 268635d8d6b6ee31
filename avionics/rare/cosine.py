"""The cosine expansion of white process noise, and the ranking of its modes (Kendall 2.8)."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from avionics.arrays import Floats


def cosine_modes(steps: int, modes: int) -> Floats:
    """The (modes, steps) leading rows of the orthonormal cosine transform (Kendall Eq 2.75).

    With all the modes, `coefficients @ cosine_modes(n, n)` turns white noise into white noise.
    """
    if not 0 < modes <= steps:
        raise ValueError(f"a series of {steps} steps has 1 to {steps} modes, not {modes}")
    rows = np.cos(np.pi / steps * np.outer(np.arange(modes), np.arange(steps) + 0.5))
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))


def cosine_basis(
    dim: int, coordinates: Iterable[int], series: Iterable[tuple[slice | ArrayLike, int]]
) -> Floats:
    """An orthonormal (m, dim) search basis of single inputs and the slow modes of noise series.

    Each series is given as its inputs in time order (a slice or indices) and a number of modes.
    """
    inputs = np.arange(dim)
    groups = [(inputs[[index]], 1) for index in coordinates]
    for where, modes in series:
        groups.append((inputs[where if isinstance(where, slice) else np.asarray(where)], modes))
    used = [index for columns, _ in groups for index in columns.tolist()]
    if len(set(used)) < len(used):
        raise ValueError("an input may belong to one coordinate or series only")
    basis = np.zeros((sum(modes for _, modes in groups), dim))
    row = 0
    for columns, modes in groups:
        basis[row : row + modes, columns] = cosine_modes(len(columns), modes)
        row += modes
    return basis
