import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

from avionics.geodesy import GeoPoint, LocalFrame, wrap_angle

WGS84 = Geod(ellps="WGS84")


@given(st.floats(-70, 70), st.floats(-180, 180), st.floats(0, 360), st.floats(1, 100e3))
def test_the_frame_keeps_geodesic_distance_and_direction(latitude, longitude, bearing, distance):
    frame = LocalFrame(GeoPoint(latitude, longitude, 0))
    far_longitude, far_latitude, _ = WGS84.fwd(longitude, latitude, bearing, distance)
    point = GeoPoint(far_latitude, far_longitude, 120)
    position = frame.position(point)
    assert np.hypot(*position[:2]) == pytest.approx(distance, rel=1e-4)
    assert frame.point(position).latitude_deg == pytest.approx(far_latitude, abs=1e-8)

    east, north, _ = frame.position(GeoPoint(far_latitude + 1e-5, far_longitude, 120)) - position
    assert abs(wrap_angle(math.atan2(east, north) + frame.convergence(point))) < 1e-4
