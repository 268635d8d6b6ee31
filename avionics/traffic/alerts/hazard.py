"""Jamoom's hazard states, and what the budgets ask of them (chapters 2 to 5, and 7).

Arrays of three are in the order modified tau, miss distance, vertical separation.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from avionics.arrays import Floats
from avionics.traffic.settings import AlertThreshold, BudgetSettings

_COMPLEX_STEP = 1e-30
_FIXED_POINT_STEPS = 12


@dataclass(frozen=True, slots=True)
class HazardStates:
    values: Floats  # (..., 3); the miss distance is signed
    covariance: Floats  # (..., 3, 3)
    time_to_closest: Floats

    @property
    def sigmas(self) -> Floats:
        return np.sqrt(np.diagonal(self.covariance, axis1=-2, axis2=-1))


def hazard_states(
    state: ArrayLike, covariance: ArrayLike, threshold: AlertThreshold
) -> HazardStates:
    """Of relative states (..., 6), or (..., 9) with accelerations, and their covariances.

    The vertical separation is that at the alerting time. Modified tau means something only for a
    closing pair, and neither it nor the miss distance is finite without relative motion.
    """
    states = np.asarray(state, dtype=float)
    size = states.shape[-1]
    if size not in (6, 9) or np.shape(covariance)[-2:] != (size, size):
        raise ValueError("expected states of 6 or 9 elements, and covariances to match")
    padded = np.concatenate([states, np.zeros((*states.shape[:-1], 9 - size))], axis=-1)
    # A complex step differentiates to machine precision, in place of appendix G's formulae.
    stepped = padded[..., None, :] + 1j * _COMPLEX_STEP * np.eye(9)[:size]
    x, y, z, vx, vy, vz, ax, ay, az = np.moveaxis(stepped, -1, 0)
    ahead = threshold.alerting_time
    with np.errstate(divide="ignore", invalid="ignore"):
        closing, speed_squared, push = -(x * vx + y * vy), vx**2 + vy**2, vx * ax + vy * ay
        # Eq 7.10 in the form that holds without acceleration; tau shrinks in the same ratio.
        hastening = 2 / (1 + np.sqrt(1 + 2 * push * closing / speed_squared**2))
        tau = hastening * (x**2 + y**2 - threshold.distance**2) / closing  # Eq 2.7
        miss = (vy * x - vx * y) / np.sqrt(speed_squared)  # Eq 2.14
        hazards = np.stack([tau, miss, z + vz * ahead + az * ahead**2 / 2], axis=-2)  # Eq 7.11
        jacobian = hazards.imag / _COMPLEX_STEP
        return HazardStates(
            values=hazards.real[..., 0],
            covariance=jacobian @ np.asarray(covariance) @ np.swapaxes(jacobian, -1, -2),
            time_to_closest=(hastening * closing / speed_squared).real[..., 0],
        )


def integrity_coefficients(budget: BudgetSettings, *, vertical: bool = True) -> Floats:
    """k of Eq 3.19. Without `vertical` there are two, as in Eq 3.15."""
    shares = _shares(budget.integrity_shares, vertical)
    k: Floats = -ndtri(budget.integrity * shares)
    if vertical:
        for _ in range(_FIXED_POINT_STEPS):
            k = -ndtri((budget.integrity - ndtr(-k[2] - 1)) * shares)
    return k


def continuity_coefficients(budget: BudgetSettings, *, vertical: bool = True) -> Floats:
    """ℓ of Eq 4.12, which limits the mean of the tails."""
    shares = _shares(budget.continuity_shares, vertical)
    ell: Floats = -ndtri(budget.continuity * len(shares) * shares)
    return ell


def protection_levels(
    sigmas: ArrayLike, threshold: AlertThreshold, budget: BudgetSettings
) -> Floats:
    """Eq 4.9: an intruder truly beyond these alerts no more often than continuity allows."""
    vertical = np.shape(sigmas)[-1] == 3
    buffers: Floats = _both(budget, vertical) * np.asarray(sigmas)
    return _thresholds(threshold, vertical) + buffers


def operational_limits(
    threshold: AlertThreshold, budget: BudgetSettings, *, vertical: bool = True
) -> Floats:
    """Eq 5.4 to 5.6: the sigmas at which the protection levels exceed the thresholds by ε."""
    return budget.margin * _thresholds(threshold, vertical) / _both(budget, vertical)


def _shares(weights: tuple[float, float, float], vertical: bool) -> Floats:
    used = np.array(weights[: 2 + vertical])
    shares: Floats = used / used.sum()
    return shares


def _thresholds(threshold: AlertThreshold, vertical: bool) -> Floats:
    return np.array([threshold.tau, threshold.distance, threshold.height][: 2 + vertical])


def _both(budget: BudgetSettings, vertical: bool) -> Floats:
    k = integrity_coefficients(budget, vertical=vertical)
    return k + continuity_coefficients(budget, vertical=vertical)
