"""One flight, a step at a time, for a simulator that closes the loop outside the kernel."""

import numpy as np

from avionics.arrays import Floats
from avionics.compiled import kernel
from avionics.flight.closed_loop import advance, airflow_of, trimmed
from avionics.flight.lanes import Real, load, pack, store, unpack
from avionics.flight.model import Model
from avionics.flight.state import Flight, Noise


class SingleFlight:
    """The fields of `model` and `flight` are one-element arrays, and may be written."""

    def __init__(self, model: Model, start: Flight) -> None:
        self._constants, self._state = pack(model), pack(start)
        self.model = unpack(Model, self._constants)
        self.flight = unpack(Flight, self._state)
        self.airspeed = float(_trim(self._constants, self._state))

    def step(self, time: float, noise: Floats) -> None:
        self.airspeed = float(_step(self._constants, self._state, noise, np.float32(time)))


@kernel
def _trim(constants: Floats, state: Floats) -> Real:
    model = load(Model, constants, 0, 1)
    flight = trimmed(model, load(Flight, state, 0, 1), np.float32(1))
    store(flight, state, 0, 1)
    return airflow_of(model, flight).speed


@kernel
def _step(constants: Floats, state: Floats, noise: Floats, time: Real) -> Real:
    model, flight = load(Model, constants, 0, 1), load(Flight, state, 0, 1)
    air = airflow_of(model, flight)
    store(advance(model, flight, air, load(Noise, noise, 0, 1), time), state, 0, 1)
    return air.speed
