"""The cosine expansion of white process noise, and the ranking of its modes (Kendall 2.8)."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from avionics.arrays import Floats, Ints
from avionics.rare.model import BATCH_ROWS, Margin
from avionics.rare.noise import Noise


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


def rank_modes(
    margin: Margin, basis: Floats, *, samples: int = 20_000, seed: int | tuple[int, ...] = 0
) -> tuple[Ints, Floats]:
    """The rows of a basis by their covariance with the margin, strongest first (Kendall 2.8.2).

    Also returns the running share of the squared covariances, which shows how many rows to keep.
    With several limits each counts alike. Samples that give a NaN or an infinity are left out.
    """
    noise = Noise(seed, basis.shape[1])
    coordinates, values = [], []
    for first in range(0, samples, BATCH_ROWS):
        rows = noise.draw(min(BATCH_ROWS, samples - first))
        coordinates.append(rows @ basis.T)
        values.append(np.array(margin(rows), dtype=float).reshape(len(rows), -1))
    margins = np.concatenate(values)
    finite = np.isfinite(margins).all(axis=1)
    margins = margins[finite]
    if len(margins) < 2 or not np.ptp(margins, axis=0).any():
        raise ValueError("the margin must vary for its modes to be ranked")
    margins = margins[:, np.ptp(margins, axis=0) > 0]
    standardised = (margins - margins.mean(axis=0)) / margins.std(axis=0)
    squares = np.sum((standardised.T @ np.concatenate(coordinates)[finite]) ** 2, axis=0)
    order = np.argsort(-squares)
    return order, np.cumsum(squares[order]) / squares.sum()
