"""ArduPlane's terrain database, read a point at a time through TERRAIN_CHECK.

The points lie on a fixed lattice, so answers stay good when the plan changes, and a log's are
those that a replay would ask for.
"""

import math
from collections import deque
from itertools import islice

import numpy as np

from avionics.arrays import Floats
from avionics.terrain import bilinear

Place = tuple[int, int]  # latitude and longitude, in 1e-7 degrees

_STEP = 5000  # 56 m of latitude, about half of ArduPlane's usual spacing
_HALF_TURN = 180 * 10**7
_MOST_PLACES = 20_000
_SHIFT = 0.1  # m
_WATCH_PERIOD = 0.5  # s
_REQUEST_PERIOD, _RETRY_PERIOD = 0.015, 0.1  # s for each place: once a tick, and on average


class AutopilotTerrain:
    name = "the autopilot's terrain"

    def __init__(self) -> None:
        self.revision = 0  # counts the answers that were news
        self._known: dict[Place, float] = {}
        self._wanted: dict[Place, None] = {}  # in order
        self._round: deque[Place] = deque()
        self._asked = self._watched = self._rest_ends = -math.inf
        self._probes = self._revision_at_round = 0

    def elevations(self, latitude_deg: Floats, longitude_deg: Floats) -> Floats:
        """At any places near each other. NaN where not known, which it then sets out to learn."""
        latitude, longitude = float(latitude_deg.flat[0]), float(longitude_deg.flat[0])
        width = _STEP * round(1 / math.cos(math.radians(min(abs(latitude), 85.0))))
        unwrapped = longitude + (longitude_deg - longitude + 180) % 360 - 180
        rows, columns = latitude_deg * 1e7 / _STEP, unwrapped * 1e7 / width
        south, west = math.floor(rows.min()), math.floor(columns.min())
        rows, columns = rows - south, columns - west
        needed = np.zeros((int(rows.max()) + 2, int(columns.max()) + 2), bool)
        for north, east in np.ndindex(2, 2):
            needed[rows.astype(int) + north, columns.astype(int) + east] = True
        places = [
            ((south + row) * _STEP, _wrapped((west + column) * width))
            for row, column in np.argwhere(needed).tolist()
        ]
        self._wanted = dict.fromkeys(islice([*places, *self._wanted], _MOST_PLACES))
        posts = np.full(needed.shape, np.nan)
        posts[needed] = [self._known.get(place, math.nan) for place in places]
        return bilinear(posts, rows, columns)

    def hear(self, place: Place, elevation: float) -> None:
        """Take a TERRAIN_REPORT that has data."""
        if place[0] % _STEP or place[1] % _STEP or not math.isfinite(elevation):
            return
        # ArduPlane shifts all of its terrain at arming, and old answers must not mix with new.
        shifted = abs(self._known.get(place, elevation) - elevation) > _SHIFT
        if shifted or len(self._known) > _MOST_PLACES:
            self._known.clear()
        if place not in self._known:
            self._known[place] = elevation
            self.revision += 1

    def next_request(self, now: float) -> Place | None:
        """The place to ask about now, if any."""
        if not self._wanted or now - self._asked < _REQUEST_PERIOD:
            return None
        place = self._watch(now) if now - self._watched >= _WATCH_PERIOD else self._missing(now)
        self._asked = now if place else self._asked
        return place

    def _watch(self, now: float) -> Place:
        """The oldest answer would show a shift. With none, try whether there is terrain at all."""
        self._watched = now
        if self._known:
            return next(iter(self._known))
        self._probes += 1
        share = self._probes * (math.sqrt(5) - 1) / 2 % 1  # spreads them evenly
        return list(self._wanted)[int(share * len(self._wanted))]

    def _missing(self, now: float) -> Place | None:
        """Answers are lost, and ArduPlane has none until it has loaded a block, so ask in rounds.

        A round that taught nothing is followed by a rest.
        """
        due = self.revision != self._revision_at_round or now >= self._rest_ends
        if self._known and due and not self._round:
            self._round.extend(place for place in self._wanted if place not in self._known)
            self._revision_at_round = self.revision
            self._rest_ends = now + _WATCH_PERIOD + _RETRY_PERIOD * len(self._round)
        return self._round.popleft() if self._round else None


def _wrapped(longitude: int) -> int:
    return (longitude + _HALF_TURN) % (2 * _HALF_TURN) - _HALF_TURN
