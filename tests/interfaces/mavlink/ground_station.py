"""A ground station for an autopilot's own simulator, built on pymavlink and none of our code."""

import itertools
import math
import struct
import time

from pymavlink import mavutil
from pymavlink.dialects.v20 import ardupilotmega as mavlink

METRES_PER_DEGREE = 111_320
INTRUDER = 0xABC123
# Command, then north, east and height in metres from the landing point, which is home.
CIRCUIT = (
    (mavlink.MAV_CMD_NAV_TAKEOFF, 120, 0, 20),
    (mavlink.MAV_CMD_DO_LAND_START, 0, 0, 0),
    (mavlink.MAV_CMD_NAV_WAYPOINT, 0, -160, 35),
    (mavlink.MAV_CMD_NAV_WAYPOINT, -560, -160, 35),
    (mavlink.MAV_CMD_NAV_WAYPOINT, -560, 0, 32),
    (mavlink.MAV_CMD_NAV_WAYPOINT, -430, 0, 30),
    (mavlink.MAV_CMD_NAV_LAND, 0, 0, 0),
)
ARDUPLANE_SCALE = 1.5  # of the circuit, to keep it above the rangefinder's 40 m
_STREAMS = ("GLOBAL_POSITION_INT", "EXTENDED_SYS_STATE", "SYS_STATUS")


