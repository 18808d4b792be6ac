"""A schedule for sensors with a duty cycle: each sends a burst, and others use the silence that it then owes."""

import numpy as np

from dronetank.solver.arrays import Floats
from dronetank.solver.link import Link, draw_mw, rate
from dronetank.solver.sensors import Sensors
from dronetank.solver.sents import IDLE, Transmissions

_SLOTS_AT_ONCE = 64


def in_turns(positions: Floats, sensors: Sensors, link: Link) -> Transmissions:
    """Greedy: each slot goes to the best link among those that may send, and then to the one with most waiting.

    After a burst of a seconds the next one starts a / duty later at the earliest, and no sensor is on for more
    than its duty of the whole flight.
    """
    sent = Transmissions(np.full(len(positions), IDLE, np.int64), *np.zeros((3, len(positions))))
    waiting, energy_mj = np.where(sensors.weight > 0, sensors.waiting, 0.0), sensors.energy_mj.copy()
    silent_until, allowed_s = np.zeros(len(sensors)), np.full(len(sensors), link.duty * len(positions))
    lead, everyone, free_from = int(link.connect_slots), np.arange(len(sensors)), 0
    connecting_s = lead * link.duty
    connecting_mj = connecting_s * float(draw_mw(np.array(link.max_power_mw), link))
    for first in range(lead, len(positions), _SLOTS_AT_ONCE):
        floors = sensors.floors_mw(everyone, positions[first - lead : first + _SLOTS_AT_ONCE, None], link)
        for row in range(lead, len(floors)):
            slot = first + row - lead
            ready = (silent_until <= slot - lead) & (waiting > 0) & (energy_mj > connecting_mj)
            ready &= (allowed_s > connecting_s + 1e-9) & np.isfinite(floors[row - lead : row + 1]).all(axis=0)
            if slot - lead < free_from or not ready.any():
                continue
            able = np.flatnonzero(ready)
            power_mw = np.minimum(link.max_power_mw, floors[row, able] * link.max_snr)
            per_second = rate(power_mw, floors[row, able], link)
            best = np.lexsort((waiting[able], (sensors.weight[able] * per_second).astype(np.float32)))[-1]
            i, cost_mw = able[best], float(draw_mw(power_mw, link)[best])
            limits_s = waiting[i] / per_second[best], (energy_mj[i] - connecting_mj) / cost_mw
            airtime_s = min(link.burst_s, allowed_s[i] - connecting_s, *limits_s)
            before = slice(slot - lead, slot)
            sent.sensor[slot - lead : slot + 1] = i
            sent.power_mw[before], sent.airtime_s[before] = link.max_power_mw, link.duty
            sent.power_mw[slot], sent.airtime_s[slot] = power_mw[best], airtime_s
            sent.data[slot] = airtime_s * per_second[best]
            waiting[i] = 0.0 if airtime_s == limits_s[0] else waiting[i] - sent.data[slot]
            energy_mj[i] = 0.0 if airtime_s == limits_s[1] else energy_mj[i] - connecting_mj - airtime_s * cost_mw
            allowed_s[i] -= airtime_s + connecting_s
            silent_until[i], free_from = slot + airtime_s / link.duty - 1e-9, slot + 1
    return sent
