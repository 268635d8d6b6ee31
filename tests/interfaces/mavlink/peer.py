"""Frames written by pymavlink, which shares no code with our parser or writer."""

from collections import Counter

from pymavlink.dialects.v20 import ardupilotmega as dialect

from interfaces.mavlink import LinkSettings
from interfaces.mavlink.frames import FrameParser
from interfaces.mavlink.telemetry import Telemetry


def frame(name, ids=(1, 1), *, version=2, key=None, stamp=1, **fields):
    """Fields left out are zero."""
    kind = getattr(dialect, f"MAVLink_{name.lower()}_message")
    lengths = dict(zip(kind.ordered_fieldnames, kind.array_lengths, strict=True))
    zeros = {
        field: b"" if type_name == "char" else [0] * lengths[field] if lengths[field] else 0
        for field, type_name in zip(kind.fieldnames, kind.fieldtypes, strict=True)
    }
    sender = dialect.MAVLink(None, *ids)
    sender.signing.secret_key, sender.signing.timestamp = key, stamp
    sender.signing.sign_outgoing = key is not None
    return kind(**zeros | fields).pack(sender, force_mavlink1=version == 1)


def heartbeat(ids=(1, 1), **fields):
    flying_in_auto = {
        "type": 1,
        "autopilot": 3,
        "base_mode": 129,
        "custom_mode": 10,
        "system_status": 4,
    }
    return frame("HEARTBEAT", ids, **flying_in_auto | fields)


def mission(items, ids=(1, 1), **fields):
    """The transfer of (command, latitude, longitude, height above home) items."""
    return frame("MISSION_COUNT", ids, count=len(items), **fields) + b"".join(
        frame(
            "MISSION_ITEM_INT",
            ids,
            seq=seq,
            frame=3,
            command=command,
            x=round(lat * 1e7),
            y=round(lon * 1e7),
            z=z,
            **fields,
        )
        for seq, (command, lat, lon, z) in enumerate(items)
    )


class Listener:
    def __init__(self, **identity):
        self.counters = Counter()
        self.telemetry = Telemetry(LinkSettings(), self.counters, recorded=False)
        self.hear(heartbeat(**identity))

    def hear(self, *frames, at=100.0):
        found = FrameParser(self.counters).feed(b"".join(frames), last=True)
        return [item for _, message in found for item in self.telemetry.translate(at, message)]
