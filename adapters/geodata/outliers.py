"""Finds sensors that lie so far from the others that their position is probably mistyped."""

from collections.abc import Sequence

import numpy as np
import shapely

from dronetank.adapters.geodata.layer import listed
from dronetank.mission.errors import InputError
from dronetank.mission.frame import Floats, LocalFrame

REFUSED_BEYOND_M = 100_000.0
NOTED_BEYOND_M = 2_000.0
_USUAL_TIMES = 20  # far also means this many times what is usual for the site


def check_outliers(source: str, places: Sequence[str], lat: Floats, lon: Floats) -> list[str]:
    """Refuse what can only be a slip, and return a note on what may be meant."""
    middle = np.lexsort((lon, lat))[len(lat) // 2]  # a real sensor: means fail at the date line
    frame = LocalFrame(lat[middle], lon[middle])
    xy = frame.to_xy(lat, lon)
    from_middle_m, gap_m = np.hypot(*xy.T), _gaps_m(xy)
    # Several rows with the same slip are near each other, so the gaps alone would miss them.
    site_m = max(NOTED_BEYOND_M, _USUAL_TIMES * _lower_median(from_middle_m))
    far = (from_middle_m > site_m) | (gap_m > max(NOTED_BEYOND_M, _USUAL_TIMES * _lower_median(gap_m)))
    slips = {
        "Its latitude and longitude look swapped.": (lon, lat),
        "Its latitude seems to have the wrong sign.": (-lat, lon),
        "Its longitude seems to have the wrong sign.": (lat, -lon),
    }
    causes = np.full(len(lat), "", dtype=object)
    for cause, (other_lat, other_lon) in slips.items():
        mended_m = np.hypot(*frame.to_xy(other_lat, other_lon).T)
        causes[far & (mended_m < np.minimum(site_m, from_middle_m / _USUAL_TIMES))] = cause
    causes[far & (lat == 0) & (lon == 0)] = "0, 0 is what a GPS gives without a fix."
    refused = np.flatnonzero((causes != "") | (gap_m > REFUSED_BEYOND_M))
    if refused.size:
        i = refused[np.argmax(from_middle_m[refused])]
        raise InputError(
            f"{source}, {places[i]}: latitude {lat[i]:.10g}, longitude {lon[i]:.10g} is far from the others, "
            f"{from_middle_m[i] / 1000:,.0f} km from {places[middle]}. "
            f"{causes[i] or 'If the numbers are not degrees, pass --crs.'} Correct it, or plan it separately."
        )
    if not far.any():
        return []
    return [
        f"far from the other sensors, by up to {from_middle_m[far].max() / 1000:,.1f} km: "
        f"{listed([places[i] for i in np.flatnonzero(far).tolist()])}. Check the position."
    ]


def _gaps_m(xy: Floats) -> Floats:
    """From each point to the nearest that is not at the same place; 0 if there is none."""
    distinct, index = np.unique(xy, axis=0, return_inverse=True)
    points = shapely.points(distinct)
    (found, _), metres = shapely.STRtree(points).query_nearest(
        points, exclusive=True, all_matches=False, return_distance=True
    )
    gaps_m = np.zeros(len(distinct))
    gaps_m[found] = metres
    return gaps_m[index.ravel()]


def _lower_median(values: Floats) -> float:
    return float(np.quantile(values, 0.5, method="lower"))
