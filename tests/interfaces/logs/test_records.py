"""Records that no shared log holds, in the layouts that the firmwares declare."""

import math
import struct

import pytest

from avionics.inputs import AdsbReport, AltimeterRange, GpsFix
from interfaces.logs import read_log
from tests.interfaces.logs import samples
from tests.interfaces.mavlink.rig import only

STAMP = 50_100_000
OUR_TRACK = 0xFFF007


@pytest.fixture
def read(tmp_path):
    def read(kind, content):
        (tmp_path / "log").write_bytes(content)
        return only(kind, [item for _, item in read_log(tmp_path / "log")])

    return read


def dataflash(name, codes, columns, *records):
    packing = "<" + codes.replace("C", "H")
    layout = (9, 3 + struct.calcsize(packing), name, codes.encode(), columns)
    return (
        samples.dataflash(1)
        + b"\xa3\x95\x80"
        + struct.pack("<BB4s16s64s", *layout)
        + b"".join(b"\xa3\x95\x09" + struct.pack(packing, STAMP, *record) for record in records)
    )


@pytest.mark.parametrize(
    ("codes", "columns", "record", "ranges"),
    [
        ("QCC", b"TimeUS,Dist1,Dist2", (1234, 0), [12.34]),
        ("QCBCB", b"TimeUS,Dist1,Orient1,Dist2,Orient2", (1234, 25, 0, 0), [12.34]),
        ("QCBCB", b"TimeUS,Dist1,Orient1,Dist2,Orient2", (900, 0, 1234, 25), [12.34]),
        (
            "QCBBCBB",
            b"TimeUS,Dist1,Stat1,Orient1,Dist2,Stat2,Orient2",
            (1234, 4, 25, 4100, 3, 25),
            [12.34, None],
        ),
        ("QBCBB", b"TimeUS,Instance,Dist,Stat,Orient", (0, 1234, 4, 25), [12.34]),
        ("QBCBB", b"TimeUS,Instance,Dist,Stat,Orient", (0, 1234, 1, 25), []),
    ],
)
def test_each_generation_of_rangefinder_record(read, codes, columns, record, ranges):
    readings = read(AltimeterRange, dataflash(b"RFND", codes, columns, record))
    assert [reading.range for reading in readings] == pytest.approx(ranges)
    assert [reading.sensor for reading in readings] == list(range(len(ranges)))


def assert_is_the_intruder(report):
    assert (report.icao, report.altitude, report.ground_speed) == (0xABC123, 650, 30)
    assert (report.latitude_deg, report.longitude_deg) == pytest.approx((47.01, -8.02))
    assert report.climb_rate == -2.5


def test_ardupilots_traffic_without_our_own_tracks(read):
    columns = b"TimeUS,ICAO_address,Lat,Lng,Alt,Heading,Hor_vel,Ver_vel,Squark"
    state = (470_100_000, -80_200_000, 650_000, 27000, 3000, -250, 0)
    log = dataflash(b"ADSB", "QIiiiHHhH", columns, (0xABC123, *state), (OUR_TRACK, *state))
    [report] = read(AdsbReport, log)
    assert_is_the_intruder(report)
    assert report.course == pytest.approx(1.5 * math.pi)


@pytest.mark.parametrize(("release", "course"), [(0x01110000, 4.5), (0x011000FF, None)])
def test_px4s_traffic_without_our_own_tracks(read, release, course):
    key = b"uint32_t ver_sw_release"
    layout = (
        b"transponder_report:uint64_t timestamp;double lat;double lon;uint32_t icao_address;"
        b"float altitude;float heading;float hor_velocity;float ver_velocity;uint16_t flags;"
        b"uint16_t squawk;uint8_t altitude_type;char[9] callsign;uint8_t emitter_type;uint8_t tslc;"
    )

    def record(address, callsign):
        state = (47.01, -8.02, address, 650, 4.5, 30, -2.5, 0x11F, 0, 1, callsign, 1, 0)
        return samples.ulog_message(b"D", struct.pack("<HQddI4fHHB9sBB", 8, STAMP, *state))

    [report] = read(
        AdsbReport,
        samples.ulog(1)
        + samples.ulog_message(b"I", bytes([len(key)]) + key + struct.pack("<I", release))
        + samples.ulog_message(b"F", layout)
        + samples.ulog_message(b"A", b"\0\x08\0transponder_report")
        + record(0xABC123, b"HEADON")
        + record(OUR_TRACK, b"RDR7"),
    )
    assert_is_the_intruder(report)
    assert (report.course, report.callsign) == (pytest.approx(course), "HEADON")


def ulog_topics(formats, *records):
    """Each record is a topic's number and its packed fields, after an attitude's time stamp."""
    content = samples.ulog(1)
    for number, (instance, layout) in enumerate(formats, 8):
        content += samples.ulog_message(b"F", layout)
        subscription = struct.pack("<BH", instance, number) + layout.partition(b":")[0]
        content += samples.ulog_message(b"A", subscription)
    for stamp, number, fields in records:
        content += samples.ulog_message(b"D", struct.pack("<HQ4f", 7, stamp, 1, 0, 0, 0))
        content += samples.ulog_message(b"D", struct.pack("<HQ", 8 + number, stamp) + fields)
    return content


def test_a_ulogs_receivers_keep_their_numbers_when_px4_changes_over(read):
    layout = (
        b":uint64_t timestamp;uint32_t device_id;int32_t lat;int32_t lon;int32_t alt;float eph;"
        b"float epv;float s_variance_m_s;uint8_t fix_type;bool vel_ned_valid;"
    )
    formats = [
        (0, b"vehicle_gps_position" + layout),
        *((n, b"sensor_gps" + layout) for n in (0, 1)),
    ]
    logged = [(0, 11), (1, 11), (2, 22), (0, 22), (1, 11), (2, 22)]
    records = [
        (
            STAMP + step * 100_000,
            topic,
            struct.pack("<I3i3fBB", device, 1, 1, device * 1000, 1, 1, 1, 3, 0),
        )
        for step, (topic, device) in enumerate(logged)
    ]
    fixes = read(GpsFix, ulog_topics(formats, *records))
    assert [(f.receiver, f.position.altitude) for f in fixes] == [
        (0, 11),
        (1, 22),
        (1, 22),
        (0, 11),
    ]


@pytest.mark.parametrize(("period", "warned"), [(1_000_000, True), (100_000, False)])
def test_a_ulog_with_a_slow_rangefinder_says_how_to_mend_that(tmp_path, period, warned):
    layout = (
        b"distance_sensor:uint64_t timestamp;float min_distance;float max_distance;"
        b"float current_distance;uint8_t orientation;"
    )
    records = [(STAMP + n * period, 0, struct.pack("<3fB", 0, 40, 10, 25)) for n in range(12)]
    mounting = samples.ulog_message(b"P", b"\x12float EKF2_MIN_RNG" + struct.pack("<f", 0.5))
    head = len(samples.ulog(1))
    content = ulog_topics([(0, layout)], *records)
    (tmp_path / "log").write_bytes(content[:head] + mounting + content[head:])
    log = read_log(tmp_path / "log")
    assert {item.range for _, item in log if isinstance(item, AltimeterRange)} == {9.5}
    assert any("SDLOG_PROFILE" in warning for warning in log.warnings) == warned
