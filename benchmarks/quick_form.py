"""How far the search's quick form is from the quick model, on the routes that the search chose."""

import numpy as np

import dronetank
from dronetank.mission.contact.forecast import expected
from dronetank.mission.planning.copter.day import CopterPlanner
from dronetank.mission.planning.copter.sortie import SortiePlanner
from dronetank.mission.planning.job import Job
from dronetank.mission.site import Site
from dronetank.solver.search.copter.chains import score
from dronetank.solver.search.copter.harvest import FINISH

from results import publish
from rough_sites import ROUGH_SITES

DRAWS = 20
BATTERIES_WH = (45, 70, 140)


def errors(site: Site, plan: dronetank.Plan) -> tuple[float, float]:
    """Of its bytes against the mission's alone, and of its energy against the full model's."""
    sortie = plan.sorties[0]
    day = CopterPlanner(Job(site, plan.settings, [sortie.home]))
    area = day.areas[0]
    problem = SortiePlanner(area, day.table.full, day.radio, None).problem
    problem.targets.table[:, FINISH] = 0.0
    rows = [
        (0.0, 0.0, 0.0),
        *((*area.frame.to_xy(w.lat, w.lon), w.hold_s) for w in sortie.waypoints),
    ]
    speed_m_s = next(item.params[1] for item in sortie.items if item.command == 178)
    quickly = score(np.array([(x, y, 0.0, hold_s, speed_m_s) for x, y, hold_s in rows]), problem)
    data = expected(plan, DRAWS)[False][0].sum(axis=1).mean()
    return (
        quickly.expected * problem.targets.worth / data - 1,
        quickly.told_j / 3600 / sortie.energy - 1,
    )


def main() -> None:
    rows = []
    for battery_wh in BATTERIES_WH:
        settings = dronetank.Settings(drone={"battery_wh": battery_wh})
        sites = [recipe.site() for recipe in ROUGH_SITES]
        percents = 100 * np.array([errors(site, dronetank.plan(site, settings)) for site in sites])
        cells = [f"{e.mean():+.1f} % ({e.min():+.1f} to {e.max():+.1f})" for e in percents.T]
        rows.append([f"{battery_wh} Wh", *cells])
    publish("form", ["Battery", "Bytes", "Energy"], rows, page="search")


if __name__ == "__main__":
    main()
