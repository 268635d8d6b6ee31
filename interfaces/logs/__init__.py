"""Flight logs as streams of inputs."""

from interfaces.logs.missions import read_mission
from interfaces.logs.reader import Log, read_log

__all__ = ["Log", "read_log", "read_mission"]
