"""The line between an aircraft and its processor, which may lose and delay what it carries."""

from collections import deque
from collections.abc import Iterable, Sequence
from typing import Generic, TypeVar

import numpy as np
from pydantic import Field

from avionics.inputs import LandingPlan, TerrainGrid
from avionics.settings import Duration, Settings

Item = TypeVar("Item")

_ROUNDING = 1e-6  # s


class Outage(Settings):
    start: Duration = Field(ge=0)
    duration: Duration = Field(gt=0)


class LinkModel(Settings):
    """It is the same in both directions."""

    loss: float = Field(default=0.0, ge=0, le=1)  # the share of messages
    delay: Duration = Field(default=0.0, ge=0)
    jitter: Duration = Field(default=0.0, ge=0)  # the most that is added to the delay
    outages: tuple[Outage, ...] = ()


class Link(Generic[Item]):
    """One direction. Like a serial line, it keeps the order. Outages count from `start`."""

    def __init__(self, model: LinkModel, seed: Sequence[int], start: float) -> None:
        self._model, self._start = model, start
        self._random = np.random.default_rng(seed)
        self._under_way: deque[tuple[float, Item]] = deque()

    def carry(self, now: float, items: Iterable[Item] = ()) -> list[Item]:
        """Put `items` in, and take out what has arrived."""
        model = self._model
        down = any(0 <= now - self._start - out.start < out.duration for out in model.outages)
        for item in items:
            lost = down or self._random.random() < model.loss
            # A mission is asked for until it comes, and a map is on board.
            if not lost or isinstance(item, LandingPlan | TerrainGrid):
                due = now + model.delay + model.jitter * self._random.random()
                self._under_way.append((due, item))
        arrived = []
        while self._under_way and self._under_way[0][0] <= now + _ROUNDING:
            arrived.append(self._under_way.popleft()[1])
        return arrived
