"""Twelve monthly visits in the quick model: a project, against planning each afresh from the file.

python benchmarks/season.py [FIRST_SEED [SEEDS]]. Seeds from 100 are for tuning, and are not published.
"""

import sys
import tempfile
from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

import dronetank
from dronetank.adapters.fetching.record import RecordWriter, new_id
from dronetank.mission.contact.briefing import Briefings
from dronetank.mission.fetched import Harvested
from dronetank.sitl.trials import fly_once
from dronetank.sitl.worlds import DEAD_DB, world_of

from results import publish
from sites import as_site, curve

VISITS = 12
GAP_DAYS = 30
DIE_BEFORE = (4, 8)  # visits, counted from 1
HOME = (47.2, 8.9)  # in the middle of the site
EFFORT = 0.0


class SeasonSite(NamedTuple):
    """Each takes about two batteries to empty of a month's data, and gets one."""

    name: str
    count: int
    length_m: float
    month_mb: float  # of the mean sensor
    is_line: bool


SITES = (
    SeasonSite("line-20", 20, 5000, 15, True),
    SeasonSite("field-24", 24, 1800, 15, False),
    SeasonSite("heavy-16", 16, 1200, 70, False),
)


class Loggers:
    """The truth. Rates differ, change by a fifth from month to month, and are in no file."""

    def __init__(self, kind, seed):
        rng = np.random.default_rng([20, seed, kind.count])
        if kind.is_line:
            xy = curve(rng, kind.count, kind.length_m, 400.0, 0.7)
        else:
            xy = rng.uniform(0, kind.length_m, (kind.count, 2))
        self.sensors = as_site(xy - xy.mean(axis=0), kind.name, *HOME).sensors
        self.ids = [sensor.id for sensor in self.sensors]
        self.seed = seed
        shares = rng.lognormal(0, 0.7, kind.count)
        month = 1e6 * kind.month_mb * shares / shares.mean()
        self.capacity = np.round(month * rng.uniform(1.5, 5, kind.count), -3)
        self.logs = np.round(month * rng.lognormal(-0.02, 0.2, (VISITS, kind.count)))
        self.dies_before = dict(zip(rng.choice(kind.count, 2, replace=False), DIE_BEFORE, strict=True))
        self.alive = np.ones(kind.count, bool)
        self.held = np.zeros(kind.count)
        self.lost = 0.0
        self.fetched = 0.0
        self.waited = np.zeros(kind.count, int)  # visits since each gave anything
        self.longest_wait = 0

    def write(self, file, data_mb):
        """All that the user knows: the capacities, and one rough amount for all."""
        rows = (
            f"{one.id},{one.lat:.7f},{one.lon:.7f},{data_mb},{capacity / 1e6},overwrite"
            for one, capacity in zip(self.sensors, self.capacity, strict=True)
        )
        file.write_text("\n".join(["id,lat,lon,data_mb,capacity_mb,when_full", *rows]))

    def log_until(self, visit):
        self.alive[[row for row, before in self.dies_before.items() if visit >= before]] = False
        self.held += self.logs[visit - 1] * self.alive
        self.lost += np.maximum(0.0, self.held - self.capacity).sum()
        self.held = np.minimum(self.held, self.capacity)

    def meet(self, plan, visit):
        """A steered flight's contacts. A link keeps its lasting gain, and its fades are new."""
        briefing = Briefings(plan)[1]
        rows = [self.ids.index(sensor.id) for sensor in briefing.sensors]
        world = world_of(plan, briefing.sensors, self.seed, [visit])
        lasting_db = world_of(plan, briefing.sensors, self.seed, [0]).gain_db
        world = world._replace(sizes=self.held[rows][None], gain_db=np.where(self.alive[rows], lasting_db, DEAD_DB))
        contacts = fly_once(plan, briefing, world)
        self.waited += self.alive
        for contact in contacts:
            row = self.ids.index(contact.sensor)
            self.held[row] -= contact.bytes
            self.fetched += contact.bytes
            self.waited[row] *= not contact.bytes
        self.longest_wait = max(self.longest_wait, self.waited.max())
        return contacts


def afresh(loggers, file):
    """The same file gives the same plan every time."""
    plan = dronetank.plan(dronetank.read_site(file), dronetank.Settings(effort=EFFORT), homes=HOME)
    for visit in range(1, VISITS + 1):
        loggers.log_until(visit)
        loggers.meet(plan, visit)


def as_a_project(loggers, file):
    """Returns on which visit after its death each dead sensor was named, and the false alarms."""
    project = dronetank.Project.init(file, file.parent / "project", home=HOME, effort=EFFORT)
    named = dict.fromkeys(loggers.dies_before, VISITS)
    false_alarms = 0
    for visit in range(1, VISITS + 1):
        on = date.today() + timedelta(days=GAP_DAYS * (visit - 1))
        loggers.log_until(visit)
        contacts = loggers.meet(project.plan(on), visit)
        noon = datetime(on.year, on.month, on.day, 12).astimezone()
        flight = Harvested(1, (), id=new_id(), zero_utc=noon, vehicle="real")
        with RecordWriter(project.visit / "collect.tlog", replace(flight, ended=True), print) as record:
            for number, contact in enumerate(contacts, 1):
                record.write(number, contact)
        for row, sensor in enumerate(project.status(on).sensors):
            if sensor.state == "silent" and loggers.alive[row]:
                false_alarms += 1
            elif sensor.state == "silent":
                named[row] = min(named[row], visit - loggers.dies_before[row] + 1)
    return list(named.values()), false_alarms


def compare(kind, seed):
    before = Loggers(kind, seed)
    after = Loggers(kind, seed)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "sensors.csv"
        before.write(file, kind.month_mb)
        afresh(before, file)
        named, false_alarms = as_a_project(after, file)
    row = [
        f"{kind.name}, {seed}",
        f"{before.lost / 1e6:,.0f} / {after.lost / 1e6:,.0f}",
        f"{after.lost / before.lost:.2f}" if before.lost else "-",
        f"{before.fetched / 1e6:,.0f} / {after.fetched / 1e6:,.0f}",
        f"{before.longest_wait} / {after.longest_wait}",
        ", ".join("never" if visit == VISITS else str(visit) for visit in named),
        false_alarms,
    ]
    print(*row, sep=" | ", file=sys.stderr, flush=True)
    return row


def main(first_seed=0, seeds=3):
    rows = [compare(kind, seed) for kind in SITES for seed in range(first_seed, first_seed + seeds)]
    header = [
        "Site, seed",
        "Lost, MB",
        "Ratio",
        "Fetched, MB",
        "Most visits with nothing",
        "Dead named on visit",
        "False alarms",
    ]
    if first_seed == 0:
        publish("twelve", header, rows, "season")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
