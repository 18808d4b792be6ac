"""Is steering ever worse than none? `collect --steer` in ArduCopter SITL, while things go wrong.

Give `packs`, `stalls` or `mishaps` for one table. The sensors never run out of data, so waiting
goes on for as long as it may.
"""

import itertools
import os
import random
import subprocess
import sys
import tempfile
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np
import shapely
from geopandas import GeoDataFrame
from rig import Bench, Cable, Companion, Flown, addressed, battery, end_tidily

import dronetank
from dronetank.adapters.mavlink.links.wire import mavlink
from dronetank.adapters.mavlink.vehicle import command_message
from dronetank.mission.frame import LocalFrame
from dronetank.mission.items import Command
from dronetank.mission.plan import Plan
from dronetank.mission.site import Sensor, Site
from dronetank.sitl.sensors.field import FETCH_URL, Field

from results import publish, real_arducopter

SPEEDUP = float(os.environ.get("SPEEDUP", "40"))
FRAME = LocalFrame(47.0, 8.0)
PLACES_M = {"first": (0, 90), "second": (130, 110), "third": (140, -10)}
ZONE_M = ((35, 20), (100, 20), (100, 125), (35, 125))  # the route bends round it
BATTERY_WH, MEAN_V = 42.0, 11.1
SLOW_RADIO = {"min_rate_kbps": 20, "max_rate_kbps": 200, "bandwidth_khz": 36}  # small files
RESTING_V = {100: 12.6, 80: 12.01, 62: 11.59, 45: 11.19}  # of the simulator's pack, by percent
MONITORS = {"Current": 4, "Voltage only": 3, "None": 0}  # values of BATT_MONITOR
STALLS_S = (5, 25, 55, 90)
AUTO, BRAKE = 3, 17
PILOT_S = 15.0


@dataclass(frozen=True)
class Case:
    """What is wrong with one flight."""

    steer: bool = True
    percent: int = 100
    monitor: int = 4
    chemistry: str | None = None  # what the plan is told
    restart: bool = False  # killed 3 s into its first hold, and started again
    stall: tuple[int, float] | None = None  # at which of the different commands, from 1, and for how long
    worn: float = 1.0  # the pack's true capacity, over what all are told
    loss: float = 0.0
    pilot: bool = False
    killed: bool = False  # for good, at its first renewal
    wind: tuple[float, float] = (0.0, 0.0)


@dataclass
class Outcome:
    """`left` is the pack's true charge after landing, in percent."""

    flown: Flown
    left: float = 0.0
    commands: list[tuple[int, int]] = field(default_factory=list)  # at which item, naming which
    in_other_modes: int = 0
    off_route_m: float = 0.0
    skipped: int = 0
    said: str = ""
    happened: bool = False  # the mishap was set off


@cache
def short_plan(chemistry: str | None = None) -> Plan:
    sensors = [
        Sensor(name, *map(float, FRAME.to_degrees(xy)), data_mb=0.9, energy_j=1e4) for name, xy in PLACES_M.items()
    ]
    zone = GeoDataFrame(geometry=[shapely.Polygon([FRAME.to_degrees(xy)[::-1] for xy in ZONE_M])], crs=4326)
    drone = {"battery_wh": BATTERY_WH, "hover_power_w": 330, "chemistry": chemistry}
    settings = dronetank.Settings(method="hover", flight={"altitude_m": 12}, drone=drone, radio=SLOW_RADIO)
    return dronetank.plan(Site(tuple(sensors)), settings, homes=[(47.0, 8.0)], no_fly=[zone])


class Meddler:
    """Causes the mishap."""

    def __init__(self, case: Case, bench: Bench, cable: Cable, companion: Companion) -> None:
        self.outcome = Outcome(bench.flown)
        self._case = case
        self._bench = bench
        self._cable = cable
        self._companion = companion
        self._due_s: float | None = None  # when it begins, or ends
        chance = random.Random(0).random
        cable.loses = lambda: chance() < case.loss
        cable.on_command = self._on_command
        bench.on_tick = self._on_tick

    def _on_command(self, item: int) -> None:
        case = self._case
        outcome = self.outcome
        command = outcome.flown.item, item
        outcome.commands += [command] * (command not in outcome.commands)
        outcome.in_other_modes += outcome.flown.mode != AUTO
        if outcome.happened:
            return
        if case.stall and len(outcome.commands) == case.stall[0]:
            self._cable.stall()
            self._due_s = outcome.flown.now_s + case.stall[1]
        elif case.pilot and item == outcome.flown.item:
            self._set_mode(BRAKE)
            self._due_s = outcome.flown.now_s + PILOT_S
        elif case.killed and item == outcome.flown.item:
            self._companion.kill()
        else:
            return
        outcome.happened = True

    def _on_tick(self) -> None:
        case = self._case
        flown = self.outcome.flown
        is_hold = self._bench.plan.sorties[0].items[flown.item].params[0] >= 1
        far = np.hypot(*FRAME.to_xy(*flown.places[-1][:2])) > 50 if case.restart else False
        if far and not self.outcome.happened and is_hold and flown.speed_m_s < 0.5:
            self.outcome.happened = True
            self._due_s = flown.now_s + 3
        if self._due_s is None or flown.now_s < self._due_s:
            return
        self._due_s = None
        self._cable.release()
        if case.pilot:
            self._set_mode(AUTO)
        if case.restart:
            self._cable.restart(self._companion, flown.now_s)

    def _set_mode(self, mode: int) -> None:
        link = self._bench.pilot.link
        link.send(command_message(link, mavlink.MAV_CMD_DO_SET_MODE, 1, mode))


