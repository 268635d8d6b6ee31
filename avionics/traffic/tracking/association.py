"""Which detection belongs to which track, and how likely that is to be wrong (Jamoom 8.1)."""

import math

import numpy as np

from avionics.arrays import Floats, Ints
from avionics.compiled import inlined, kernel
from avionics.traffic.tracking.aircraft_filter import TURNING, Records, factor, whiten
from avionics.traffic.tracking.radar_model import (
    AZIMUTH,
    ELEVATION,
    RANGE,
    RANGE_RATE,
    bending_variances,
    linearise,
)

GATE = 6.2  # sigmas; a true detection falls outside with probability 1e-7
_TENTATIVE_HANDICAP = 2 * math.log(100)  # the odds against a tentative track being an aircraft
_NEGLIGIBLE = 9.0  # sigmas
_FADING, _VAGUEST = 2, 1e-6  # misses in a row, and the cell from which clutter could capture it


@kernel
def expect(tracks: Records, pose: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Each track's expected measurement, and the Cholesky factor of its innovation covariance.

    The turning model has the widest gate, and so keeps an aircraft that has just begun to turn.
    """
    expected, roots = np.empty((len(tracks), 4)), np.zeros((len(tracks), 4, 4))
    jacobian = np.empty((4, 6))
    for index in range(len(tracks)):
        covariance, spread = tracks[index].covariance[TURNING], roots[index]
        linearise(tracks[index].state[TURNING], pose, expected[index], jacobian)
        for i in range(4):
            for a in range(6):
                cross = 0.0
                for b in range(6):
                    cross += covariance[a, b] * jacobian[i, b]
                for j in range(i + 1):
                    spread[i, j] += jacobian[j, a] * cross
        angles = spread[AZIMUTH, AZIMUTH] + spread[ELEVATION, ELEVATION]
        bending = bending_variances(expected[index, RANGE], angles, covariance)
        spread[RANGE, RANGE] += bending[0]
        spread[RANGE_RATE, RANGE_RATE] += bending[1]
        for i in range(4):
            spread[i, i] += noise[i]
        factor(spread)
    return expected, roots


@inlined
def _subtract(measurement: Floats, expected: Floats, residual: Floats) -> None:
    for row in range(4):
        residual[row] = measurement[row] - expected[row]
    residual[AZIMUTH] -= math.tau * np.rint(residual[AZIMUTH] / math.tau)


@inlined
def _cell(root: Floats, size: int, extent: Floats) -> float:
    """The share of the radar's measurement space that one cube of unit sigmas takes."""
    share = 1.0
    for row in range(size):
        share *= root[row, row] / extent[row]
    return share


@kernel
def score(
    tracks: Records,
    expected: Floats,
    roots: Floats,
    detections: Floats,
    extent: Floats,
    strays: float,
) -> Floats:
    """−2 log of the odds of each pairing, against a miss and one of `strays` other detections.

    Only negative scores are pairings; those outside the gate are zero. A track that has faded too
    far takes no detection, and is found again only by a new track.
    """
    costs, residual = np.zeros((len(tracks), len(detections))), np.empty(4)
    for i in range(len(tracks)):
        handicap = 0.0 if tracks[i].id else _TENTATIVE_HANDICAP
        for j in range(len(detections)):
            if abs(detections[j, RANGE] - expected[i, RANGE]) > GATE * roots[i, RANGE, RANGE]:
                continue
            size = 3 if math.isnan(detections[j, RANGE_RATE]) else 4
            cell = _cell(roots[i], size, extent)
            _subtract(detections[j], expected[i], residual)
            distance = whiten(roots[i], residual, size)
            if distance < GATE**2 and (tracks[i].misses < _FADING or cell < _VAGUEST):
                chance = strays * cell * math.tau ** (size / 2)
                cost = distance + 2 * math.log(chance)
                if cost < 0:
                    costs[i, j] = min(cost + handicap, cost / _TENTATIVE_HANDICAP)
    return costs


@kernel
def assign(costs: Floats) -> Ints:
    """The column of each row, or −1, that minimises the sum of negative costs.

    Shortest augmenting paths (Jonker and Volgenant). Each row has a column of its own for
    staying unassigned, so nothing is forced into a bad match.
    """
    rows, real = costs.shape
    columns = real + rows
    row_price, column_price = np.zeros(rows), np.zeros(columns)
    owner, chosen = np.full(columns, -1), np.full(rows, -1)
    reach, via, settled = np.empty(columns), np.empty(columns, np.int64), np.empty(columns, np.bool)
    for first in range(rows):
        reach[:], settled[:] = math.inf, False
        row, column, length = first, -1, 0.0
        while row >= 0:
            column = -1
            for j in range(columns):
                if settled[j]:
                    continue
                if j == real + row or (j < real and costs[row, j] < 0):
                    cost = costs[row, j] if j < real else 0.0
                    through = length + cost - row_price[row] - column_price[j]
                    if through < reach[j]:
                        reach[j], via[j] = through, row
                if column < 0 or reach[j] < reach[column]:
                    column = j
            length, settled[column], row = reach[column], True, owner[column]
        row_price[first] += length
        for j in range(columns):
            if settled[j] and owner[j] >= 0:
                row_price[owner[j]] += length - reach[j]
                column_price[j] -= length - reach[j]
        while column >= 0:
            owner[column] = row = via[column]
            chosen[row], column = column, chosen[row]
    for row in range(rows):
        if chosen[row] >= real:
            chosen[row] = -1
    return chosen


@inlined
def _intrusion(apart: Floats, root: Floats, other_root: Floats, size: int) -> float:
    """Bounds the chance that another aircraft's detection, expected `apart`, is in this gate.

    The gate lies behind a plane that touches it, and the detection is Gaussian across that plane.
    """
    distance = math.sqrt(whiten(root, apart, size))
    if distance <= GATE:
        return 1.0
    for i in range(size - 1, -1, -1):  # the plane's normal
        for j in range(i + 1, size):
            apart[i] -= root[j, i] * apart[j]
        apart[i] /= root[i, i]
    variance = 0.0
    for j in range(size):
        component = 0.0
        for i in range(j, size):
            component += other_root[i, j] * apart[i]
        variance += component**2
    return math.erfc(distance * (distance - GATE) / math.sqrt(2 * variance)) / 2


@kernel
def misassociation_bounds(
    expected: Floats, roots: Floats, size: int, extent: Floats, clutter: float, missed: float
) -> Floats:
    """For each track, a bound on taking a detection that is not its aircraft's in this scan.

    That needs a foreign detection in the gate, whatever the rest of the assignment is, so a sum
    over pairs covers all m! orderings of Eq 8.28, and missed detections too. Clutter wins if it
    is nearer than the true detection, or anywhere in the gate when that is missed.
    """
    bounds, apart = np.empty(len(expected)), np.empty(4)
    ball = math.pi**2 / 2 if size == 4 else 4 * math.pi / 3
    exposed = ball * (missed * GATE**size + size * (size + 2))  # E[χ⁴] ≥ E[χ³]
    for i in range(len(expected)):
        total = clutter * exposed * _cell(roots[i], size, extent)
        for j in range(len(expected)):
            reach = GATE * roots[i, RANGE, RANGE] + _NEGLIGIBLE * roots[j, RANGE, RANGE]
            if j != i and abs(expected[j, RANGE] - expected[i, RANGE]) < reach:
                _subtract(expected[j], expected[i], apart)
                total += _intrusion(apart, roots[i], roots[j], size)
        bounds[i] = min(total, 1.0)
    return bounds
