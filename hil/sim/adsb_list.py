"""ArduPlane's list of traffic, as `AP_ADSB` keeps it with its default parameters."""

import math
from typing import Any

from avionics.geodesy import GeoPoint

_SIZE = 25
_LIFE = 5.0  # s
_LEAST_PASS = 1.0  # s from one start of the list to the next

Report = dict[str, Any]  # the fields of an ADSB_VEHICLE


class AdsbList:
    def __init__(self) -> None:
        self._reports: dict[int, tuple[float, Report]] = {}
        self._next = 0
        self._began = -math.inf

    def add(self, now: float, report: Report, own: GeoPoint | None) -> None:
        """In a full list, a nearer aircraft takes the place of the furthest."""
        reports = self._reports
        reports[report["ICAO_address"]] = now, report
        if len(reports) > _SIZE:
            del reports[max(reversed(reports), key=lambda icao: _away(reports[icao][1], own))]

    def next_report(self, now: float) -> Report | None:
        """The one aircraft that is sent at a turn of the stream."""
        self._reports = {k: kept for k, kept in self._reports.items() if now - kept[0] <= _LIFE}
        if self._next >= len(self._reports):
            if not self._reports or now - self._began < _LEAST_PASS:
                return None
            self._next, self._began = 0, now
        self._next += 1
        return list(self._reports.values())[self._next - 1][1]


def _away(report: Report, own: GeoPoint | None) -> float:
    """In degrees of latitude."""
    if own is None:
        return 0.0
    east = (report["lon"] / 1e7 - own.longitude_deg) * math.cos(math.radians(own.latitude_deg))
    return math.hypot(east, report["lat"] / 1e7 - own.latitude_deg)
