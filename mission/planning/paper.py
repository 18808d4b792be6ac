"""Plans in the paper's model: one flight from the first sensor to the last, within its budget."""

import math

import numpy as np

from dronetank.mission.errors import DroneTankError, InputError
from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.physics.radio import link_for
from dronetank.mission.plan import MethodResult, Sortie, Waypoint
from dronetank.mission.planning import assembly as records
from dronetank.mission.planning.effort import Outcome, search_work
from dronetank.mission.planning.roster import Field
from dronetank.mission.settings import Method, Settings
from dronetank.mission.site import Home
from dronetank.solver.bound import paper_bound
from dronetank.solver.enumeration import TooManyChoicesError, best_choice
from dronetank.solver.motion.scurve import HOLD, SPEED, Z
from dronetank.solver.paper import PaperMotion, fly_paper
from dronetank.solver.schedule.timetable import remaining
from dronetank.solver.search.course import paper_course
from dronetank.solver.search.joint import Pace, Problem, improve
from dronetank.solver.search.ordering import tour
from dronetank.solver.search.pieces import LEGS_PER_PIECE, improve_in_pieces
from dronetank.solver.sents import ENERGY, Transmissions, fill_windows, windows_for
from dronetank.solver.uavfp import BudgetTooSmallError, uav_fp

MAX_PAPER_SLOTS = 1_000_000

_CLOCK_ITEM = 4  # after home, take-off, speed and the stop above the first sensor
_STRIDE_RAMPS = 3.5
_HEAT_TURNS = 0.1
_LEAST_WORK = 1.8e7


def _sketch(xy: Floats) -> Floats:
    return np.column_stack([xy, np.zeros((len(xy), SPEED - 1))])


