"""Quick plans on made-up sites, exported and audited."""

from contextlib import nullcontext
from unittest import mock

import numpy as np

import dronetank
from dronetank.mission.frame import LocalFrame
from dronetank.mission.planning.job import Job
from dronetank.mission.planning.planner import draft_plan, finish_plan
from dronetank.mission.site import Home
from support.audit import audit

from sites import as_site

LAT, LON = 47.2, 8.9
FRAME = LocalFrame(LAT, LON)
HOME = Home(LAT, LON)
# A radio, a wind and a drone that are exactly as told: the physics of plan.json version 1.
TIDY = {
    "radio": {"connect_s": 0, "spread_db": 0},
    "flight": {"wind_margin_m_s": 0},
    "drone": {"cruise_saving_percent": 17},
}


def tidy(**settings):
    """These settings on top of TIDY."""
    return settings | {name: keys | settings.get(name, {}) for name, keys in TIDY.items()}


def site_at(xy, **columns):
    """Sensors at these metres from HOME. A column is one value for all, or one for each."""
    return as_site(
        np.array(xy, float), "site", LAT, LON, **{k: np.broadcast_to(v, len(xy)) for k, v in columns.items()}
    )


def line(count=8, length_m=800, **columns):
    return site_at([(x, 25 * np.sin(x / 90)) for x in np.linspace(40, length_m, count)], **columns)


def no_forecast():
    """The forecast changes no route, and takes longer than the search of a small site."""
    return mock.patch("dronetank.mission.planning.planner.forecast", return_value=None)


def quick(site, folder=None, homes=(HOME,), terrain=None, zones=(), forecast=False, **settings):
    with nullcontext() if forecast else no_forecast():
        job = Job(site, dronetank.Settings(**{"effort": 0.15} | settings), homes, terrain, zones)
        plan = finish_plan(draft_plan(job))
    if folder:
        dronetank.export(plan, folder)
        audit(folder)
    return plan
