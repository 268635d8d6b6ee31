"""Risks and outlooks to build the decision's tables from."""

import numpy as np

from avionics.decision.own_paths import DecisionContext, Final
from avionics.landing.risks import OptionRisk
from avionics.traffic import Manoeuvre
from avionics.traffic.guidance.adviser import Alternative
from avionics.traffic.risk.path_risk import PathRisk
from interfaces.profiles import load_profile

PROFILE = load_profile("small-plane")

SAFE = OptionRisk(1e-6, 1e-4, True, "landing long", "gusts")
NOISY = OptionRisk(1e-4, 2e-2, False, "landing short", "gusts")
DOUBTFUL = OptionRisk(5e-3, 1e-2, False, "landing short", "wind shear")
RISKY = OptionRisk(0.08, 0.1, False, "landing short", "wind shear")
BAD = OptionRisk(0.2, 0.3, False, "touching the ground", "gusts")
LOST = OptionRisk(0.99, 1.0, False, "landing short", "altimeter stuck")
UNKNOWN = OptionRisk(None, 1.0, False)

CLEAR = PathRisk(0.0, 0.0, 1e-6)
CLOSE = PathRisk(0.9, 1e-3, 5e-3)  # it loses well clear, at a safe distance
MARGINAL = PathRisk(0.2, 0.04, 0.06)
CONFLICT = PathRisk(1.0, 0.6, 0.65)
UNSAMPLED = PathRisk()


def alternative(words, *, climb=2.5, clear=True, advised=True):
    return Alternative(1.0, words, Manoeuvre(1.0, 1.0, climb), 1.0, clear, advised)


def on_final(*alternatives, height=20.0):
    final = Final(np.array([0.0, height / 0.075]), height, 0.0)
    return DecisionContext(np.array([0.0, 16.0, -1.2]), 100 + height, height, alternatives, final)


def en_route(*alternatives):
    return DecisionContext(np.array([0.0, 16.0, 0.0]), 200.0, 100.0, alternatives, None)
