"""Plans in the paper's model: one flight from the first sensor to the last, within its budget."""

import math
from dataclasses import replace

import numpy as np

from dronetank.mission.errors import DroneTankError, InputError
from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.physics.radio import link_for
from dronetank.mission.plan import MethodResult, Sortie, Waypoint
from dronetank.mission.planning import assumptions
from dronetank.mission.planning.assembly import schedule_record, track_record
from dronetank.mission.planning.job import Job
from dronetank.mission.planning.predicted import mission_items
from dronetank.mission.planning.site_table import SiteTable
from dronetank.mission.planning.solution import Solution
from dronetank.mission.settings import Method, SensorDefaults
from dronetank.mission.site import Home
from dronetank.solver.bound import paper_bound
from dronetank.solver.enumeration import TooManyChoicesError, best_choice
from dronetank.solver.paper import PaperMotion, fly_paper
from dronetank.solver.route import Point, as_route
from dronetank.solver.search.ordering import tour
from dronetank.solver.search.pace import Pace
from dronetank.solver.search.paper.anneal import Problem, Timing, improve
from dronetank.solver.search.paper.pieces import LEGS_PER_PIECE, improve_in_pieces
from dronetank.solver.sensors import Sensors
from dronetank.solver.sents import Transmissions, in_order
from dronetank.solver.uavfp import BudgetTooSmallError, uav_fp

MAX_PAPER_SLOTS = 1_000_000

_CLOCK_ITEM = 4  # after home, take-off, speed and the stop above the first sensor
_STRIDE_RAMPS = 3.5  # the farthest that a move takes a turn
_HEAT_TURNS = 0.1  # a step that wastes this much of a turn's cost is often taken
# Sensors, and each chain's work at an effort of 1. A second does about 3e7.
_WORK = ((1, 1.8e7), (35, 1.8e7), (100, 1.1e8), (1000, 5.5e8))


