"""Plans in the copter model: one sortie after another, each on what the earlier ones leave."""

import math
import time
from collections.abc import Sequence

import numpy as np

from dronetank.mission.errors import DroneTankError, InputError
from dronetank.mission.field import Field
from dronetank.mission.frame import Floats
from dronetank.mission.launch import MAX_SLOTS, Flown, Launch
from dronetank.mission.methods import Methods
from dronetank.mission.outcome import Outcome, search_work
from dronetank.mission.plan import MethodResult, Sortie
from dronetank.mission.settings import MAX_SORTIES, Method, Settings
from dronetank.mission.site import Home, Terrain, Zone
from dronetank.solver.bound import best_floors, bound_by_time, most_slots, sortie_bound
from dronetank.solver.joint import Pace
from dronetank.solver.link import draw_mw, floors_mw, rate
from dronetank.solver.sents import ENERGY, WAITING, WEIGHT
from dronetank.solver.timetable import by_sensor, remaining

_BASELINES: tuple[Method, ...] = ("uav-fp", "overfly", "hover")
_MOST_HOMES_TRIED = 4
_LEAST_WORK = 3e7
_NEIGHBOURS_URGENCY = 0.3  # of sensors that are nearer another launch point
_CRUMB = 1e-6  # of a sensor's data: not worth a flight


def _check_settings(field: Field, settings: Settings, has_terrain: bool) -> None:
    rules, tallest = settings.flight, int(field.height_m.argmax())
    least_m = (
        field.height_m[tallest] + rules.clearance_m + (rules.terrain_tolerance_m if has_terrain else 0.0)
    )
    if rules.altitude_m < least_m:
        tolerance = f" and the terrain tolerance {rules.terrain_tolerance_m:g} m" if has_terrain else ""
        raise DroneTankError(
            f"An altitude of {rules.altitude_m:g} m is too low: sensor {field.sensors[tallest].id} stands "
            f"{field.height_m[tallest]:g} m high, the clearance is {rules.clearance_m:g} m{tolerance}. "
            f"Use --altitude {math.ceil(least_m)} or more."
        )
    if (hover_s := 3600 * settings.drone.usable_wh / settings.drone.hover_w) > MAX_SLOTS:
        raise InputError(
            f"This battery would hover for {hover_s / 3600:.1f} hours, and a sortie is limited to {MAX_SLOTS:,} "
            "one-second slots. Check --battery-wh (watt-hours, not mAh) and the hover power."
        )


