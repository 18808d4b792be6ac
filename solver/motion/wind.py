"""The wind triangle."""

import numpy as np

from dronetank.solver.arrays import formula
from dronetank.solver.link import Values


@formula
def ground_speed_m_s(tail_m_s: Values, cross_m_s: Values, airspeed_m_s: Values) -> Values:
    """The speed along a track at this airspeed, with so much wind from behind and from the side.

    >>> float(ground_speed_m_s(-1.0, 3.0, 5.0))
    3.0
    """
    return tail_m_s + np.sqrt(np.maximum(0.0, airspeed_m_s * airspeed_m_s - cross_m_s * cross_m_s))