class PaperPlanner:
    """Its table is in the order in which the sensors are served."""

    def __init__(self, job: Job) -> None:
        self.settings = settings = job.settings
        limits = job.terrain or job.zones or job.keep_in or settings.flight.max_distance_m
        if limits or len(job.homes) > 1 or settings.sorties != 1 or settings.flight.wind_m_s:
            raise InputError(
                "Terrain, zones, limits, wind and several sorties or launch points need "
                "--model copter."
            )
        self.home = job.homes[0] if job.homes else None
        paper = settings.paper
        self.table = table = SiteTable(job.site, SensorDefaults(energy_j=paper.energy_mj / 1000))
        # The paper's sensors lie on the ground, count alike and never run out of data.
        table.height_m = 0 * table.height_m
        table.full = Sensors.of(table.full.places_m, table.full.energy_mj)
        first = table.first()
        self.frame = LocalFrame(table.lat[first], table.lon[first])
        self.order = np.arange(len(table.sensors), dtype=np.int64)
        if not table.is_ordered:
            others = np.delete(self.order, first)
            others_xy = self.frame.to_xy(table.lat[others], table.lon[others])
            table.reorder(np.append(first, others[tour(others_xy, np.zeros(2), closed=False)]))
        self.xy = self.frame.to_xy(table.lat, table.lon)
        self.sensors = replace(table.full, places_m=np.column_stack([self.xy, table.height_m]))
        self.motion = PaperMotion(
            paper.speed_m_s, paper.ramp_m, paper.ramp_s, paper.turn_cost, paper.altitude_m
        )
        heat = _HEAT_TURNS * max(paper.turn_cost, paper.ramp_m)
        timing = Timing(self.motion)
        stride_m = _STRIDE_RAMPS * paper.ramp_m
        self.problem = Problem(
            self.sensors.table(), self.xy, timing, link_for(settings), paper.budget, stride_m, heat
        )

    def _turning_points(self, method: Method) -> Floats:
        paper = self.settings.paper
        problem = self.problem
        try:
            if method == "exhaustive":
                chosen = best_choice(
                    self.sensors, self.motion, problem.link, paper.budget
                ).turning_points
            else:
                energy_mj = self.sensors.energy_mj
                chosen = uav_fp(
                    self.xy,
                    energy_mj,
                    paper.budget,
                    paper.turn_cost,
                    paper.ramp_m,
                    paper.altitude_m,
                )[0]
        except BudgetTooSmallError as error:
            raise DroneTankError(
                f"A budget of {paper.budget:g} is too small: even the straight leg from the first "
                f"sensor to the last needs --budget {math.ceil(100 * error.needed) / 100:.10g}."
            ) from error
        except TooManyChoicesError as error:
            raise InputError(
                f"--method exhaustive would not end: {error}. Use --method joint."
            ) from error
        return as_route(Point(*place) for place in self.xy[chosen])

    def _joint(self, start: Floats, pace: Pace) -> Floats:
        work = self.settings.effort * float(np.interp(len(self.xy), *np.transpose(_WORK)))
        if len(start) < 2:
            return start
        if len(start) > 3 * LEGS_PER_PIECE:
            return improve_in_pieces(self.problem, start, work, self.settings.seed, pace)
        return improve(self.problem, [start], work, [self.settings.seed], pace)

    def _schedule(self, turns: Floats) -> tuple[Floats, Transmissions]:
        positions = fly_paper(turns, self.motion, 1.0, 1.0)[0]
        return positions, in_order(positions, self.sensors, self.problem.link)

    def _record(self, turns: Floats) -> Sortie:
        height_m = self.motion.height_m
        positions, sent = self._schedule(turns)
        _, energy, duration_s = fly_paper(turns, self.motion, 1.0, 1.0)
        lats, lons = self.frame.to_degrees(turns)
        home = self.home or Home(round(self.frame.lat, 7), round(self.frame.lon, 7))
        home_frame = LocalFrame(home.lat, home.lon)
        stops = [(0.0, 0.0), *home_frame.to_xy(lats, lons)]
        route = as_route(Point(x, y, height_m, 1.0, self.motion.speed_m_s) for x, y in stops)
        xyz = np.vstack([[0.0, 0.0, height_m], positions])
        t_s = np.arange(len(xyz), dtype=float)
        flown_m = np.append(0, np.cumsum(np.hypot(*np.diff(xyz[:, :2], axis=0).T)))
        legs_s = [
            fly_paper(turns[k : k + 2], self.motion, 1.0, 1.0)[2] for k in range(len(turns) - 1)
        ]
        below = [self.table.sensor_below(self.order, self.xy, xy) for xy in turns[:, :2]]
        below[0] = self.table.sensors[0].id  # others may stand at the ends too
        below[-1] = self.table.sensors[-1].id
        return Sortie(
            home=home,
            ground_m=0.0,
            items=mission_items(route, home_frame, home.amsl_m or 0.0),
            clock_item=_CLOCK_ITEM,
            item_starts_s=[0.0] * (_CLOCK_ITEM + 1) + np.cumsum(legs_s).round(2).tolist(),
            waypoints=[
                Waypoint(lat=lat, lon=lon, alt_m=height_m, hold_s=1, sensor=sensor)
                for lat, lon, sensor in zip(lats, lons, below, strict=True)
            ],
            duration_s=duration_s,
            energy=energy,
            data=float(sent.data.sum()),
            track=track_record(
                t_s, xyz, 0 * t_s, energy * flown_m / max(flown_m[-1], 1e-9), self.frame
            ),
            schedule=schedule_record(sent, positions, self.sensors.places_m, self.order),
            failsafe_rtl_alt_m=height_m,
            failsafe_crosses=[],
        )

    def plan(self, pace: Pace) -> Solution:
        """Take-off, transit and return are outside the budget."""
        method = self.settings.method
        paper = self.settings.paper
        link = self.problem.link
        if method in ("overfly", "hover"):
            raise InputError(
                f"--method {method} needs --model copter. The paper's has joint, uav-fp and "
                "exhaustive."
            )
        if (
            min(paper.budget, np.hypot(*np.diff(self.xy, axis=0).T).sum()) / paper.speed_m_s
            > MAX_PAPER_SLOTS
        ):
            raise InputError(
                f"{self.table.name}: the flight would take over {MAX_PAPER_SLOTS:,} slots. Split "
                "the site."
            )
        first: Method = "uav-fp" if method == "joint" else method
        routes = {first: self._turning_points(first)}
        if method == "joint":
            routes["joint"] = self._joint(routes["uav-fp"], pace)
        sent = self._schedule(routes[method])[1]
        if not sent.data.any():
            raise DroneTankError(
                f"No sensor is in range: the drone flies {paper.altitude_m:g} m up and the range "
                f"is {paper.range_m:g} m. Use a longer --range or a lower --altitude."
                if self.sensors.energy_mj.any() and paper.range_m <= paper.altitude_m
                else f"{self.table.name}: no sensor in range of the route has any energy, so "
                "there is nothing to fetch."
            )
        left = self.sensors.after(*sent.by_sensor(len(self.xy), link))
        results = []
        for name, turns in routes.items():
            _, energy, duration_s = fly_paper(turns, self.motion, 1.0, 1.0)
            data = self._schedule(turns)[1].data.sum()
            results.append(
                MethodResult(
                    method=name, data=data, weighted=data, duration_s=duration_s, energy=energy
                )
            )
        bound = paper_bound(self.sensors, self.motion, link, paper.budget)
        assumed = assumptions.of_paper(self.table, self.settings)
        return Solution(
            self.table,
            [self._record(routes[method])],
            left,
            bound,
            results,
            [True] * len(self.xy),
            assumed,
        )
