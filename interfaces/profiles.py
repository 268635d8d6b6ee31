"""Profiles: TOML files that describe an aircraft, its sensors and its thresholds."""

from typing import Literal

from avionics.assessment import ProcessorSettings
from interfaces.configuration import load_configuration
from interfaces.mavlink.settings import LinkSettings


class Profile(ProcessorSettings):
    format: Literal[1] = 1
    name: str
    link: LinkSettings = LinkSettings()


def load_profile(name_or_path: str) -> Profile:
    """A built-in profile by its name, or a file. Raises InputError."""
    return load_configuration(Profile, "profile", name_or_path)
