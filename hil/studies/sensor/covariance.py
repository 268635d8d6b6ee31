"""What a filter with no process noise knows after each scan (Jamoom A.2, 7.1 and 8.1)."""

from collections.abc import Sequence

import numpy as np

from avionics.arrays import Floats
from avionics.traffic.tracking.association import misassociation_bounds
from avionics.traffic.tracking.radar_model import EARTH_RADIUS, linearise, pose_of
from hil.studies.sensor.case import Radar
from hil.studies.sensor.encounters import Path

_UNKNOWN_VELOCITY = (1e4, 1e4, 1e4)  # m/s, sigma; stands for no prior
_LEVEL = (0.0, 0.0, 0.0)


def covariances(path: Path, radar: Radar, acceleration_sigma: float | None) -> Floats:
    """(scans, 9, 9). An acceleration, if the filter allows one, is along the path: Eq 7.4."""
    transitions = _transitions(path)
    prior = [0.0, 0.0, 0.0, *np.power(_UNKNOWN_VELOCITY, -2)]
    if acceleration_sigma is None:
        transitions = transitions[..., :6]
    else:
        prior.append(acceleration_sigma**-2)
    rows = _measured(path)[1] @ transitions[:, :6]
    return transitions @ _at_first_scan(rows, radar, prior) @ transitions.mT


def misassociation(paths: Sequence[Path], radar: Radar, velocity: Sequence[float]) -> Floats:
    """A bound on any track taking another's detection, in each scan after the first.

    `velocity` is the sigma of a new track's, on each axis. There is no clutter, and no miss.
    """
    expected, roots = [], []
    for path in paths:
        values, jacobians = _measured(path)
        rows = jacobians @ _transitions(path)[:, :6, :6]
        before = _at_first_scan(rows, radar, [0.0, 0.0, 0.0, *np.power(velocity, -2.0)])[:-1]
        innovation = rows[1:] @ before @ rows[1:].mT + np.diag(_sigmas(radar) ** 2)
        expected.append(values[1:])
        roots.append(np.linalg.cholesky(innovation))
    scans, extent = zip(np.stack(expected, 1), np.stack(roots, 1), strict=True), np.ones(4)
    bounds = [misassociation_bounds(*scan, 4, extent, 0.0, 0.0).sum() for scan in scans]
    return np.array([min(bound, 1.0) for bound in bounds])


def _sigmas(radar: Radar) -> Floats:
    angles = radar.azimuth_sigma, radar.elevation_sigma
    return np.array([radar.range_sigma, *angles, radar.range_rate_sigma])


def _measured(path: Path) -> tuple[Floats, Floats]:
    states = path.states[:, :6].copy()
    # The encounters are on a flat Earth, and the radar's model takes the curvature off.
    states[:, 2] += (states[:, 0] ** 2 + states[:, 1] ** 2) / (2 * EARTH_RADIUS)
    pose = pose_of(np.zeros(3), np.zeros(3), _LEVEL, _LEVEL, 0.0)
    values, jacobians = np.empty((len(states), 4)), np.empty((len(states), 4, 6))
    for state, value, jacobian in zip(states, values, jacobians, strict=True):
        linearise(state, pose, value, jacobian)
    return values, jacobians


def _transitions(path: Path) -> Floats:
    """(scans, 9, 7), from the first position and velocity, and the acceleration along the path."""
    elapsed = (path.to_go[0] - path.to_go)[:, None, None]
    full = np.eye(9) + elapsed * np.eye(9, k=3) + elapsed**2 / 2 * np.eye(9, k=6)
    direction = path.states[0, 3:6] / np.linalg.norm(path.states[0, 3:6])
    return np.concatenate([full[..., :6], full[..., 6:] @ direction[:, None]], axis=-1)


def _at_first_scan(rows: Floats, radar: Radar, prior: Sequence[float]) -> Floats:
    """The covariance of the first state: without process noise, information only adds up."""
    whitened = rows / _sigmas(radar)[:, None]
    return np.linalg.inv(np.diag(prior) + np.cumsum(whitened.mT @ whitened, axis=0))
