"""Probabilities of rare failures, with upper bounds that hold. See docs/rare-events.md."""

from avionics.rare.cosine import cosine_basis, cosine_modes
from avionics.rare.estimation import METHODS, Estimation, estimate
from avionics.rare.noise import warm_up
from avionics.rare.result import Bound, Estimate

__all__ = [
    "METHODS",
    "Bound",
    "Estimate",
    "Estimation",
    "cosine_basis",
    "cosine_modes",
    "estimate",
    "warm_up",
]
