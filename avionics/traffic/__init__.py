"""Detect and avoid: tracks, alerts with integrity and continuity, and guidance.

See docs/traffic.md.
"""

from avionics.traffic.alerts.hazard import (
    HazardStates,
    continuity_coefficients,
    hazard_states,
    integrity_coefficients,
    operational_limits,
    protection_levels,
)
from avionics.traffic.compilation import warm_up
from avionics.traffic.report import (
    Band,
    Guidance,
    LostTrack,
    Manoeuvre,
    Region,
    Surveillance,
    Track,
    TrafficReport,
)
from avionics.traffic.settings import (
    ALERTERS,
    Alerter,
    AlertThreshold,
    BudgetSettings,
    RadarSettings,
    TrafficSettings,
)
from avionics.traffic.well_clear import alert_level

__all__ = [
    "ALERTERS",
    "AlertThreshold",
    "Alerter",
    "Band",
    "BudgetSettings",
    "Guidance",
    "HazardStates",
    "LostTrack",
    "Manoeuvre",
    "RadarSettings",
    "Region",
    "Surveillance",
    "Track",
    "TrafficReport",
    "TrafficSettings",
    "alert_level",
    "continuity_coefficients",
    "hazard_states",
    "integrity_coefficients",
    "operational_limits",
    "protection_levels",
    "warm_up",
]
