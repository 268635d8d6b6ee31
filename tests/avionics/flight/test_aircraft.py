"""The compiled aircraft against Kendall's Eq 2.3 to 2.6, integrated in body axes by SciPy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from avionics.flight.aircraft import Command, airflow, body_axes, next_body
from avionics.flight.lanes import pack, unpack
from avionics.flight.model import Conditions, Model, build_model
from avionics.flight.state import Angles, Body, Case, Flight, Triple
from avionics.units import GRAVITY
from interfaces.profiles import load_profile

RATES, THRUST, SPEED, PITCH, SECONDS = np.array([0.12, 0.04, 0.03]), 1.5, 75.0, 0.05, 4.0


def single(kind, fields):
    return unpack(kind, pack(fields)[:, 0])


def reference(aircraft):
    def derivative(_, state):
        velocity, (roll, pitch, yaw), rates = state[3:6], state[6:9], state[9:12]
        to_world = Rotation.from_euler("ZYX", [yaw, pitch, roll]).as_matrix()
        speed = np.linalg.norm(velocity)
        forward, sideslip, attack = velocity / speed
        pressure = (speed / aircraft.stall_speed) ** 2
        lift_range = aircraft.stall_angle - aircraft.zero_lift_angle
        load = pressure * (attack - aircraft.zero_lift_angle) / lift_range
        ratio = (speed / aircraft.best_glide_speed) ** 2
        drag = (ratio + load**2 / ratio) / (2 * aircraft.best_glide_ratio)
        side = -aircraft.side_force * pressure * sideslip
        force = GRAVITY * (
            np.array([load * attack, side, -load * forward]) - drag * velocity / speed
        )
        force += to_world.T @ [0, 0, GRAVITY] + [THRUST, 0, 0]
        p, q, r = rates
        turn = q * np.sin(roll) + r * np.cos(roll)
        euler = [
            p + turn * np.tan(pitch),
            q * np.cos(roll) - r * np.sin(roll),
            turn / np.cos(pitch),
        ]
        tracking = (RATES - rates) / aircraft.rate_lag
        return [*(to_world @ velocity), *(force - np.cross(rates, velocity)), *euler, *tracking]

    start = [0, 0, -500, SPEED * np.cos(PITCH), 0, SPEED * np.sin(PITCH), 0, PITCH, 0, 0, 0, 0]
    return solve_ivp(derivative, (0, SECONDS), start, rtol=1e-9).y[:, -1]


def test_a_climbing_turn_matches_the_body_axis_equations():
    profile, step = load_profile("b737"), 0.004
    model = single(Model, build_model(profile.aircraft, profile.autopilot, Conditions(0, 0), step))
    body = Body(Triple(0, 0, 500), Triple(SPEED, 0, 0), Angles(0, PITCH, 0), thrust=THRUST)
    command, calm = single(Command, Command(Angles(*RATES), THRUST)), single(Triple, Triple())
    for _ in range(round(SECONDS / step)):
        flight = single(Flight, Flight(body, Case(SPEED)))
        axes = body_axes(flight.body.attitude)
        axes = single(type(axes), axes)
        air = airflow(model.airframe, flight, axes, calm)
        body = next_body(model, flight.body, axes, single(type(air), air), command, np.float32(1))

    expected = reference(profile.aircraft)
    assert expected[1] > 10, "the manoeuvre must couple the axes"
    assert body.position == pytest.approx(expected[:3] * [1, 1, -1], abs=0.1)
    assert body.attitude == pytest.approx(expected[6:9], abs=1e-3)
