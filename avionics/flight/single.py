"""One flight, a step at a time, for a simulator that closes the loop outside the kernel."""

from typing import NamedTuple

import numpy as np

from avionics.arrays import Floats
from avionics.compiled import kernel
from avionics.flight.aircraft import GRAVITY, Airflow, Command
from avionics.flight.approximations import blend, cosine
from avionics.flight.closed_loop import airflow_of, commanded, respond, trimmed
from avionics.flight.lanes import Real, load, pack, physics, store, unpack
from avionics.flight.model import Model
from avionics.flight.state import Angles, Flight, Noise


class Jams(NamedTuple):
    """Stuck control surfaces. An elevator holds an angle of attack, and an aileron a roll rate."""

    elevator: Real = 0.0  # 1 or 0
    attack: Real = 0.0
    aileron: Real = 0.0
    roll_rate: Real = 0.0


class SingleFlight:
    """The fields of `model`, `flight` and `jams` are one-element arrays, and may be written."""

    def __init__(self, model: Model, start: Flight) -> None:
        self._constants, self._state, self._jams = pack(model), pack(start), pack(Jams())
        self.model = unpack(Model, self._constants)
        self.flight = unpack(Flight, self._state)
        self.jams = unpack(Jams, self._jams)
        self.airspeed, self.attack = _trim(self._constants, self._state)

    def step(self, time: float, noise: Floats) -> None:
        self.airspeed, self.attack = _step(
            self._constants, self._state, self._jams, noise, np.float32(time)
        )


@physics
def _jammed(model: Model, flight: Flight, air: Airflow, command: Command, jams: Jams) -> Command:
    load_factor = air.loading * (jams.attack - model.airframe.zero_lift_angle)
    load_factor /= model.airframe.lift_range
    curving = GRAVITY * (load_factor - cosine(flight.body.attitude.roll)) / air.speed
    weathercock = curving + (jams.attack - air.attack) / model.laws.attitude_lag
    roll_rate, pitch_rate, yaw_rate = command.rates
    roll_rate = blend(roll_rate, jams.roll_rate, jams.aileron)
    pitch_rate = blend(pitch_rate, weathercock, jams.elevator)
    return Command(Angles(roll_rate, pitch_rate, yaw_rate), command.thrust)


@kernel
def _trim(constants: Floats, state: Floats) -> tuple[Real, Real]:
    model = load(Model, constants, 0, 1)
    flight = trimmed(model, load(Flight, state, 0, 1), np.float32(1))
    store(flight, state, 0, 1)
    air = airflow_of(model, flight)
    return air.speed, air.attack


@kernel
def _step(
    constants: Floats, state: Floats, jams: Floats, noise: Floats, time: Real
) -> tuple[Real, Real]:
    model, flight = load(Model, constants, 0, 1), load(Flight, state, 0, 1)
    air = airflow_of(model, flight)
    command = commanded(model, flight, air, time)
    command = _jammed(model, flight, air, command, load(Jams, jams, 0, 1))
    store(respond(model, flight, air, command, load(Noise, noise, 0, 1), time), state, 0, 1)
    return air.speed, air.attack
