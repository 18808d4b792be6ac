"""Plans for what will arrive over links that are not known exactly.

The search takes the radio model at its word, and spends no second that the model does not need. Here its route, and
the baselines' with their corners eased, get holds for the battery that is left. The one that brings most home wins.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely

from dronetank.mission.contact.fluid import Links, Rates, airtime_s
from dronetank.mission.frame import Floats
from dronetank.mission.planning.copter.day import Outing, taken_by
from dronetank.mission.planning.copter.margin_holds import Filled, Holds, Prospect
from dronetank.mission.planning.copter.methods import Methods
from dronetank.mission.planning.trial import Trial, excess_j, height_error_m, scheduled, try_route
from dronetank.mission.settings import Settings
from dronetank.solver.route import as_route, points
from dronetank.solver.search.course import flesh_out
from dronetank.solver.search.pilot import Pilot
from dronetank.solver.sensors import Sensors

_EASED_BY_SHARES_OF_RANGE = (0.05, 0.15)
_CLOSE_SHARE = 0.96  # of the best estimate: between two such candidates, the quick model decides
_MOST_SENSOR_SECONDS = 60_000  # for that; a larger flight would take it too long
_DRAWS, _SEED = 12, 1_000_033
_FINISHING_WORTH = 0.2  # of the mean sensor's data
_LEAST_TIDY_SHARE = 0.9  # of the search's data: what a candidate must fetch if the radio model is right after all
_MOST_UNSERVED = 60
_ATTEMPTS = 5
_PAD_SHARE_PER_DB, _PAD_S_PER_DB = 0.04, 0.07  # at 6 dB: a quarter more, and 0.4 s at the top rate


def has_margin(settings: Settings) -> bool:
    """The other methods stay as a pilot or the paper would fly them."""
    return settings.method == "joint" and settings.radio.spread_db > 0


def padded(sensors: Sensors, settings: Settings, times: float) -> Sensors:
    """With more data than they hold, so that sorties which are to fetch everything leave time for poor links."""
    radio = settings.radio
    a_second = radio.max_rate_kbps * 125 * radio.duty_cycle_percent / 100
    more = (sensors.waiting > 0) * (_PAD_SHARE_PER_DB * sensors.waiting + _PAD_S_PER_DB * a_second)
    return replace(sensors, waiting=sensors.waiting + times * radio.spread_db * more)


def unpadded(outings: Sequence[Outing], full: Sensors) -> list[Outing]:
    """Flights that were planned for padded sensors, each scheduled for its share of what they really hold."""
    total = taken_by(outings, full)[0]
    real = np.minimum(1.0, full.waiting / np.maximum(total, 1e-300))

    def again(outing: Outing) -> Outing:
        data, spent_mj = outing.taken
        own = outing.area.sensors(replace(full, waiting=data * real, energy_mj=spent_mj))
        trial = scheduled(outing.area, outing.trial, own, math.inf, outing.trial.sent.sensor)
        others = outing.others.items() if len(outings) == 1 else ()
        whole = outing.area.sensors(full)
        return Outing(
            outing.area, trial, {name: scheduled(outing.area, other, whole, math.inf) for name, other in others}
        )

    return [again(outing) for outing in outings]


def with_margins(outings: Sequence[Outing], full: Sensors, keep_all: bool) -> list[Outing]:
    """Each sortie with its holds, given what the others fetch. With `keep_all`, no schedule gets any shorter."""
    taken, changed = taken_by(outings, full), []
    for outing in outings:
        methods = Methods(outing.area, full.after(*np.maximum(0.0, taken - outing.taken)))
        found, *others = (
            replace(trial, value=trial.sent.weighted(methods.sensors.weight))
            for trial in (outing.trial, *(outing.others.values() if len(outings) == 1 else ()))
        )
        least = max([found.value * (1.0 if keep_all else _LEAST_TIDY_SHARE), *(trial.value for trial in others)])
        changed.append(Outing(outing.area, _best(_Margin(methods, found), others, least * (1 - 1e-9)), outing.others))
        taken += changed[-1].taken - outing.taken
    return changed


def _best(margin: "_Margin", others: Sequence[Trial], least: float) -> Trial:
    """The candidate that brings most home, among those that are safe and schedule this much."""
    filled = [holds for sketch in margin.sketches(others) if (holds := margin.fill(sketch, margin.budget_s))]
    filled.sort(key=lambda holds: -holds.merit)
    trials = ((holds, margin.checked(holds)) for holds in filled)
    accepted = ((holds, trial) for holds, trial in trials if trial and trial.value >= least)
    return next(accepted, (None, margin.found))[1]


class _Margin:
    def __init__(self, methods: Methods, found: Trial) -> None:
        area, sensors, settings = methods.area, methods.sensors, methods.area.settings
        self.methods, self.area, self.found = methods, area, found
        self.hold_w = settings.drone.hover_w
        self._pilot = Pilot(methods.problem, np.zeros(0, np.int64), area.airspace.with_detours)
        self.budget_s = self._seconds(found.sketch) - excess_j(area, found) / self.hold_w

        # Sensors that are far from the search's route are for other sorties.
        live = np.flatnonzero(sensors.worth_hearing)
        best_db = Links(settings, sensors[live]).best_db(found.positions)
        served = np.isin(live, found.sent.sensor)
        self._heard = live[np.sort(np.lexsort((-best_db, ~served))[: served.sum() + _MOST_UNSERVED])]
        heard = sensors[self._heard]
        self._links = Links(settings, heard)
        above = np.column_stack([area.spots[self._heard], heard.places_m[:, 2] + settings.flight.altitude_m])
        near_db = np.maximum(self._links.between(np.arange(len(heard)), above), self._links.best_db(found.positions))
        best_rates = Rates(settings).at(near_db)
        sizes = np.minimum(heard.waiting, airtime_s(settings, heard.energy_mj / 1000) * best_rates)
        # A sensor that is emptied needs no second visit, however little it held.
        self._finishing = _FINISHING_WORTH * np.minimum(sizes.mean(), 5 * sizes)
        self._prospect = Prospect(
            settings,
            sizes,
            heard.weight * (1 + self._finishing / np.maximum(sizes, 1e-9)),
            self._links.margins_db,
            lambda sketch: flesh_out(sketch, methods.problem.course),
            self._seconds,
        )

    def _seconds(self, sketch: Floats) -> float:
        return self._pilot.energy(sketch) / self.hold_w

    def sketches(self, others: Sequence[Trial]) -> Iterator[Floats]:
        """The search's own first. Steering cannot hurry a slow leg, so all the others are flown at top speed."""
        seen = set()
        tours = [*(trial.sketch for trial in others), self._over_its_sensors()]
        eased = [self._bare(t, share * self.area.link.range_m) for t in tours for share in _EASED_BY_SHARES_OF_RANGE]
        for sketch in [self.found.sketch, self._bare(self.found.sketch, 1.0), *eased]:
            if sketch.tobytes() not in seen:
                seen.add(sketch.tobytes())
                yield sketch

    def _over_its_sensors(self) -> Floats:
        """The search's route drawn through the sensors that it serves, each where it sends most."""
        sent, spots = self.found.sent, self.area.spots
        slots = np.flatnonzero(sent.data > 0)
        slots = slots[np.argsort(-sent.data[slots], kind="stable")]
        served, first = np.unique(sent.sensor[slots], return_index=True)
        return self._pilot.sketch(spots[served[np.argsort(slots[first])]])

    def _bare(self, sketch: Floats, tolerance_m: float) -> Floats:
        rows, top_m_s = points(sketch), self.methods.problem.course.top_speed_m_s
        line = shapely.LineString([(row.x, row.y, number) for number, row in enumerate(rows)])
        kept = shapely.get_coordinates(line.simplify(tolerance_m, preserve_topology=False), include_z=True)[:, 2]
        numbers = sorted({0, len(rows) - 1, *kept.astype(int).tolist()})
        return self.area.airspace.with_detours(
            as_route(rows[k]._replace(hold_s=0.0, speed_m_s=top_m_s) for k in numbers)
        )

    def fill(self, sketch: Floats, budget_s: float) -> Filled | None:
        """None if it cannot be flown, even without holds."""
        if not len(self._prospect.route(sketch)):
            return None
        return Holds(self._prospect, sketch).fill(budget_s)

    def checked(self, holds: Filled) -> Trial | None:
        """Its flight in the full model, with fewer seconds of holding if it must. None if it is not safe."""
        area, methods, course = self.area, self.methods, self.methods.problem.course
        filled: Filled | None = holds
        for attempt in range(_ATTEMPTS):
            if filled is None or not len(route := flesh_out(filled.sketch, course)):
                break
            trial = try_route(area, route, None, filled.sketch)  # no schedule yet
            if height_error_m(area, trial) > area.settings.flight.terrain_tolerance_m:
                course = course._replace(tolerance_m=course.tolerance_m / 2)
            elif (over_j := excess_j(area, trial)) > 0:
                filled = self.fill(filled.sketch, filled.seconds - (1 + attempt) * math.ceil(over_j / self.hold_w))
            elif area.airspace.breach(trial.xyz[:, :2]):
                break
            else:
                return methods.scheduled(trial)
        return None
