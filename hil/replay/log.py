"""A log as ticks of inputs, with the terrain that its plan calls for."""

from hil.loop.log_time import ticks
from hil.replay.overlay import Ticks
from interfaces.logs import Log
from interfaces.profiles import Profile
from interfaces.terrain.survey import TerrainSurvey

_PATIENCE = 6.0  # s, beyond two cycles, that a silence is followed for before it is skipped


def log_ticks(log: Log, settings: Profile) -> Ticks:
    survey, each = TerrainSurvey(settings), ticks(log, _PATIENCE + 2 * settings.period)
    return ((now, survey.update(now, inputs, log.terrain)) for now, inputs in each)
