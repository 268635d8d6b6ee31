"""The product's link, against ArduPlane itself. MINIMA_ARDUPLANE names the build."""

import math
from itertools import pairwise

import pytest

from avionics.geodesy import LocalFrame
from avionics.inputs import AdsbReport, AirData, AutopilotEstimate
from avionics.processor import Processor
from hil.firmware import flight as firmware_flight
from hil.firmware.circuit import circuit
from tests.hil.command import written
from tests.hil.firmware.test_flights import flight_of

AIRCRAFT = 25


def arduplane(tmp_path, **parameters):
    lines = [f"firmware.parameters.{name} = {value}\n" for name, value in parameters.items()]
    return flight_of(written(tmp_path / "s.toml", 'extends = "ardupilot-plane"\n' + "".join(lines)))


def send_traffic(flight, frame):
    """As a receiver does: a fan of aircraft that fly outwards at 40 m/s."""
    for number in range(AIRCRAFT):
        course, away = math.tau * number / AIRCRAFT, 3000 + 40 * flight.time
        point = frame.point([away * math.sin(course), away * math.cos(course), 1200])
        place = round(point.latitude_deg * 1e7), round(point.longitude_deg * 1e7)
        motion = round(math.degrees(course) * 100), 4000, 0
        flight._station.mav.adsb_vehicle_send(
            0xA00000 + number, *place, 1, 1_200_000, *motion, b"TEST", 1, 0, 0x9F, 0
        )


def test_25_aircraft_are_tracked_through_arduplanes_default_list(tmp_path):
    with arduplane(tmp_path, ADSB_TYPE=1) as flight:  # which says only that there is a receiver
        processor, frame, heard, counts = Processor(flight.profile), None, {}, []
        while flight.time < 25:
            inputs = flight.step()
            for item in inputs:
                if isinstance(item, AutopilotEstimate):
                    frame = frame or LocalFrame(item.position)
                elif isinstance(item, AdsbReport):
                    heard.setdefault(item.icao, []).append(flight.time)
            if frame and round(flight.time * 50) % 50 == 0:
                send_traffic(flight, frame)
            outputs = processor.step(flight.time, inputs).outputs
            counts += [len(o.tracks) for o in outputs if o.topic == "traffic" and o.time > 8]
        assert flight._companion._connection.requests.stated == {"ADSB_VEHICLE": 25}
        assert flight._companion._connection.may_send_tracks
    assert set(counts) == {AIRCRAFT}
    assert max(b - a for times in heard.values() for a, b in pairwise(times)) < 1.5


@pytest.mark.parametrize(("planned", "climb"), [(120, 120), (30, 60)])
def test_a_go_around_climbs_no_less_than_the_mission_says(tmp_path, monkeypatch, planned, climb):
    def with_abort_altitude(scenario):
        *items, landing = circuit(scenario)
        return [*items, landing._replace(first_parameter=planned)]

    monkeypatch.setattr(firmware_flight, "circuit", with_abort_altitude)
    with arduplane(tmp_path) as flight:
        while not (flight.judge.places and flight.judge.places[-1].height < 20):
            flight.step()
        flight.go_around()
        for _ in range(50):
            flight.step()
        assert flight._station.heard(f"Landing aborted, climbing to {climb}m")


def test_reverse_thrust_comes_with_its_sign(tmp_path):
    text = """extends = "ardupilot-plane"
        runway.slope = "12 deg"
        firmware.model = "plane-revthrust"
        firmware.aerodynamics.c_drag_p = 0.02  # so that it needs to brake
        firmware.parameters = { THR_MIN = -100, SERVO3_TRIM = 1500, RC3_TRIM = 1000 }
    """
    with flight_of(written(tmp_path / "s.toml", text)) as flight:
        throttles = [0.0]
        while not flight.finished and (throttles[-1] or 0) > -0.2:
            throttles += [item.throttle for item in flight.step() if isinstance(item, AirData)]
        assert flight._station.landing
    assert throttles[-1] <= -0.2
    assert throttles.count(None) < 0.02 * len(throttles)
