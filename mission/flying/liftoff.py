"""When a flight really left the ground, against when the model would have."""

import numpy as np

from dronetank.mission.flight import Flight
from dronetank.mission.frame import Floats

CLEAR_OF_GROUND_M = 1.5  # more than a barometer drifts while the motors start
_AT_HOME_LEVEL_M = 3.0
_LONGEST_GAP_S = 2.5  # between the fixes around that height


def ground_m(flight: Flight) -> float | None:
    """The height that the vehicle reported as it stood; None if the record begins in the air."""
    first_m = flight.fixes[0].alt_m
    return first_m if abs(first_m) < _AT_HOME_LEVEL_M else None


def rises_past_s(t_s: Floats, alt_m: Floats, height_m: float) -> float | None:
    """When a track that begins below this height first reaches it; None if it does not."""
    above = np.flatnonzero(alt_m >= height_m)
    if not len(above) or above[0] == 0:
        return None
    step = slice(above[0] - 1, above[0] + 1)
    return float(np.interp(height_m, alt_m[step], t_s[step]))


def late_liftoff_s(flight: Flight, start_s: float, model_t_s: Floats, model_alt_m: Floats) -> float | None:
    """How much later the flight rose than a model track that begins at `start_s`; None if the record cannot tell."""
    t_s, alt_m = np.array([(fix.t_s, fix.alt_m) for fix in flight.fixes]).T
    first = max(0, int(np.searchsorted(t_s, start_s)) - 1)
    t_s, alt_m, stood_m = t_s[first:], alt_m[first:], ground_m(flight)
    if stood_m is None or abs(alt_m[0] - stood_m) > 1:  # flown up by hand before the mission began
        return None
    rose_s = rises_past_s(t_s, alt_m - alt_m[0], CLEAR_OF_GROUND_M)
    due_s = rises_past_s(model_t_s, model_alt_m, CLEAR_OF_GROUND_M)
    if rose_s is None or due_s is None:
        return None
    after = int(np.searchsorted(t_s, rose_s))
    return rose_s - start_s - due_s if t_s[after] - t_s[after - 1] <= _LONGEST_GAP_S else None
