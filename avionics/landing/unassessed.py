"""Notices a landing of a kind that is not assessed, so that the silence about it is explained."""

from avionics.inputs import FlightPhase, FlightStatus
from avionics.navigation.belief import OwnShip

_AIRBORNE, _LOW, _CLIMBED_AWAY = 3.0, 15.0, 25.0  # m
_SINKING = 0.3  # m/s


class UnassessedLanding:
    def __init__(self) -> None:
        self.why: str | None = None  # while the aircraft is making one
        self._ground: float | None = None  # the altitude at which it last stood
        self._flown_so: str | None = None  # what the status has said of it, in the air

    def update(self, status: FlightStatus, own: OwnShip | None, runway: float | None) -> None:
        """`runway` is the altitude of the landing point, if there is one."""
        if status.phase is FlightPhase.ON_GROUND:
            # It lasts until take-off, since one on unknown ground shows only by its touchdown.
            self.why, self._flown_so = self._flown_so or self.why, None
            self._ground = own.position.item(2) if own else self._ground
            return
        height = self._height(own, runway) if own else None
        if status.not_assessed is None or status.not_assessed != self._flown_so:
            self.why = self._flown_so = None
        if height is None or abs(height) > _AIRBORNE:  # a pilot who takes over to taxi did not land
            self._flown_so = status.not_assessed
        if own is None or height is None:
            return
        if height > _CLIMBED_AWAY:
            self.why = None
        elif height < _LOW and own.velocity[2] < -_SINKING:
            self.why = self._flown_so

    def _height(self, own: OwnShip, runway: float | None) -> float | None:
        ground = self._ground if runway is None else runway
        return own.height if ground is None else own.position.item(2) - ground
