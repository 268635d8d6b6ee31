"""Small logs of each format: an aircraft in the air, with an attitude every 0.1 s."""

import struct

from tests.interfaces.mavlink.peer import frame, heartbeat

START = 1_750_000_000.0


def tlog_record(time, data):
    return struct.pack(">Q", round(time * 1e6)) + data


def tlog_records(count=100, start=START, boot=50.0):
    return [
        (tlog_record(start + step / 10, heartbeat()) if step % 10 == 0 else b"")
        + tlog_record(
            start + step / 10, frame("ATTITUDE", time_boot_ms=round(boot * 1000) + step * 100)
        )
        for step in range(count)
    ]


def tlog(count=100):
    return b"".join(tlog_records(count))


def dataflash(count=100):
    formats = [
        (1, 17, b"ATT", b"QccC", b"TimeUS,Roll,Pitch,Yaw"),
        (2, 12, b"MODE", b"QM", b"TimeUS,Mode"),
    ]
    return (
        b"".join(b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", *layout) for layout in formats)
        + b"\xa3\x95\x02"
        + struct.pack("<QB", 50_000_000, 10)
        + b"".join(
            b"\xa3\x95\x01" + struct.pack("<QhhH", (500 + step) * 100_000, 1000, -500, 27000)
            for step in range(count)
        )
    )


def dataflash_text(count=100):
    lines = ["FMT, 1, 17, ATT, QccC, TimeUS,Roll,Pitch,Yaw"]
    lines += [f"ATT, {(500 + step) * 100_000}, 10.00, -5.00, 270.00" for step in range(count)]
    return "".join(f"{line}\r\n" for line in lines).encode()


def ulog_message(kind, body):
    return struct.pack("<H", len(body)) + kind + body


def ulog(count=100):
    return (
        b"ULog\x01\x12\x35\x01"
        + bytes(8)
        + ulog_message(
            b"F", b"vehicle_attitude:uint64_t timestamp;float[4] q;uint8_t[4] _padding0;"
        )
        + ulog_message(b"A", b"\0\7\0vehicle_attitude")
        + b"".join(
            ulog_message(b"D", struct.pack("<HQ4f", 7, (500 + step) * 100_000, 1, 0, 0, 0))
            for step in range(count)
        )
    )