class Campaign:
    """All sorties of one plan."""

    def __init__(
        self,
        field: Field,
        settings: Settings,
        homes: Sequence[Home],
        terrain: Terrain | None,
        zones: Sequence[Zone],
    ) -> None:
        _check_settings(field, settings, terrain is not None)
        self.field, self.settings = field, settings
        self.launches = [Launch(home, field, settings, terrain, zones) for home in homes]
        count = len(field.sensors)
        # For each sensor: its nearest launch point, how far that is, and its best rate and draw from the air.
        self.base, self.trip_m = np.zeros(count, int), np.full(count, math.inf)
        self.per_second, self.draw_mw = np.zeros(count), np.ones(count)
        for number, launch in enumerate(self.launches):
            trip_m = np.hypot(*launch.spots.T)
            nearer = (trip_m < self.trip_m[launch.near]) & (launch.audible > 0)
            offsets = np.column_stack(
                [launch.spots - launch.places[:, :2], launch.course.altitude_m - field.height_m[launch.near]]
            )
            floors = floors_mw(offsets[nearer], launch.link)
            power_mw = np.minimum(launch.link.max_power_mw, floors * launch.link.max_snr)
            own = launch.near[nearer]
            self.base[own], self.trip_m[own] = number, trip_m[nearer]
            self.per_second[own] = rate(power_mw, floors, launch.link) * launch.link.duty
            self.draw_mw[own] = draw_mw(power_mw, launch.link) * launch.link.duty
        self.range_m = self.launches[0].range_m
        self.in_reach = self.trip_m <= self.range_m + self.launches[0].link.range_m

    def _sendable(self) -> Floats:
        """About how much each sensor could still send, given all the time it needs."""
        table = self.field.table
        data = np.minimum(table[:, WAITING], table[:, ENERGY] / self.draw_mw * self.per_second)
        worth_it = self.in_reach & (table[:, WEIGHT] > 0) & (data > _CRUMB * self.field.at_first[:, WAITING])
        return np.where(worth_it, data, 0.0)

    def _far_share(self) -> Floats:
        """The share of a battery that is left at each sensor after the way there and back."""
        return np.clip(1 - self.trip_m / max(self.range_m, 1.0), 0.05, 1.0)

    def batteries_needed(self) -> float:
        """A rough count, for pacing the search."""
        launch = self.launches[0]
        sortie_s = max(1.0, launch.budget_j - launch.course.vertical_j) / launch.airframe.power_w[0]
        seconds = self._sendable() / np.maximum(self.per_second, 1e-300)
        by_base = np.bincount(self.base, seconds / np.sqrt(self._far_share()) / sortie_s)
        return float(np.ceil(by_base).sum())

    def _to_clear_all(self, exhausted: set[int]) -> list[Methods]:
        """Finish one launch point before the next, far sensors first: near ones are cheap to fetch later."""
        sendable = self._sendable()
        for number, launch in enumerate(self.launches):
            own = self.base[launch.near] == number
            if number not in exhausted and sendable[launch.near][own].any():
                priority = np.maximum(self.field.table[launch.near, WEIGHT], 1e-300)
                urgency = np.where(own, 1.0, _NEIGHBOURS_URGENCY) / self._far_share()[launch.near] / priority
                return [Methods(launch, urgency)]
        return []

    def _to_collect_most(self, exhausted: set[int]) -> list[Methods]:
        """The few launch points with most to fetch nearby."""
        worth = self._sendable() * self.field.table[:, WEIGHT]
        promise = {
            number: float(
                worth[launch.near]
                @ np.clip(1 - np.hypot(*launch.spots.T) / (launch.range_m + launch.link.range_m), 0, 1)
            )
            for number, launch in enumerate(self.launches)
            if number not in exhausted
        }
        best = sorted(
            (number for number in promise if promise[number] > 0), key=lambda number: -promise[number]
        )
        return [Methods(self.launches[number]) for number in best[:_MOST_HOMES_TRIED]]

    def _one_sortie(
        self, options: list[Methods], work: float, number: int, pace: Pace
    ) -> tuple[Launch, dict[Method, Flown]]:
        """The flights of the chosen method and of those it starts from, at the best of these launch points."""
        method = self.settings.method
        tried = []
        for methods in options:
            flights = {
                name: methods.baseline(name) for name in (_BASELINES if method == "joint" else [method])
            }
            tried.append(
                (methods, {name: flown for name, flown in flights.items() if flown and flown.value > 0})
            )
        methods, found = max(
            tried, key=lambda pair: max((f.rank() for f in pair[1].values()), default=(0.0, 0.0, 0))
        )
        if method == "joint" and (
            flown := methods.joint(list(found.values()), work, [self.settings.seed, number], pace)
        ):
            found["joint"] = flown
        return methods.launch, found

    def _fly_out(self, most: int, clear_all: bool, pace: Pace) -> tuple[list[Sortie], list[MethodResult]]:
        """Plan up to `most` sorties, from full sensors."""
        self.field.table[:] = self.field.at_first
        expected = max(1.0, min(most, self.batteries_needed()))
        heard = max(len(launch.near) for launch in self.launches) if most == 1 else int(self.in_reach.sum())
        work = self.settings.effort * max(_LEAST_WORK, search_work(heard, expected) / expected)
        sorties: list[Sortie] = []
        results: list[MethodResult] = []
        exhausted: set[int] = set()
        while len(sorties) < most and (
            options := (self._to_clear_all if clear_all else self._to_collect_most)(exhausted)
        ):
            done, left = len(sorties), max(1.0, min(most - len(sorties), self.batteries_needed()))
            share = Pace(
                time.monotonic() + (pace.deadline - time.monotonic()) / left,
                lambda part, done=done, left=left: pace.on_progress((done + part) / (done + left)),  # type: ignore[misc]
                pace.interrupted,
            )
            launch, flights = self._one_sortie(options, work, done, share)
            pace.interrupted = share.interrupted
            share.on_progress(1.0)
            flown, sensors = flights.get(self.settings.method), launch.sensors()
            before = self._sendable().sum()
            if flown is None or flown.sent.data.sum() <= _CRUMB * before:
                exhausted.update(self.launches.index(methods.launch) for methods in options)
                continue
            sorties.append(launch.record(flown))
            results = [_result(name, flight, sensors, launch) for name, flight in flights.items()]
            self.field.table[launch.near] = remaining(sensors, flown.sent, launch.link)
        return sorties, results if len(sorties) == 1 else []

    def _collected(self) -> float:
        return float(
            (self.field.at_first[:, WAITING] - self.field.table[:, WAITING]) @ self.field.table[:, WEIGHT]
        )

    def _bound(self, batteries: int) -> float:
        self.field.table, left = self.field.at_first.copy(), self.field.table
        floors, slots = np.full(len(left), math.inf), 0.0
        one_sortie = 0.0 if batteries <= 2 * _MOST_HOMES_TRIED or len(self.launches) == 1 else math.inf
        for launch in self.launches:
            envelope = launch.envelope()
            found = best_floors(np.hypot(*launch.places[:, :2].T), envelope, launch.link)
            floors[launch.near], slots = np.minimum(floors[launch.near], found), most_slots(envelope)
            if math.isfinite(one_sortie):
                one_sortie = max(one_sortie, sortie_bound(launch.sensors(), envelope, launch.link))
        bound = min(
            batteries * one_sortie,
            bound_by_time(self.field.table, floors, self.launches[0].link, batteries * slots),
        )
        self.field.table = left
        return bound

    def _refusal(self) -> DroneTankError:
        """Why no flight collects anything."""
        table, drone, rules = self.field.at_first, self.settings.drone, self.settings.flight
        if not (table[:, ENERGY : WEIGHT + 1].min(axis=1) > 0).any():
            return DroneTankError(
                f"{self.field.name}: no sensor has data, energy and a priority above 0, so there is nothing to fetch."
            )
        reach_m = self.launches[0].link.range_m
        options = [methods for launch in self.launches if len((methods := Methods(launch)).live)]
        if not options and all(len(launch.near) == len(table) for launch in self.launches):
            return DroneTankError(
                f"No sensor is in radio range, which is {reach_m:.0f} m at best, from {rules.altitude_m:g} m up"
                f"{' and outside the no-fly zones' if self.launches[0].airspace.zones else ''}. "
                "Try a lower --altitude or another --radio."
            )
        needed_wh = min((methods.least_battery_wh() for methods in options), default=math.inf)
        if needed_wh <= drone.battery_wh or math.isinf(needed_wh):
            return DroneTankError(
                f"No flight of up to {rules.max_items} mission items reaches a sensor that has anything to send. "
                "Launch nearer with --home, use a larger --battery-wh, or raise --max-items."
            )
        return DroneTankError(
            f"A battery of {drone.battery_wh:g} Wh is too small: with {drone.reserve_percent:g} % in reserve, the "
            f"nearest sensor and back takes --battery-wh {math.ceil(10 * needed_wh) / 10:g}. "
            f"It is {self.trip_m.min():,.0f} m from the launch point (--home)."
        )

    def plan(self, pace: Pace) -> Outcome:
        """As many sorties as the settings allow and the sensors need."""
        most = MAX_SORTIES if self.settings.sorties == "auto" else self.settings.sorties
        sorties, results = self._fly_out(most, self.settings.sorties == "auto", pace)
        if not sorties:
            raise self._refusal()
        # Greedy sorties leave the far sensors for last. With batteries for nearly all, the other way may do better.
        if self.settings.sorties != "auto" and most > 1 and 0 < self.batteries_needed() <= max(1, most / 2):
            greedy, left = self._collected(), self.field.table.copy()
            other = self._fly_out(most, True, pace)
            if self._collected() > greedy:
                sorties, results = other
            else:
                self.field.table = left
        batteries = len(sorties) if self.settings.sorties == "auto" else most
        more = self.batteries_needed() if len(sorties) == most else 0
        return Outcome(
            sorties, self._bound(batteries), results, self.in_reach.tolist(), more_batteries=round(more)
        )


def _result(method: Method, flown: Flown, sensors: Floats, launch: Launch) -> MethodResult:
    data = by_sensor(flown.sent, sensors, launch.link)[0]
    return MethodResult(
        method=method,
        data=data.sum(),
        weighted=data @ sensors[:, WEIGHT],
        duration_s=flown.prediction.duration_s,
        energy=flown.prediction.energy_wh,
    )
