"""Ways to put traffic in front of a monitor."""

import math
from dataclasses import replace

import numpy as np

from avionics.geodesy import LocalFrame
from avionics.inputs import AdsbReport, AutopilotEstimate, Barometer, RadarDetection, RadarScan
from avionics.navigation.belief import OwnShip
from avionics.traffic import TrafficSettings
from avionics.traffic.monitor import TrafficMonitor
from avionics.traffic.tracking.adsb import ExactReport
from hil.sim.encounters import FRAME, PointMass, own_ship
from hil.sim.traffic import Intruder, Traffic, TrafficScript

SPEED, HEIGHT = 22.0, 300.0
LEVEL = (0.0, 0.0, 0.0)


def own_at(time, position=None, velocity=(0, SPEED, 0), frame=FRAME, **changes):
    """By default, level and northbound from over the origin."""
    position = np.array((0, SPEED * time, HEIGHT) if position is None else position, float)
    attitude = (0.0, 0.0, math.atan2(velocity[0], velocity[1]))
    height = float(position[2])
    velocity, covariance = np.array(velocity, float), np.eye(6) * 0.01
    own = OwnShip(time, frame, position, velocity, covariance, attitude, LEVEL, height, height, 0.0)
    return replace(own, **changes)


def report_of(time, start, velocity, icao=1, kind=AdsbReport, **changes):
    """Of an aircraft that was at `start` at time zero."""
    point = FRAME.point(np.array(start, float) + np.array(velocity) * time)
    course = (math.atan2(velocity[0], velocity[1]) + FRAME.convergence(point)) % math.tau
    report = kind(
        time,
        icao,
        point.latitude_deg,
        point.longitude_deg,
        point.altitude,
        course=course,
        ground_speed=math.hypot(velocity[0], velocity[1]),
        climb_rate=velocity[2],
    )
    return replace(report, **changes)


def exact(time, start, velocity, icao=1, **changes):
    return report_of(time, start, velocity, icao, ExactReport, **changes)


def ahead(time, start=4000):
    """A perfect scan of an aircraft that comes head-on at 45 m/s."""
    return RadarScan(time, (RadarDetection(start - 67 * time, 0.0, 0.0, -67.0),))


def watch(inputs_at, seconds, settings=None, own_at=own_at):
    """One report a second, and the monitor."""
    monitor, reports = TrafficMonitor(settings or TrafficSettings()), []
    for second in range(seconds):
        monitor.update(float(second), own_at(float(second)), inputs_at(float(second)))
        reports.append(monitor.report(float(second)))
    return reports, monitor


def head_on(north=5000, east=0, above=0, speed=45, **more):
    return Intruder(
        east=east, north=north, altitude=HEIGHT + above, course=math.pi, speed=speed, **more
    )


def simulate(intruders, seconds, settings=None, seed=0, steer=lambda time: None, **script):
    """Yields each second's report, the intruders' true states, and the monitor."""
    settings = settings or TrafficSettings()
    traffic = Traffic(TrafficScript(intruders=intruders, **script), FRAME, seed)
    monitor, aircraft = TrafficMonitor(settings), PointMass(settings, SPEED, HEIGHT)
    for _ in range(seconds):
        truth = aircraft.truth()
        monitor.update(truth.time, own_ship(truth), traffic.read(truth))
        yield monitor.report(truth.time), traffic.states(truth.time), monitor
        aircraft.fly(steer(truth.time), 1.0)


def follow_log(log, settings=None):
    """Yields a report a second, with the autopilot's estimate as the own ship."""
    monitor, own, pressure_altitude, due = (
        TrafficMonitor(settings or TrafficSettings()),
        None,
        None,
        0,
    )
    for time, item in log:
        if isinstance(item, Barometer):
            pressure_altitude = 44330.8 * (1 - (item.pressure / 101325) ** 0.190263)
        elif isinstance(item, AutopilotEstimate):
            frame = own.frame if own else LocalFrame(item.position)
            known = {"pressure_altitude": pressure_altitude, "height": None}
            own = own_at(time, frame.position(item.position), item.velocity, frame, **known)
        monitor.update(time, own, [item])
        if time >= due:
            due = math.floor(time) + 1
            yield monitor.report(time), monitor
