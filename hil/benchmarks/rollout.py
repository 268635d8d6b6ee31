"""The rollout's speed against itself with vectorisation off, and on one thread against all."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numba
import numpy as np
from llvmlite import binding

from avionics.compiled import OPTIONS
from avionics.flight.lanes import pack
from avionics.flight.model import Conditions, build_model
from avionics.flight.rollout import Stirring, fly_batch, roll_out
from avionics.flight.state import NOISE_CHANNELS, Body, Case, Flight, Triple
from avionics.flight.terrain import LEVEL
from avionics.rare.noise import Noise
from avionics.rare.sharing import usable_cores
from interfaces.profiles import load_profile

_SAMPLES, _STEPS, _HEIGHT, _SLOPE = 512, 120, 61.0, 0.0524
_CALLS_A_TRIAL = 20


def fastest(*tasks: Callable[[], object], trials: int = 15) -> list[float]:
    """Each task's best time. Trials alternate, so that a busy spell slows all alike."""
    best = [np.inf] * len(tasks)
    for _ in range(trials):
        for index, task in enumerate(tasks):
            start = time.perf_counter()
            task()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def rollout_figures() -> dict[str, float | str]:
    """120 steps of `b737` from 200 ft, in a go-around so late that no flight ends early."""
    profile = load_profile("b737")
    conditions = Conditions(_SLOPE, turbulence=0.5, go_around_time=25.0)
    model = build_model(profile.aircraft, profile.autopilot, conditions, profile.landing.step)
    speed = profile.autopilot.approach_speed
    body = Body(Triple(-_HEIGHT / _SLOPE, 0, _HEIGHT), Triple(speed, 0, -speed * _SLOPE))
    flight = Flight(body, Case(speed))
    draw = partial(Noise(0, _STEPS * NOISE_CHANNELS, single=True).draw, _SAMPLES)
    noise = draw().T
    expected = pack(roll_out(model, flight, 1.0, noise), _SAMPLES)
    arguments = (pack(model), pack(flight, _SAMPLES), np.float32(1))

    def flights(kernel: Callable[..., None], calls: int = 1) -> None:
        outcome = np.empty_like(expected)
        for _ in range(calls):
            kernel(*arguments, outcome, *Stirring.of(noise), *LEVEL)

    scalar = _without_vectors(flights)
    vector_time, scalar_time, noise_time = fastest(
        partial(flights, fly_batch), partial(flights, scalar), draw
    )
    threads = usable_cores()
    with ThreadPoolExecutor(threads) as pool:
        alone, together = fastest(
            partial(flights, fly_batch, threads * _CALLS_A_TRIAL),
            lambda: list(pool.map(flights, [fly_batch] * threads, [_CALLS_A_TRIAL] * threads)),
        )
    return {
        "vector_unit": _vector_unit(),
        "rollout_us": vector_time / _SAMPLES * 1e6,
        "scalar_rollout_us": scalar_time / _SAMPLES * 1e6,
        "noise_us": noise_time / _SAMPLES * 1e6,
        "vector_speedup": scalar_time / vector_time,
        "threads": threads,
        "thread_speedup": alone / together,
    }


def _without_vectors(first_use: Callable[[Callable[..., None]], None]) -> Callable[..., None]:
    """The same source and options, compiled with the loop vectoriser off."""
    before = numba.config.LOOP_VECTORIZE
    numba.config.LOOP_VECTORIZE = False
    try:
        scalar: Callable[..., None] = numba.njit(**OPTIONS)(vars(fly_batch)["py_func"])
        first_use(scalar)
    finally:
        numba.config.LOOP_VECTORIZE = before
    return scalar


def _vector_unit() -> str:
    override = numba.config.CPU_FEATURES
    features = binding.get_host_cpu_features().flatten() if override is None else override
    units = {"+avx512f": "AVX-512", "+avx": "256-bit AVX", "+neon": "128-bit NEON"}
    return next((name for flag, name in units.items() if flag in features.split(",")), "128-bit")