class PaperPlanner:
    """Puts the field in the order in which its sensors are served."""

    def __init__(self, field: Field, settings: Settings) -> None:
        self.field, self.settings, paper = field, settings, settings.paper
        first = field.first()
        self.frame = LocalFrame(field.lat[first], field.lon[first])
        self.order = np.arange(len(field.sensors), dtype=np.int64)
        if not field.is_ordered:
            others = np.delete(self.order, first)
            others_xy = self.frame.to_xy(field.lat[others], field.lon[others])
            field.reorder(np.append(first, others[tour(others_xy, np.zeros(2), closed=False)]))
        self.xy, self.sensors = self.frame.to_xy(field.lat, field.lon), field.table.copy()
        self.sensors[:, :2] = self.xy
        self.motion = PaperMotion(paper.speed_m_s, paper.ramp_m, paper.ramp_s, paper.turn_cost, paper.altitude_m)
        heat = _HEAT_TURNS * max(paper.turn_cost, paper.ramp_m)
        course, stride_m = paper_course(self.motion), _STRIDE_RAMPS * paper.ramp_m
        self.problem = Problem(self.sensors, self.xy, course, link_for(settings), paper.budget, stride_m, heat)

    def _turning_points(self, method: Method) -> Floats:
        paper, problem = self.settings.paper, self.problem
        try:
            if method == "exhaustive":
                chosen = best_choice(self.xy, self.sensors, problem.course, problem.link, paper.budget).turning_points
            else:
                energy_mj = self.sensors[:, ENERGY]
                chosen = uav_fp(self.xy, energy_mj, paper.budget, paper.turn_cost, paper.ramp_m, paper.altitude_m)[0]
        except BudgetTooSmallError as error:
            raise DroneTankError(
                f"A budget of {paper.budget:g} is too small: even the straight leg from the first sensor to the "
                f"last needs --budget {math.ceil(100 * error.needed) / 100:.10g}."
            ) from error
        except TooManyChoicesError as error:
            raise InputError(f"--method exhaustive would not end: {error}. Use --method joint.") from error
        return _sketch(self.xy[chosen])

    def _joint(self, start: Floats, pace: Pace) -> Floats:
        work = self.settings.effort * max(_LEAST_WORK, search_work(len(self.xy)))
        if len(start) < 2:
            return start
        if len(start) > 3 * LEGS_PER_PIECE:
            return improve_in_pieces(self.problem, start, work, self.settings.seed, pace)
        return improve(self.problem, [start], work, [self.settings.seed], pace)

    def _schedule(self, sketch: Floats) -> tuple[Floats, Transmissions]:
        positions, link = fly_paper(sketch, self.motion, 1.0, 1.0)[0], self.problem.link
        owner = windows_for(positions, self.sensors, self.order, link)
        return positions, fill_windows(positions, self.sensors, owner, link)

    def _record(self, sketch: Floats, home: Home | None) -> Sortie:
        height_m, (positions, sent) = self.motion.height_m, self._schedule(sketch)
        _, energy, duration_s = fly_paper(sketch, self.motion, 1.0, 1.0)
        lats, lons = self.frame.to_degrees(sketch)
        home = home or Home(round(self.frame.lat, 7), round(self.frame.lon, 7))
        home_frame = LocalFrame(home.lat, home.lon)
        route = _sketch(np.vstack([[0.0, 0.0], home_frame.to_xy(lats, lons)]))
        route[:, Z], route[:, HOLD], route[:, SPEED] = height_m, 1.0, self.motion.speed_m_s
        xyz = np.vstack([[0.0, 0.0, height_m], positions])
        t_s, flown_m = (
            np.arange(len(xyz), dtype=float),
            np.append(0, np.cumsum(np.hypot(*np.diff(xyz[:, :2], axis=0).T))),
        )
        legs_s = [fly_paper(sketch[k : k + 2], self.motion, 1.0, 1.0)[2] for k in range(len(sketch) - 1)]
        ends = {0: 0, len(sketch) - 1: -1}  # others may stand at the same place
        return Sortie(
            home=home,
            ground_m=0.0,
            items=records.mission_items(route, home_frame, home.amsl_m or 0.0),
            clock_item=_CLOCK_ITEM,
            item_starts_s=[0.0] * (_CLOCK_ITEM + 1) + np.cumsum(legs_s).round(2).tolist(),
            waypoints=[
                Waypoint(
                    lat=lats[k],
                    lon=lons[k],
                    alt_m=height_m,
                    hold_s=1,
                    sensor=self.field.sensors[ends[k]].id
                    if k in ends
                    else self.field.sensor_below(self.xy, *sketch[k, :2]),
                )
                for k in range(len(sketch))
            ],
            duration_s=duration_s,
            energy=energy,
            data=float(sent.data.sum()),
            track=records.track_record(t_s, xyz, 0 * t_s, energy * flown_m / max(flown_m[-1], 1e-9), self.frame),
            schedule=records.schedule_record(sent, positions, self.sensors, self.order),
            failsafe_rtl_alt_m=height_m,
            failsafe_crosses=[],
        )

    def plan(self, home: Home | None, pace: Pace) -> Outcome:
        """Take-off, transit and return are outside the budget."""
        method, paper, link = self.settings.method, self.settings.paper, self.problem.link
        if method in ("overfly", "hover"):
            raise InputError(f"--method {method} needs --model copter. The paper's has joint, uav-fp and exhaustive.")
        if min(paper.budget, np.hypot(*np.diff(self.xy, axis=0).T).sum()) / paper.speed_m_s > MAX_PAPER_SLOTS:
            raise InputError(
                f"{self.field.name}: the flight would take over {MAX_PAPER_SLOTS:,} slots. Split the site."
            )
        first: Method = "uav-fp" if method == "joint" else method
        sketches = {first: self._turning_points(first)}
        if method == "joint":
            sketches["joint"] = self._joint(sketches["uav-fp"], pace)
        sent = self._schedule(sketches[method])[1]
        if not sent.data.any():
            raise DroneTankError(
                f"No sensor is in range: the drone flies {paper.altitude_m:g} m up and the range is "
                f"{paper.range_m:g} m. Use a longer --range or a lower --altitude."
                if self.sensors[:, ENERGY].any() and paper.range_m <= paper.altitude_m
                else f"{self.field.name}: no sensor in range of the route has any energy, so there is nothing to fetch."
            )
        self.field.table = remaining(self.sensors, sent, link)
        results = []
        for name, sketch in sketches.items():
            data, (_, energy, duration_s) = (
                self._schedule(sketch)[1].data.sum(),
                fly_paper(sketch, self.motion, 1.0, 1.0),
            )
            results.append(MethodResult(method=name, data=data, weighted=data, duration_s=duration_s, energy=energy))
        bound = paper_bound(self.sensors, self.motion, link, paper.budget)
        return Outcome([self._record(sketches[method], home)], bound, results, [True] * len(self.xy))
