"""The one place that chooses among options."""

from avionics.decision.advisor import LandingReport
from avionics.decision.choice import Advisory

__all__ = ["Advisory", "LandingReport"]