class GroundStation:
    def __init__(self, url):
        self.port = mavutil.mavlink_connection(url, autoreconnect=True)
        self.mav = mavlink.MAVLink(self.port, srcSystem=255, srcComponent=190)
        self.mav.robust_parsing = True
        self.latest = {}  # from the autopilot, by name
        self.texts = []  # from the autopilot and from Minima
        self.values = {}
        self.traffic = {}  # when each callsign was last shown
        self._beat = -math.inf
        self.px4 = self.expect("HEARTBEAT").autopilot == mavlink.MAV_AUTOPILOT_PX4
        # Only a simulator answers this, so a real aircraft is never armed.
        self.parameter("SIH_MASS" if self.px4 else "SIM_SPEEDUP")
        self.request_streams()

    def request_streams(self):
        for name in _STREAMS:
            number = getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
            self.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, number, 2e5)

    def wait(self, what, done, timeout=60, *, again=None, every=2.0):
        """Serve the link until `done()`, calling `again` now and then."""
        end, due = time.monotonic() + timeout, 0.0
        while not done():
            now = time.monotonic()
            assert now < end, f"no {what} in {timeout} s; last heard: {self.texts[-8:]}"
            if again and now >= due:
                due = now + every
                again()
            self._serve(now)

    def pause(self, seconds, **repeated):
        end = time.monotonic() + seconds
        self.wait("end", lambda: time.monotonic() > end, seconds + 60, **repeated)

    def expect(self, name, test=lambda message: True, timeout=60, again=None):
        self.latest.pop(name, None)
        self.wait(
            name, lambda: name in self.latest and test(self.latest[name]), timeout, again=again
        )
        return self.latest[name]

    def _serve(self, now):
        if now - self._beat > 0.5:
            self._beat = now
            self.mav.heartbeat_send(mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 4)
        self.port.select(0.05)
        try:
            data = self.port.recv(4096)
        except ConnectionResetError:  # a reboot; pymavlink has already dialled again
            return
        for message in self.mav.parse_buffer(data or b"") or ():
            name = message.get_type()
            if name == "STATUSTEXT":
                self.texts.append(message.text)
            elif name == "NAMED_VALUE_FLOAT":
                self.values[message.name] = message.value
            elif name == "ADSB_VEHICLE":
                self.traffic[message.callsign] = now
            elif name != "BAD_DATA" and message.get_srcComponent() == 1:
                self.latest["MISSION_REQUEST_INT" if name == "MISSION_REQUEST" else name] = message

    def command(self, command, *params):
        self.mav.command_long_send(1, 1, command, 0, *params, *[0] * (7 - len(params)))

    def parameter(self, name):
        def ask():
            self.mav.param_request_read_send(1, 1, name.encode(), -1)

        return self.expect("PARAM_VALUE", lambda m: m.param_id == name, 15, ask).param_value

    def set_parameter(self, name, value):
        kind = mavlink.MAV_PARAM_TYPE_REAL32
        if self.px4 and isinstance(value, int):
            kind, [value] = (
                mavlink.MAV_PARAM_TYPE_INT32,
                struct.unpack("f", struct.pack("i", value)),
            )

        def ask():
            self.mav.param_set_send(1, 1, name.encode(), value, kind)

        self.expect("PARAM_VALUE", lambda m: (m.param_id, m.param_value) == (name, value), 15, ask)

    def set_mode(self, main, sub=0):
        mode = main << 16 | sub << 24 if self.px4 else main
        self.expect(
            "HEARTBEAT",
            lambda m: m.custom_mode == mode,
            again=lambda: self.command(mavlink.MAV_CMD_DO_SET_MODE, 1, main, sub),
        )

    def fly_mission(self):
        self.set_mode(*((4, 4) if self.px4 else (10,)))

    def upload_circuit(self, stretch=1.0):
        def ask():
            self.command(mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_HOME_POSITION)

        home = self.expect("HOME_POSITION", timeout=120, again=ask)
        items = CIRCUIT if self.px4 else ((mavlink.MAV_CMD_NAV_WAYPOINT, 0, 0, 0), *CIRCUIT)
        scale = stretch * (1 if self.px4 else ARDUPLANE_SCALE)
        self.mav.mission_count_send(1, 1, len(items))
        for seq, (command, north, east, height) in enumerate(items):
            self.expect("MISSION_REQUEST_INT", lambda m, seq=seq: m.seq == seq)
            point = _displaced(home.latitude, home.longitude, north * scale, east * scale)
            place = (*point, height * scale)
            frame = mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT
            if command == mavlink.MAV_CMD_DO_LAND_START:
                frame, place = mavlink.MAV_FRAME_MISSION if self.px4 else frame, (0, 0, 0)
            pitch = 12 if command == mavlink.MAV_CMD_NAV_TAKEOFF else 0
            self.mav.mission_item_int_send(
                1, 1, seq, frame, command, seq == 0, 1, pitch, 0, 0, 0, *place
            )
        assert self.expect("MISSION_ACK").type == mavlink.MAV_MISSION_ACCEPTED

    def take_off(self):
        if self.px4:  # armed too soon after boot, its altitude reference is still moving
            self.expect("GLOBAL_POSITION_INT", lambda m: m.time_boot_ms > 20_000)
            self.set_mode(1)
            self.pause(4)
        else:
            ready = mavlink.MAV_SYS_STATUS_PREARM_CHECK
            self.expect("SYS_STATUS", lambda m: m.onboard_control_sensors_health & ready, 120)
        self.fly_mission()
        self.expect(
            "HEARTBEAT",
            lambda m: m.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED,
            again=lambda: self.command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1),
        )
        self.wait("climb", lambda: self.height > 15)

    def head_on_intruder(self, distance=900.0, speed=30.0):
        """A function that sends its latest ADS-B report."""
        own, start = self.latest["GLOBAL_POSITION_INT"], time.monotonic()
        course = math.atan2(own.vy, own.vx)

        def report():
            ahead = distance - speed * (time.monotonic() - start)
            place = _displaced(own.lat, own.lon, ahead * math.cos(course), ahead * math.sin(course))
            heading = round(math.degrees(course) * 100 + 18000) % 36000
            motion = (heading, round(speed * 100), 0)
            self.mav.adsb_vehicle_send(
                INTRUDER, *place, 1, own.alt, *motion, b"HEADON", 1, 0, 0x9F, 0
            )

        return report

    def radar_target(self, distance=1500.0, speed=30.0):
        """A function that sends a radar's latest scan, as a component of the aircraft would."""
        radar = mavlink.MAVLink(self.port, srcSystem=1, srcComponent=25)
        start, numbers = time.monotonic(), itertools.count()

        def scan():
            target = (distance - speed * (time.monotonic() - start), 0.0, 0.1, -speed)
            payload = struct.pack("<4BH4f", 1, next(numbers) % 256, 0, 1, 0, *target)
            radar.tunnel_send(1, 191, 0xA0D1, len(payload), payload.ljust(128, b"\0"))

        return scan

    @property
    def height(self):
        return self.latest["GLOBAL_POSITION_INT"].relative_alt / 1000

    @property
    def landing(self):
        return self.latest["EXTENDED_SYS_STATE"].landed_state == mavlink.MAV_LANDED_STATE_LANDING

    @property
    def armed(self):
        return bool(self.latest["HEARTBEAT"].base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)

    @property
    def uptime(self):
        return self.latest["GLOBAL_POSITION_INT"].time_boot_ms / 1000

    def heard(self, words):
        return any(words in text for text in self.texts)

    def close(self):
        self.port.close()


def _displaced(latitude_e7, longitude_e7, north, east):
    shrink = math.cos(math.radians(latitude_e7 / 1e7))
    return (
        latitude_e7 + round(north / METRES_PER_DEGREE * 1e7),
        longitude_e7 + round(east / METRES_PER_DEGREE / shrink * 1e7),
    )
