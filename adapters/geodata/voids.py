"""Finds the zeros of an elevation model that stand for no data, as clipping leaves them."""

import numpy as np
from numpy.typing import NDArray

from dronetank.mission.frame import Floats

_FILLS_M = (0, -1, -99, -100)  # these count as zeros; lower ones are no ground anywhere
SHORE_M = 20.0  # real ground comes down about this far before it meets the sea
_CLIFF_M = 100.0  # a coast that has beaches may also have cliffs, up to this high
_BEACH_SHARE = 0.25  # of the ground round zeros that are the sea


def false_zeros(heights_m: Floats) -> NDArray[np.bool_]:
    """The zeros that high ground ends at."""
    is_zero = np.isin(heights_m, _FILLS_M)
    is_land = ~is_zero & ~np.isnan(heights_m)
    if not is_zero.any() or not (heights_m > SHORE_M).any():
        return np.zeros(heights_m.shape, dtype=bool)
    from scipy import ndimage

    # Resampling blends the last cell with the zeros, so the one behind it counts too.
    behind_m = ndimage.maximum_filter(np.where(is_land, heights_m, -np.inf), 3)
    cells, nearest = ndimage.distance_transform_edt(~is_land, return_indices=True)
    shore_m = behind_m[tuple(nearest)]
    patches, last = ndimage.label(is_zero)
    is_rim = is_zero & (cells < 2)
    rims = np.bincount(patches[is_rim], minlength=last + 1)
    beaches = np.bincount(patches[is_rim & (shore_m <= SHORE_M)], minlength=last + 1)
    is_sea = beaches > _BEACH_SHARE * rims
    return np.asarray(is_zero & (shore_m > np.where(is_sea[patches], _CLIFF_M, SHORE_M)))
