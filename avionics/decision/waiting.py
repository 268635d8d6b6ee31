"""The price of waiting: whether an approach that is not shown safe may yet become so."""

import math

from scipy.special import ndtr, ndtri

from avionics.landing.risks import LandingRisks
from avionics.landing.settings import LandingSettings

_PATIENCE = 0.2  # of the time in hand
_MOST_KEPT = 0.95  # of the doubt; nearer to 1, sampling noise in the risk would decide


def chance_of_clearing(landing: LandingSettings, risks: LandingRisks) -> float:
    """The chance that landing will be shown safe by the last height for a go-around.

    The margin is taken as normal, with a variance in proportion to the height that is left. What
    is resolved on the way moves its mean, and the rest must still fit under the threshold.
    """
    risk, reserve = risks.land.probability, risks.reserve
    if risks.land.safe or risk is None:
        return 1.0
    if risk >= landing.lost_risk:
        return 0.0
    if reserve is None or reserve.height <= 0:
        return 1 - risk
    kept = min(math.sqrt(max(reserve.last_height, 0.0) / reserve.height), _MOST_KEPT)
    margin = kept * ndtri(landing.threshold) - ndtri(risk)
    return float(ndtr(margin / math.sqrt(1 - kept**2)))


def is_hopeless(landing: LandingSettings, risks: LandingRisks) -> bool:
    """Whether the risk is material, and has no fair chance to clear."""
    slight = (risks.land.probability or 0) < min(landing.material_risk, landing.lost_risk)
    return not slight and chance_of_clearing(landing, risks) < landing.fair_chance


def is_worth_waiting(
    landing: LandingSettings, risks: LandingRisks, hopeless_for: float = math.inf
) -> bool:
    """Whether the later go-around has its reserve, and the approach may yet come good.

    One gust can make it look hopeless, so that must last for a share of the time in hand.
    """
    reserve = risks.reserve
    if reserve is not None and not reserve.holds:
        return False
    if not is_hopeless(landing, risks):
        return True
    lost = (risks.land.probability or 0) >= landing.lost_risk
    return reserve is not None and not lost and hopeless_for < _PATIENCE * reserve.time


def go_around_likely_at(landing: LandingSettings, risks: LandingRisks) -> float | None:
    """The height by which the approach will be given up, if that is likelier than not."""
    if risks.reserve is None or not risks.reserve.holds:
        return None
    return risks.reserve.last_height if chance_of_clearing(landing, risks) < 0.5 else None
