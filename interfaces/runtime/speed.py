"""How long this computer takes over a profile's assessments, and the ΔT that suits it."""

import statistics
import time
from collections.abc import Sequence
from contextlib import closing

from avionics.assessment import Assessor, ProcessorSettings, Snapshot
from avionics.sample_approach import rehearsed_snapshots
from interfaces.mavlink.preflight import Finding
from interfaces.runtime.worker import working_time

_SNAPSHOTS = 8
_MARGIN = 2.0  # for gusts, faults and traffic, which all add work
_PERIODS = (0.2, 0.3, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 5.0, 10.0)


def assessment_times(
    settings: ProcessorSettings, snapshots: Sequence[Snapshot] | None = None
) -> list[float]:
    """Each runs to its end, on every core. The snapshots default to a textbook approach's."""
    times = []
    with closing(Assessor(settings)) as assessor:
        assessor.warm_up()
        for snapshot in snapshots or rehearsed_snapshots(settings, _SNAPSHOTS):
            start = time.perf_counter()
            assessor.assess(snapshot, lambda _: True)
            times.append(time.perf_counter() - start)
    return times


def recommended_period(times: Sequence[float], deadline_share: float) -> float | None:
    """The shortest that leaves room to spare. None if even the longest does not."""
    needed = _MARGIN * max(times)
    return next((p for p in _PERIODS if working_time(p * deadline_share) >= needed), None)


def speed_finding(settings: ProcessorSettings, times: Sequence[float]) -> Finding:
    """It fails where most assessments would be cut short, and so give wide bounds."""
    if not times:
        return Finding(
            "speed", False, "not even a textbook approach is assessed", "raise landing.horizon"
        )
    usual, period = statistics.median(times), recommended_period(times, settings.deadline_share)
    allowed = working_time(settings.period * settings.deadline_share)
    found = f"assessments take {usual * 1e3:.0f} ms of the {allowed * 1e3:.0f} allowed"
    if period is None:
        return Finding("speed", usual <= allowed, found, "no ΔT suits this computer")
    mend = f'set period = "{period:g} s"' if period > settings.period else None
    return Finding("speed", usual <= allowed, f"{found}; ΔT of {period:g} s or more suits it", mend)
