"""The link model by margin: the decibels by which full power is above the sensitivity."""

import math

import numpy as np

from dronetank.mission.physics.radio import unlimited
from dronetank.solver.arrays import Floats, Ints, formula
from dronetank.solver.link import Link, Values, rate_at_snr, snr_for_rate
from dronetank.solver.sensors import Sensors

UNHEARD_DB = -100.0  # stands for a hill in the way, and for no place at all


def margins_db(sensors: Sensors, who: Ints, xyz: Floats, link: Link) -> Floats:
    """The model's, for sensors by number and places of the drone. The two are broadcast."""
    floors_mw = sensors.floors_mw(who, xyz, unlimited(link))
    margins = link.max_power_mw / link.min_snr / floors_mw
    return 10 * np.log10(np.maximum(margins, 10 ** (UNHEARD_DB / 10)))


@formula
def rate_at(margin_db: Values, link: Link) -> Values:
    """Bytes a second for a sensor that has the channel to itself, its silences included."""
    return link.duty * rate_at_snr(link.min_snr * 10.0 ** (0.1 * margin_db), link)


@formula
def margin_for(rate: float, link: Link) -> float:
    """`rate_at` turned round. The rate must be one that the link has."""
    return 10.0 * math.log10(snr_for_rate(rate / link.duty, link) / link.min_snr)
