"""Sites whose sensors can all be read from the launch point, where flying about brings nothing."""

import math
from dataclasses import replace

import numpy as np

from dronetank.mission.frame import Floats
from dronetank.mission.physics.radio import link_for
from dronetank.mission.planning.area import Area
from dronetank.mission.planning.assembly import sortie_record
from dronetank.mission.planning.draft import Draft
from dronetank.mission.planning.trial import Trial, excess_j, try_route
from dronetank.mission.wording import duration
from dronetank.solver.link import full_power
from dronetank.solver.route import Point, as_route

_HELD_UP_M = 2.0  # an antenna on a pole at the launch point
_AS_GOOD = 0.98  # of the data that a visit would give
_LEAST_HOLD_S = 1


def _links_from(area: Area, height_m: float) -> tuple[Floats, Floats] | None:
    """Each sensor's data a second, and the data that it can send, to this height above home. None if one is unheard."""
    link, sensors = link_for(area.settings), area.sensors(area.roster.full)
    floors = sensors.floors_mw(np.arange(len(sensors)), [0.0, 0.0, height_m], link)
    if np.isfinite(floors[sensors.worth_hearing]).sum() < max(1, area.roster.full.worth_hearing.sum()):
        return None
    per_second, draw_mw = full_power(floors, link)
    return per_second, np.minimum(sensors.waiting, sensors.energy_mj / draw_mw * per_second) * sensors.worth_hearing


def _reading_s(area: Area, per_second: Floats, data: Floats) -> float:
    """Each sensor keeps to its duty, and they share one channel."""
    link = link_for(area.settings)
    own_s = data[data > 0] / per_second[data > 0] + link.connect_slots
    return float(max(own_s.max(), own_s.sum() * (link.duty if link.burst_s > link.duty else 1.0)))


def advice(area: Area) -> str | None:
    """Says so if no flight is needed."""
    if (links := _links_from(area, _HELD_UP_M)) is None:
        return None
    return (
        f"By the radio model every sensor is heard from the launch point, with the drone on the ground. Reading "
        f"them from there takes about {duration(_reading_s(area, *links))} and no battery: try that before you fly."
    )


def hover(area: Area, assumptions: list[str]) -> Draft | None:
    """One flight straight up, for sensors that take turns and that a visit would not speed up. Otherwise None."""
    link, sensors, course = link_for(area.settings), area.sensors(area.roster.full), area.aircraft.course
    links = _links_from(area, course.altitude_m)
    if link.burst_s <= link.duty or links is None:
        return None
    best_per_second, best_draw_mw = full_power(area.floors, link)
    best = np.minimum(sensors.waiting, sensors.energy_mj / best_draw_mw * best_per_second) * sensors.worth_hearing
    most_s = area.aircraft.usable_j / area.aircraft.airframe.power_w[0]
    offered = np.minimum(links[1], links[0] * most_s)
    if (offered < _AS_GOOD * np.minimum(best, best_per_second * most_s)).any():
        return None

    def holding(hold_s: int) -> Trial:
        above = Point(0.0, 0.0, course.altitude_m, 0.0, course.top_speed_m_s)
        route = as_route([above, above._replace(hold_s=hold_s)])
        return try_route(area, route, sensors, route)

    hold_s = math.ceil(min(most_s, _reading_s(area, *links) + 1 / link.duty))
    while hold_s >= _LEAST_HOLD_S and (over_j := excess_j(area, trial := holding(hold_s))) > 0:
        hold_s -= math.ceil(over_j / area.aircraft.airframe.power_w[0])
    if hold_s < _LEAST_HOLD_S or trial.value <= 0:
        return None
    data, spent_mj = np.zeros((2, len(area.roster.full)))
    data[area.near], spent_mj[area.near] = trial.sent.by_sensor(len(sensors), link)
    batteries = 1 if area.settings.sorties == "auto" else area.settings.sorties
    longest_s = area.aircraft.usable_j / np.polyval(area.aircraft.airframe.power_w[::-1], np.linspace(0, 50, 500)).min()
    top_per_second = link.duty * link.bandwidth * math.log2(1 + link.max_snr)
    bound = float(sensors.weight @ np.minimum(sensors.waiting, top_per_second * longest_s * batteries))
    left = area.roster.full.after(data, spent_mj)
    draft = Draft(area.roster, [sortie_record(area, trial)], left, bound, [], [True] * len(data), assumptions)
    return replace(draft, remarks=["The mission only climbs and waits above home, once: a visit would bring no more."])
