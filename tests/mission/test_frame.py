"""The local frame against geodesics."""

import numpy as np
import pytest
from pyproj import Geod

from dronetank.mission.frame import LocalFrame


@pytest.mark.parametrize(("lat", "lon"), [(90, 0), (-89.999, 77), (0, 180), (-17, -179.999), (60, 6), (31.9, 118.8)])
def test_true_to_scale_at_the_poles_the_date_line_and_utm_borders(lat, lon):
    frame, xy = LocalFrame(lat, lon), np.random.default_rng(1).uniform(-5000, 5000, (50, 2))
    lats, lons = frame.to_degrees(xy)
    true_m = Geod(ellps="WGS84").inv(lons[1:], lats[1:], lons[:-1], lats[:-1])[2]
    assert np.hypot(*np.diff(xy, axis=0).T) == pytest.approx(true_m, rel=1e-6)
    assert frame.to_xy(lats, lons) == pytest.approx(xy, abs=1e-5)
