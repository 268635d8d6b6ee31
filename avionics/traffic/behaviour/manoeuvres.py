"""How an intruder turns, or climbs: it ends the manoeuvre that it is in, and later begins another.

Both waits are exponential, and the new manoeuvre's rate is normal. Allowing it to end too makes
the fit to measured traffic no better within a minute.
"""

import numpy as np

from avionics.arrays import Floats
from avionics.compiled import inlined, kernel

# A habit, of turning or of climbing: the mean seconds that are left of a manoeuvre under way, the
# mean seconds from then until the next, and the sigma of its rate. Each has one normal draw.
PERSISTENCE, INTERVAL, RATE = range(3)
NORMALS = 3


@inlined
def _exponential(normal: float) -> float:
    """Wilson and Hilferty's cube, which turns a standard normal into a unit exponential."""
    return max(8 / 9 + normal / 3, 0.0) ** 3


@kernel
def departures(normals: Floats, habit: Floats, rate: float, busy: float, times: Floats) -> Floats:
    """The change of course or height by each time (rows), in each future (columns).

    `rate` is that of the manoeuvre under way. `busy`, from 0 to 1, is how surely there is one,
    which the next must wait for.
    """
    changes = np.empty((len(times), len(normals)))
    for n in range(len(normals)):
        end = habit[PERSISTENCE] * _exponential(normals[n, PERSISTENCE])
        onset = busy * end + habit[INTERVAL] * _exponential(normals[n, INTERVAL])
        next_rate = habit[RATE] * normals[n, RATE]
        for k in range(len(times)):
            changes[k, n] = rate * min(times[k], end) + next_rate * max(times[k] - onset, 0.0)
    return changes


@inlined
def departure_variance(habit: Floats, rate: float, time: float) -> float:
    """Roughly, the mean square of `departures`."""
    to_come = habit[RATE] ** 2 * time**3 / (3 * habit[INTERVAL] + time)
    return float(to_come + (rate * time / (1 + time / habit[PERSISTENCE])) ** 2)
