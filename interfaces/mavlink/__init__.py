"""MAVLink in and out. Its types stop here."""

from interfaces.mavlink.link import AutopilotLink
from interfaces.mavlink.radar import RADAR_PAYLOAD_TYPE, radar_payloads
from interfaces.mavlink.settings import LinkSettings

__all__ = ["RADAR_PAYLOAD_TYPE", "AutopilotLink", "LinkSettings", "radar_payloads"]
