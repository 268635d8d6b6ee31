"""A simulated autopilot's estimate of its own position, which errs as its sensors do."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from avionics.arrays import Floats
from avionics.settings import Duration, Length, Rate, Settings, Speed


class EstimatorSettings(Settings):
    rate: Annotated[Rate, Field(gt=0)] = 10.0
    height_source: Literal["barometer", "gps"] = "barometer"
    time_constant: Annotated[Duration, Field(gt=0)] = 1.0  # with which it follows its sensors
    glitch_gate: Annotated[Length, Field(gt=0)] = 10.0  # a larger jump is ignored at first
    glitch_delay: Annotated[Duration, Field(ge=0)] = 4.0  # and followed all at once after this
    velocity_noise: Annotated[Speed, Field(ge=0)] = 0.05


class FollowedError:
    """The estimate's error along some axes, as it follows the error of one sensor."""

    def __init__(self, settings: EstimatorSettings, axes: int) -> None:
        self.value: Floats = np.zeros(axes)
        self._settings = settings
        self._time: float | None = None
        self._doubted_since: float | None = None

    def follow(self, time: float, sensor_error: Floats) -> None:
        settings, change = self._settings, sensor_error - self.value
        if self._time is None:
            gain = 1.0
        elif math.hypot(*change) <= settings.glitch_gate:
            gain = -math.expm1((self._time - time) / settings.time_constant)
            self._doubted_since = None
        else:
            self._doubted_since = time if self._doubted_since is None else self._doubted_since
            gain = float(time - self._doubted_since >= settings.glitch_delay)
        self.value, self._time = self.value + gain * change, time
