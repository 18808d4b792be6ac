"""Places a layer of zones. One that cannot be placed gets a fault, which counts only in reach."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
import shapely

from dronetank.adapters.geodata.columns.names import Columns
from dronetank.adapters.geodata.layer import Feature, FeatureError, Geometry, Layer
from dronetank.adapters.geodata.positions import locate
from dronetank.mission.errors import InputError

_MOST_FAULTS = 20  # with more, or with more than half, it is the file that is wrong
_WKT_CORNER = re.compile(r"[(,]\s*(-?\d+(?:\.\d+)?) +(-?\d+(?:\.\d+)?)(?=[\s,)])")


def placed(layer: Layer, crs: str | None) -> Layer:
    """The layer in degrees."""
    sound = dict(enumerate(layer.features))
    errors: dict[int, FeatureError] = {}
    while True:
        try:
            rest = replace(layer, features=list(sound.values()))
            whole = locate(rest, Columns(), crs, of_zones=True)
            break
        except FeatureError as error:
            index = next(i for i, feature in sound.items() if feature is error.feature)
            errors[index] = error
            del sound[index]
            if len(errors) > min(_MOST_FAULTS, len(sound)):
                raise next(iter(errors.values())) from None
    features = dict(zip(sound, whole.features, strict=True))
    for index, slip in errors.items():
        corners = _sound_corners(layer, slip.feature, crs)
        features[index] = replace(slip.feature, geometry=corners, fault=slip.problem)
    return replace(whole, features=[features[index] for index in sorted(features)])


def _sound_corners(layer: Layer, feature: Feature, crs: str | None) -> Geometry | None:
    written = _WKT_CORNER.findall(" ".join(map(str, feature.properties.values())))
    drawn = shapely.get_coordinates(feature.geometry)
    xy = np.vstack([drawn, np.array(written, float).reshape(-1, 2)])
    is_finite = np.isfinite(xy).all(axis=1)
    for kept in (is_finite, is_finite & (np.abs(xy) <= (360, 90)).all(axis=1)):
        with suppress(InputError):
            corners = Feature(feature.place, {}, shapely.MultiPoint(xy[kept]))
            alone = replace(layer, features=[corners], notes=[])
            return locate(alone, Columns(), crs).features[0].geometry
    return None
