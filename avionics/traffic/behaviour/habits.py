"""How much aircraft manoeuvre, by kind and height.

The figures are fitted, by `hil.studies.habits`, to the encounter models of MIT Lincoln Laboratory
(Airspace-Encounter-Models/em-model-manned-bayes, BSD-2-Clause).
"""

import numpy as np

from avionics.arrays import Floats, Ints
from avionics.inputs import Category
from avionics.traffic.behaviour.manoeuvres import PERSISTENCE, RATE
from avionics.traffic.settings import IntruderSettings
from avionics.units import DEGREE, FOOT

# Most flying at these heights is by aeroplanes, so they stand for an unknown kind.
CATEGORIES = {
    Category.UNKNOWN: 0,
    Category.AEROPLANE: 0,
    Category.HELICOPTER: 1,
    Category.GLIDER: 2,
}
LAYER_TOPS = np.array([500, 1200, 3000]) * FOOT  # above the ground; a fourth layer has the rest

# A row for each layer: the habit of turning (s, s, °/s), that of climbing (s, s, m/s), and
# the sigma of a minute's change of speed (m/s).
FITTED = np.array(
    [
        [  # Single-engine aeroplanes, from uncor_1200only_fwse_v1p2
            (33, 64, 2.1, 96, 48, 2.2, 9.9),
            (34, 78, 2.1, 42, 64, 1.8, 11.2),
            (34, 216, 2.2, 40, 120, 1.9, 9.1),
            (35, 189, 2.4, 37, 121, 1.9, 10.3),
        ],
        [  # Helicopters, from uncor_1200only_rotorcraft_v1p2
            (46, 104, 2.7, 36, 151, 1.7, 12.8),
            (44, 200, 2.5, 32, 150, 1.6, 9.6),
            (34, 381, 2.2, 40, 148, 1.9, 7.5),
            (32, 972, 2.1, 43, 129, 1.9, 5.9),
        ],
        [  # Gliders, from glider_v1
            (43, 87, 6.2, 28, 16, 1.5, 11.9),
            (43, 87, 6.2, 28, 16, 1.5, 11.9),
            (100, 67, 6.5, 27, 9, 1.6, 10.3),
            (75, 113, 6.3, 30, 8, 1.9, 11.5),
        ],
    ]
)

_TURNING, _CLIMBING, _SPEED = 0, 3, 6
_TURN_TIME = 30.0  # s that a turn has, on average, within the minute
_FOREVER = 1e9  # s


class Habits:
    """The fitted habits, but for any size of manoeuvre that the profile gives."""

    def __init__(self, settings: IntruderSettings) -> None:
        self._hardest = settings.turn_acceleration_sigma
        self._table = table = FITTED.copy()
        turning, climbing = table[..., _TURNING:_CLIMBING], table[..., _CLIMBING:_SPEED]
        turning[..., RATE] *= DEGREE
        if settings.course_change_sigma is not None:
            turning[..., RATE] = settings.course_change_sigma / _TURN_TIME
        if settings.climb_change_sigma is not None:
            climbing[..., RATE] = settings.climb_change_sigma
        if settings.climb_change_sigma == 0:
            climbing[..., PERSISTENCE] = _FOREVER
        if settings.speed_change_sigma is not None:
            table[..., _SPEED] = settings.speed_change_sigma

    def of(
        self, categories: Ints, heights: Floats, speeds: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Each aircraft's habits of turning and climbing, and the sigma of its change of speed.

        Where the height is unknown, and so infinite, the lowest layer's apply.
        """
        layers = np.searchsorted(LAYER_TOPS, heights) * np.isfinite(heights)
        rows = self._table[categories, layers]
        # The models are of light aircraft. A fast one cannot turn at their rates.
        fastest = self._hardest / np.maximum(speeds, 1.0)
        rows[:, _TURNING + RATE] = np.minimum(rows[:, _TURNING + RATE], fastest)
        return rows[:, _TURNING:_CLIMBING], rows[:, _CLIMBING:_SPEED], rows[:, _SPEED]
