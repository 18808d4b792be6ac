"""From a site to a crew's day: the stops, the sorties, the drones and the timetable."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from dronetank.mission.checks.limits import fit_to_vehicle
from dronetank.mission.checks.vehicle import VehicleState
from dronetank.mission.crew.arranging import ON_ROAD, Arranged, Arranger, Layout
from dronetank.mission.crew.drafting import Progress, Task
from dronetank.mission.crew.driving import Straight
from dronetank.mission.crew.launching import Ground, frame_of, home_at, places_of, thinned
from dronetank.mission.crew.remarks import with_remarks
from dronetank.mission.crew.roadside import Roadside
from dronetank.mission.crew.shares import PADS_APART_M
from dronetank.mission.crew.sharing import Sharing, fetches_as_much, tries
from dronetank.mission.crew.stops import Prices, detours_m, fewer_stops, overhead_s
from dronetank.mission.errors import DroneTankError, InputError
from dronetank.mission.plan import Plan
from dronetank.mission.planning.job import Job
from dronetank.mission.planning.planner import INTERRUPTED, draft_plan, finish_plan
from dronetank.mission.settings import Settings
from dronetank.mission.site import Home
from dronetank.mission.wording import duration

# What a second more of flight is taken to cost, in seconds, when stops are merged. At the first
# price they merge only where the sorties hardly change. At the second it may take a battery more.
_FLIGHT_PRICES = (20.0, 1.5)
_BATTERY_S = 1800.0  # fewer stops must save this much of the day for each battery that they add
_SAME_DATA = 0.999  # and they must fetch this share
_WORTH_PLANNING = 0.01  # of the day: stops that would save less are not tried
_FEW_ROUNDS = 3  # with more, an uneven last one matters little, and the sorties stay as they are


def plan_day(
    job: Job,
    on_progress: Callable[[float], None] = lambda _: None,
    vehicle: VehicleState | None = None,
    roadside: Roadside | None = None,
) -> Plan:
    """The finished plan, with a timetable.

    Every layout that fewer drones would have had is tried too, so more never give a longer day.
    """
    settings = job.settings
    crew = settings.crew
    has_road = roadside is not None
    _check(settings, has_road)
    if not settings.conventions.is_real or not job.site.sensors:
        return finish_plan(draft_plan(job, on_progress))
    passes = 1 + len(_FLIGHT_PRICES) * has_road + tries(settings.effort) * (crew.drones - 1)
    progress = Progress(passes, on_progress, settings.time_limit_s or math.inf)
    task = Task(replace(job, settings=_with_batteries(settings, has_road)), progress)
    day = _Day(task, roadside)
    try:
        for drones in range(1, crew.drones + 1):
            day.add_drone(drones)
    except KeyboardInterrupt:
        if not day.options:
            raise
        progress.interrupted = True
    chosen = day.best()
    passed_over = [option for option in day.options if option.plan.drones > chosen.plan.drones]
    plan = with_remarks(chosen, passed_over, has_road)
    given = settings.model_dump(mode="json", exclude_unset=True)
    warnings = list(dict.fromkeys(plan.warnings + [INTERRUPTED] * progress.interrupted))
    inputs = plan.inputs.model_copy(update={"homes": list(job.homes), "settings": given})
    plan = plan.model_copy(update={"inputs": inputs, "warnings": warnings})
    plan = finish_plan(plan, vehicle)
    progress.report(1.0)
    return plan


def _check(settings: Settings, has_road: bool) -> None:
    crew = settings.crew
    if not settings.conventions.is_real and (has_road or crew.drones > 1 or crew.day_hours):
        raise InputError("The paper's model has no road, no day and one drone. Use --model copter.")
    if 0 < len(crew.system_ids) < crew.drones:
        named = f"{len(crew.system_ids)} of the {crew.drones} drones"
        raise InputError(f"system_ids under [crew] names {named}. Give an id for each.")


def _with_batteries(settings: Settings, has_road: bool) -> Settings:
    """Unless the user said how many: all that a day needs, or one for each drone."""
    crew = settings.crew
    is_a_day = has_road or crew.day_hours or crew.packs
    if "sorties" in settings.model_fields_set or not (is_a_day or crew.drones > 1):
        return settings
    return settings.model_copy(update={"sorties": "auto" if is_a_day else crew.drones})


class _Day:
    """The ways to fly a site that have been found so far."""

    def __init__(self, task: Task, roadside: Roadside | None) -> None:
        job = task.job
        homes = job.homes
        self._task = task
        self._has_road = roadside is not None
        sensors = job.site.sensors
        self._frame = roadside.frame if roadside else frame_of(sensors)
        self._driving = roadside.network if roadside else Straight()
        self._ground = Ground(job, self._frame)
        fitted = fit_to_vehicle(job.settings, job.inputs.parameters)[0]
        self._sight_m = fitted.flight.max_distance_m or math.inf
        self._homes = [*homes, *(self._on_road(roadside, bool(homes)) if roadside else [])]
        self._arrangers: list[Arranger] = []
        self._stops_tried = {0, 1}  # how many the site has been shared among
        self.options: list[Arranged] = []  # the first is the best for one drone

    def _on_road(self, roadside: Roadside, has_homes: bool) -> list[Home]:
        places = roadside.places[self._ground.allows(roadside.places)]
        if not len(places) and not has_homes:
            raise DroneTankError(
                "No point of the road within reach of a sensor can be launched from: all are in or "
                "beside a no-fly zone, outside the keep-in area, or off the terrain model. Give "
                "more of the road, or a launch point with --home."
            )
        offered = thinned(places, roadside.sensors_xy, self._sight_m / 2) if len(places) else places
        return [home_at(self._frame, place, ON_ROAD) for place in offered]

    def add_drone(self, drones: int) -> None:
        """Call it with 1, 2, 3 and so on."""
        if drones == 1:
            self._for_one_drone()
            return
        self.options += filter(None, (arranger.for_drones(drones) for arranger in self._arrangers))
        for layout in self._shared(drones):
            self.options += filter(None, [self._arranger(layout).for_drones(drones)])
        progress = self._task.progress
        settings = self._task.settings
        to_come = tries(settings.effort) * (settings.crew.drones - drones)
        progress.done = max(progress.done, progress.passes - to_come)

    def best(self) -> Arranged:
        """The shortest that fetches what one drone does."""
        alone = self.options[0]
        best = alone
        for option in self.options:  # in the order found, so that a drone more can only improve it
            is_enough = fetches_as_much(option.plan, alone.plan)
            if is_enough and option.plan.drones > 1 and option.is_sooner_than(best):
                best = option
        return best

    def _arranger(self, layout: Layout) -> Arranger:
        self._arrangers.append(Arranger(layout, self._frame, self._driving))
        return self._arrangers[-1]

    def _for_one_drone(self) -> None:
        first = self._task.draft(self._homes)
        arranged = self._arranger(Layout.of(first)).for_drones(1)
        if arranged is None:
            raise _day_too_short(first)
        self.options = [arranged]
        for plan in self._with_fewer_stops(arranged) if self._has_road else []:
            other = self._arranger(Layout.of(plan)).for_drones(1)
            if other and _cost(other) < _cost(self.options[0]):
                self.options = [other]

    def _with_fewer_stops(self, start: Arranged) -> Iterator[Plan]:
        first = start.plan
        settings = self._task.settings
        places = places_of(self._frame, self._homes)
        parked = self._frame.to_xy([s.lat for s in first.stops], [s.lon for s in first.stops])
        used = [int(np.hypot(*(places - stop).T).argmin()) for stop in parked]
        longer_m = [detours_m(s, self._frame, places, self._sight_m) for s in first.sorties]
        stop_s = 60 * max(0.0, settings.crew.setup_min - settings.crew.change_min)
        speed_m_s = settings.flight.speed_m_s or settings.navigation.speed_m_s
        for price in _FLIGHT_PRICES:
            prices = Prices(stop_s, 3.6 / settings.crew.drive_km_h, price / speed_m_s)
            stops = fewer_stops(places, used, np.array(longer_m), self._driving, prices)
            saved_s = overhead_s(places[used], self._driving, prices)
            saved_s -= overhead_s(places[stops], self._driving, prices)
            if saved_s < _WORTH_PLANNING * start.total_s or self._task.progress.interrupted:
                continue
            used = stops
            with suppress(DroneTankError):
                plan = self._task.draft([self._homes[stop] for stop in stops])
                if fetches_as_much(plan, first, _SAME_DATA):
                    # Only the first plan was offered all the launch points, and knows their faults.
                    warnings = list(dict.fromkeys([*first.warnings, *plan.warnings]))
                    yield plan.model_copy(update={"warnings": warnings})

    def _shared(self, drones: int) -> Iterator[Layout]:
        """With many stops the drones can take one each, and nothing need be planned again."""
        crew = self._task.settings.crew
        alone = self.options[0].plan
        sharing = Sharing(self._task, alone, self._frame, self._ground)
        rounds = sharing.rounds(drones)
        stops = min(drones * rounds, len(self._homes))
        if rounds <= _FEW_ROUNDS and stops not in self._stops_tried:
            self._stops_tried.add(stops)
            yield from sharing.layouts(stops, self._homes)
        has_few_stops = len(alone.stops) < 2 * drones
        needs_pads = crew.stay_together or (has_few_stops and not self._has_road)
        if needs_pads and crew.pads_within_m >= PADS_APART_M:
            yield from sharing.layouts(drones, None)


def _cost(option: Arranged) -> tuple[int, float]:
    return option.plan.days, option.total_s + _BATTERY_S * len(option.plan.sorties)


def _day_too_short(plan: Plan) -> InputError:
    crew = plan.settings.crew
    needed_s = 60 * crew.setup_min + max(sortie.duration_s for sortie in plan.sorties)
    return InputError(
        f"--day-hours {crew.day_hours:g} is too short: setting up and the longest sortie take "
        f"{duration(needed_s)}. Give {math.ceil(needed_s / 36) / 100:g} or more."
    )
