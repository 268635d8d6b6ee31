"""The standard atmosphere, below the tropopause."""

SEA_LEVEL_PRESSURE = 101_325.0  # Pa
_SCALE_HEIGHT = 44_330.77  # m: the temperature at sea level over the lapse rate
_EXPONENT = 5.25588
_TROPOPAUSE = 11_000.0  # m


def pressure_altitude(pressure: float) -> float:
    return float(_SCALE_HEIGHT * (1 - (pressure / SEA_LEVEL_PRESSURE) ** (1 / _EXPONENT)))


def pressure_at(altitude: float) -> float:
    return float(SEA_LEVEL_PRESSURE * max(1 - altitude / _SCALE_HEIGHT, 0.0) ** _EXPONENT)


def density_ratio(altitude: float) -> float:
    return float((1 - min(altitude, _TROPOPAUSE) / _SCALE_HEIGHT) ** (_EXPONENT - 1))
