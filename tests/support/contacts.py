"""Flies `Collector` four times a second along a plan's path, with a hold timer like ArduCopter's."""

import math
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from dronetank.mission.contact.collector import Collector, Moment
from dronetank.mission.contact.path import path_of
from dronetank.mission.flight import Battery, Fix
from dronetank.mission.guard.hold_guard import HoldGuard, Memory
from dronetank.mission.guard.wind import FeltWind
from dronetank.sitl.worlds import RoughSensors
from support.planning import FRAME, line, quick

STEP_S = 0.25


@cache
def stopping_plan(battery_wh=45.0, data_mb=20.0, energy_j=1000.0, **radio):
    """Four sensors along 400 m, with a hold above each."""
    site = line(4, 400, data_mb=data_mb, energy_j=energy_j)
    return quick(site, method="hover", drone={"battery_wh": battery_wh}, radio=radio)


@dataclass
class Flown:
    collector: Collector
    sizes: dict
    got: dict
    spent_wh: float = 0.0
    held_s: float = 0.0
    worst_wh: float = 0.0  # the most that the flight would have used, had the program died at any moment
    orders: list = field(default_factory=list)  # (time, Orders)


def fly(
    plan, steer=True, seed=0, draw=0, sizes=None, dead=(), drain=1.0, lag_s=0.0, lists=False, jitter=0.0, **options
):
    """`drain` is the real power over the model's, and `lag_s` how long a command takes to start."""
    path, world = path_of(plan.sorties[0]), RoughSensors(plan, seed, draw)
    sizes = {s.id: world.size_bytes(s.id) for s in plan.sensors} | (sizes or {})
    flown = Flown(Collector(plan, steer=steer, **options), sizes, dict.fromkeys(sizes, 0.0))
    guard = HoldGuard(path, plan.settings.drone, FeltWind(plan.settings.drone, 0.0, 0.0), Memory())
    guard.pack.memory.full_v = 12.6
    guard.pack.rest(Battery(0.0, 12.6, 0.0, 100))
    stops, started = sorted(path.hold_rows.items()), {}
    t_s, moving_s, timer_s, grown, exits = 0.0, 0.0, None, {}, {}
    while moving_s < path.flown_s[-1]:
        item, row = stops[0] if stops else (len(plan.sorties[0].items) - 1, len(path.xyz) - 1)
        if stops and timer_s is None and moving_s >= path.flown_s[row]:
            timer_s = path.stored_s[row]
        x, y, z = (np.interp(moving_s, path.flown_s, column) for column in path.xyz.T)
        lat, lon = map(float, FRAME.to_degrees([x, y]))
        flown.spent_wh = drain * (np.interp(moving_s, path.flown_s, path.spent_wh) + flown.held_s * path.hold_w / 3600)
        battery_wh = plan.settings.drone.battery_wh
        reading = Battery(t_s, remaining_percent=math.floor(100 - 100 * flown.spent_wh / battery_wh))
        progress_s = moving_s + path.stored_s[:row].sum()
        fix = Fix(t_s, lat, lon, z, item, True, battery=reading)
        guard.update(fix, progress_s, timer_s is not None, None)
        moment = Moment(fix, progress_s, timer_s is not None, guard.spare_s())
        left = {sensor: sizes[sensor] - flown.got[sensor] for sensor in grown if lists and grown[sensor]}
        orders = flown.collector.step(moment, grown, exits, left)
        flown.orders.append((t_s, orders))
        hold = guard.order(orders.awaited)[0] if steer and timer_s is not None else None
        if hold == "renew":
            timer_s = path.stored_s[row]
            all_held_s = flown.held_s + timer_s + path.stored_later_s[row]
            flown.worst_wh = max(flown.worst_wh, drain * (path.spent_wh[-1] + all_held_s * path.hold_w / 3600))
        for sensor in orders.wake:
            world.wake(sensor)
        started = {sensor: started.get(sensor, t_s) for sensor in sorted(orders.fetch)}
        calling = [sensor for sensor, since_s in started.items() if t_s >= since_s + lag_s and sensor not in dead]
        sent = world.step(STEP_S, lat, lon, z, calling)
        burst = 1 + jitter * math.sin(2.1 * t_s)
        grown = {sensor: min(burst * data, sizes[sensor] - flown.got[sensor]) for sensor, data in sent.bytes.items()}
        for sensor, data in grown.items():
            flown.got[sensor] += data
        exits = dict.fromkeys(sent.broken, 18) | {s: 0 for s in grown if flown.got[s] >= sizes[s] - 1e-3}
        t_s += STEP_S
        if timer_s is None:
            moving_s = min(moving_s + STEP_S, path.flown_s[row])
        elif hold == "leave" or timer_s <= 0:
            timer_s, stops = None, stops[1:]
        else:
            timer_s, flown.held_s = timer_s - STEP_S, flown.held_s + STEP_S
    return flown
