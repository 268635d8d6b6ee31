"""What ten times the intruders, samples or log costs, as a multiple of the processor time."""

import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from avionics.rare import estimate
from hil.benchmarks.brute_force import landing_margin
from hil.benchmarks.traffic import cycle_ms
from hil.loop.log_time import LogTimeLoop
from hil.replay.log import log_ticks
from interfaces.logs import read_log
from interfaces.profiles import load_profile

_INTRUDERS, _SAMPLES, _LOG_SECONDS = 20, 10_000, 15
_PAIR = (("Ownship", 0), ("Intruder", 800))  # and how far east each flies


def scaling_figures() -> dict[str, float]:
    return {
        "tenfold_intruders": cycle_ms(10 * _INTRUDERS) / cycle_ms(_INTRUDERS),
        "tenfold_samples": _tenfold(_sample, _SAMPLES),
        "tenfold_log": _tenfold(_replay, _LOG_SECONDS),
    }


def _tenfold(task: Callable[[int], None], size: int) -> float:
    task(size)  # it loads the compiled code
    return _cpu_time(partial(task, 10 * size)) / _cpu_time(partial(task, size))


def _cpu_time(task: Callable[[], None]) -> float:
    start = time.process_time()
    task()
    return time.process_time() - start


def _sample(calls: int) -> None:
    margin = landing_margin(headwind_knots=10, height_sigma=0.3)
    estimate(margin, margin.dim, method="mc", max_calls=calls, dtype=np.float32)


def _replay(seconds: int) -> None:
    """Of two aircraft in loose formation, so that every second is the same work."""
    rows = ["NAME, sx, sy, sz, vx, vy, vz, time", "[none], [m], [m], [m], [m/s], [m/s], [m/s], [s]"]
    for second in range(seconds):
        rows += [f"{name}, {east}, {30 * second}, 500, 0, 30, 0, {second}" for name, east in _PAIR]
    profile = load_profile("small-plane")
    with tempfile.TemporaryDirectory() as folder, closing(LogTimeLoop(profile, threads=1)) as loop:
        path = Path(folder, "formation.daa")
        path.write_text("\n".join(rows))
        for now, inputs in log_ticks(read_log(path, profile.link), profile):
            loop.step(now, inputs)
