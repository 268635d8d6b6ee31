"""Probabilities of rare failures, with upper bounds that hold. See docs/rare-events.md."""

from avionics.rare.cosine import cosine_basis, cosine_modes, rank_modes
from avionics.rare.estimation import METHODS, Estimation, estimate
from avionics.rare.event_times import Dirichlet, sequence_bound
from avionics.rare.noise import warm_up
from avionics.rare.result import Bound, Estimate
from avionics.rare.variables import marginal, multivariate_normal, truncated_normal, uniform

__all__ = [
    "METHODS",
    "Bound",
    "Dirichlet",
    "Estimate",
    "Estimation",
    "cosine_basis",
    "cosine_modes",
    "estimate",
    "marginal",
    "multivariate_normal",
    "rank_modes",
    "sequence_bound",
    "truncated_normal",
    "uniform",
    "warm_up",
]
