"""The own-ship filter, its fault monitors, and wind and thrust estimates."""

from avionics.navigation.belief import Air, Belief, Hypothesis, OwnShip, State
from avionics.navigation.navigator import Navigator, warm_up
from avionics.navigation.report import NavigationReport, SensorReport, SensorStatus
from avionics.navigation.settings import NavigationSettings

__all__ = [
    "Air",
    "Belief",
    "Hypothesis",
    "NavigationReport",
    "NavigationSettings",
    "Navigator",
    "OwnShip",
    "SensorReport",
    "SensorStatus",
    "State",
    "warm_up",
]