def fly(case: Case, binary: Path, speedup: float = SPEEDUP) -> Outcome:
    plan = short_plan(case.chemistry)
    told_ah = BATTERY_WH / MEAN_V
    parameters = {
        "SIM_BATT_VOLTAGE": RESTING_V[case.percent],
        "BATT_CAPACITY": round(1000 * told_ah),
        "BATT_MONITOR": case.monitor,
        "BATT_LOW_VOLT": 0,  # the vehicle's own alarm would do the guard's work
    }
    with tempfile.TemporaryDirectory() as name, Field(plan, seed=0) as sensors, closing(Cable()) as cable:
        sensors.server.sizes = dict.fromkeys(sensors.server.sizes, 10**9)
        dronetank.export(addressed(plan, sensors), name)
        with battery(
            binary, plan, cable, sensors, speedup, pack_ah=told_ah * case.worn, parameters=parameters, wind=case.wind
        ) as bench:
            words = ["collect", ".", "--connect", cable.link, "--fetch", FETCH_URL, "--sysid", 1]
            companion = Companion(Path(name), *words, *["--steer"] * case.steer)
            try:
                outcome = Meddler(case, bench, cable, companion).outcome
                bench.idle(lambda: "holds the plan's mission" in companion.said)
                bench.fly()
                with suppress(TimeoutError, subprocess.SubprocessError):
                    bench.idle(lambda: companion.process.poll() is not None, 10)
            finally:
                companion.kill()
        outcome.said = companion.said
    outcome.left = case.percent - 100 * outcome.flown.used_mah / (1000 * told_ah * case.worn)
    _judge_track(outcome, plan)
    return outcome


def _judge_track(outcome: Outcome, plan: Plan) -> None:
    """By positions alone: how far from the route's legs it came, and which waypoints it missed, in order."""
    items = plan.sorties[0].items
    corners = np.array([FRAME.to_xy(i.lat, i.lon) for i in items if i.command in (Command.WAYPOINT, Command.LAND)])
    track = FRAME.to_xy(*np.array(outcome.flown.places)[:, :2].T)
    outcome.off_route_m = float(shapely.distance(shapely.linestrings(corners), shapely.points(track)).max())
    for corner in corners:
        near = np.flatnonzero(np.hypot(*(track - corner).T) < 5)
        outcome.skipped += not len(near)
        track = track[near[0] :] if len(near) else track


def _flown(case: Case) -> Outcome:
    outcome = fly(case, real_arducopter())
    print(case, outcome.said, *outcome.flown.texts, sep="\n", file=sys.stderr)
    figures = outcome.flown.seconds, outcome.left, outcome.off_route_m, outcome.skipped, outcome.commands
    print("=", case, *figures, outcome.flown.trouble, file=sys.stderr, flush=True)
    if (case.restart or case.pilot or case.killed) and not outcome.happened:
        sys.exit(f"{case}: this never happened.")
    return outcome


def _cell(outcome: Outcome) -> str:
    return "Falls" if outcome.flown.trouble else f"{outcome.flown.seconds:.0f} s, {outcome.left:.1f} %"


def _keeps_the_rule(steered: Outcome, stored: Outcome) -> bool:
    if steered.flown.trouble:
        return bool(stored.flown.trouble)
    return steered.left >= 25 or (stored.left < 25 and steered.flown.seconds <= stored.flown.seconds)


def packs() -> None:
    rows = []
    for percent in RESTING_V:
        stored = _flown(Case(steer=False, percent=percent))
        for name, monitor in MONITORS.items():
            steered = [_flown(Case(percent=percent, monitor=monitor, restart=again)) for again in (False, True)]
            cells = [_cell(each) for each in (stored, *steered)]
            kept = all(_keeps_the_rule(each, stored) for each in steered)
            rows.append([f"{percent} %", name, *cells, "yes" if kept else "NO"])
    header = ["Pack", "Monitor", "As stored", "Steered", "With a restart", "Rule kept"]
    publish("packs", header, rows, page="transfers")


def stalls() -> None:
    rows = []
    for seconds in STALLS_S:
        each_command = (_flown(Case(stall=(number, seconds))) for number in itertools.count(1))
        flown = list(itertools.takewhile(lambda each: each.happened, each_command))
        farthest = f"{max(each.off_route_m for each in flown):.1f} m"
        rows.append([f"{seconds} s", len(flown), farthest, sum(each.skipped for each in flown)])
    header = ["Stall", "Flights", "Farthest from the route", "Waypoints skipped"]
    publish("stalls", header, rows, page="transfers")


def mishaps() -> None:
    cases = {
        "None, and `chemistry` is set": Case(chemistry="li-ion"),
        "A pack that holds 20 % less than all are told": Case(worn=0.8),
        "20 % of packets lost, both ways": Case(loss=0.2),
        f"The pilot takes over for {PILOT_S:g} s of a hold": Case(pilot=True),
        "`collect` is killed at a renewal": Case(killed=True),
        "An untold wind of 5 m/s from the south-west": Case(wind=(5.0, 225.0)),
    }
    rows = []
    for name, case in cases.items():
        each = _flown(case)
        rows.append([name, f"{each.flown.seconds:.0f} s", each.skipped, each.in_other_modes, f"{each.left:.1f} %"])
    header = ["Mishap", "Flight", "Waypoints skipped", "Commands outside AUTO", "Battery left"]
    publish("mishaps", header, rows, page="transfers")


if __name__ == "__main__":
    end_tidily()
    for table in (packs, stalls, mishaps):
        if table.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            table()
