import pathlib
import subprocess
import sys

import numpy as np
import pytest

from avionics.navigation import SensorStatus, State
from tests.avionics.navigation.approach import Path, fly


@pytest.fixture(scope="module")
def healthy():
    return fly(path=Path(wind=lambda time: (3.0, -4.0)))


def test_a_healthy_approach_is_tracked_within_its_sigmas(healthy):
    for moment in healthy.after(3):
        assert moment.is_protected
        for state in list(State)[: State.AUTOPILOT_DRIFT_EAST]:
            assert abs(moment.error(state)) < 4 * moment.sigma(state)


def test_a_healthy_belief_is_short_tight_and_proper(healthy):
    for moment in healthy.after(3):
        probabilities = [h.probability for h in moment.belief.hypotheses]
        assert len(probabilities) <= 6
        assert probabilities == sorted(probabilities, reverse=True)
        assert sum(probabilities) == pytest.approx(1)
        assert moment.probability() < 5e-5
        for hypothesis in moment.belief.hypotheses:
            assert np.linalg.eigvalsh(hypothesis.covariance).min() > -1e-9
    last = healthy.moments[-1]
    assert last.sigma(State.HEIGHT) < 0.2
    assert {sensor.status for sensor in last.report.sensors.values()} == {SensorStatus.OK}


def test_wind_is_the_way_the_air_moves(healthy):
    assert healthy.moments[-1].belief.air.wind == pytest.approx((3, -4), abs=0.5)


def test_nothing_compiles_after_the_warm_up():
    script = """
from numba.core.dispatcher import Dispatcher
from avionics.navigation.kalman import events
from avionics.navigation.kalman import gaussians
from avionics.navigation.kalman import mixtures
from avionics.navigation import warm_up
from hil.sim.faults import AltimeterStuck, GpsError
from tests.avionics.navigation.approach import Path, fly

warm_up()
for module in (events, gaussians, mixtures):
    for function in vars(module).values():
        if isinstance(function, Dispatcher):
            function.compile = None
fly(AltimeterStuck(start=3), GpsError(start=4, east=30, up=9), path=Path(duration=10))
"""
    subprocess.run(
        [sys.executable, "-c", script], check=True, cwd=pathlib.Path(__file__).parents[3]
    )
