"""Builds the quick form's targets from the sensors and the link model."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dronetank.solver.arrays import Flags, Floats, Ints, floats
from dronetank.solver.link import Link, connect_mj, full_power, path_floor_mw, rate_at_snr
from dronetank.solver.search.copter import harvest
from dronetank.solver.search.copter.harvest import Targets
from dronetank.solver.sensors import Sensors

_LEVELS_PER_DB = 4  # rows of `rates`: the next has at most 6 % more
_LOWEST_DB = -30  # the margins that `rates` covers, above the receiver's sensitivity
_HIGHEST_DB = 70
_ASIDE_STEPS = 256  # columns of `levels`, over the range
_MOST_HEIGHTS = 64  # its rows, at least a metre apart
_PIECE_RANGES = 0.3  # over so short a piece, the rate at its middle stands for all of it
_CELL_RANGES = 0.2  # the grid's cells: smaller ones list fewer targets that are out of range
_MOST_CELLS_A_SIDE = 200  # keeps the grid of a long site small
_MOST_CROWD = 30  # targets in range of the usual one; more, and neighbours become one target
_GROUP_RANGES = (0.1, 0.15, 0.2, 0.3, 0.45)  # the sizes of such groups that are tried
_KIND_RATIO = 1.2  # in a group, the best second pays up to this many times the worst
_MOST_KINDS = 5  # all that pay worse are one kind

_FINISH_WORTH = 0.1  # of the usual sensor's data: an emptied one needs no second visit
_LEAST_BID = 0.12  # any lower, and a target at the edge of range would take a stop's seconds
_PART_SLOT_S = 0.5  # the end of a contact wastes half a slot, on average

# These were fitted to the quick model, on other sites than the benchmark's.
_LASTING_SHARE = 0.75  # of the spread stays with a link while the drone passes
_POOR_SIGMAS = 2.1  # how far below the usual link the poor one lies
_SHARED_POWER = 0.5  # in a crowd, a poor link makes up for part of its rate with more seconds
_LUCKY_ENERGY = 1.3  # times what its energy sends by the model: the most that is worth planning for
_WASTEFUL_SHARE = 0.85  # of the rate at which its energy just lasts: below, it is seldom called...
_WASTEFUL_PER_DB = 0.15  # ...unless fades make any place a good one now and then
_LEAST_SIGMA = 0.06  # of the log of progress: the form's own error...
_SIGMA_PER_DB = 0.035  # ...and what sizes and links add
_CHOICE_PER_DB = 0.14  # with twice the data that a flight could fetch, it picks the lucky links
_OVERLAPPED = 0.7  # of the time to connect is lost: `collect` connects while another sends
_SOFTNESS_SIGMAS = 1.2  # the less sure a need is, the more a low bid still takes

_WEAK_DB = 14.0  # a canopy, a box or a wrong antenna
# One link may always be weak. That all are is worth insuring against only with the time to wait for
# them. Rows: the seconds left for holds against those usually needed, and the weight of the cover.
_DOUBT = ((2.0, 0.01), (4.0, 0.06))


class Radio(NamedTuple):
    """The link as it is, and how plans treat it."""

    link: Link
    edge_db: float  # plans stay this far above the sensitivity
    spread_db: float
    wake_s: float

    @property
    def range_m(self) -> float:
        """The longest distance that plans count on."""
        return float(self.link.range_m * 10 ** (-0.1 * self.edge_db / self.link.exponent))

    @property
    def at_once(self) -> float:
        """How many sensors fit in each other's silence."""
        return 1 / self.link.duty if self.link.burst_s > self.link.duty else 1.0

    @property
    def contact_s(self) -> float:
        """What a contact costs the channel, beside its data."""
        return self.link.connect_slots + _PART_SLOT_S


def _normal_below(sigmas: Floats) -> Floats:
    return floats([0.5 * math.erfc(-x / math.sqrt(2)) for x in sigmas])


@lru_cache(maxsize=4)
def _rates(radio: Radio) -> Floats:
    link = radio.link
    margins_db = np.arange(_LOWEST_DB, _HIGHEST_DB, 1 / _LEVELS_PER_DB)
    luck = np.linspace(-3, 3, 61)
    bell = np.exp(-0.5 * luck**2) / np.exp(-0.5 * luck**2).sum()

    def mean_rates(lower_db: float, blur_db: float) -> Floats:
        real_db = margins_db[:, None] - lower_db + blur_db * luck
        return floats(link.duty * rate_at_snr(link.min_snr * 10 ** (0.1 * real_db), link) @ bell)

    spread_db = radio.spread_db
    usual = mean_rates(0.0, spread_db)
    lasting_db = _LASTING_SHARE * spread_db
    fading_db = math.sqrt(spread_db**2 - lasting_db**2)
    passing = mean_rates(_POOR_SIGMAS * lasting_db, fading_db) / np.maximum(usual, 1e-300)
    holding = mean_rates(_POOR_SIGMAS * spread_db, spread_db / 3) / np.maximum(usual, 1e-300)
    # The chances that several stops all miss a weak link multiply, so their logarithms add.
    missed = _normal_below((_WEAK_DB - margins_db) / max(fading_db, 1.0))
    cover = -np.log(np.maximum(missed, 1e-9))
    planned = usual * (margins_db >= radio.edge_db - 1 / _LEVELS_PER_DB)
    shared = passing**_SHARED_POWER, holding**_SHARED_POWER
    return floats(np.column_stack([planned, cover, passing, shared[0], holding, shared[1]]))


def _curve(sigma: float, choice: float) -> Floats:
    """For a need that is off by a log-normal factor. `choice` adds to the first seconds."""
    progress = np.linspace(0, harvest.MOST_PROGRESS, 257)
    progress *= 1 + choice * np.maximum(0.0, 1 - progress)
    sigmas = np.log(np.maximum(progress, 1e-300)) / sigma
    emptied = _normal_below(sigmas - sigma / 2)
    data = emptied + progress * _normal_below(-sigmas - sigma / 2)
    return floats(np.column_stack([data, emptied]))


def _levels(floors_mw: Floats, link: Link) -> Ints:
    margins_db = 10 * np.log10(link.max_power_mw / link.min_snr / floors_mw)
    levels = (np.clip(margins_db, _LOWEST_DB, _HIGHEST_DB - 1) - _LOWEST_DB) * _LEVELS_PER_DB
    return np.ascontiguousarray(levels, np.int64)


def _crowd(xy: Floats, range_m: float) -> float:
    """About how many points lie in range of the usual one."""
    cells = np.floor(xy / (1.8 * range_m)) @ [1, 1j]
    counts = np.unique(cells, return_counts=True)[1]
    return float(counts @ counts / len(xy))


def _groups(table: Floats, range_m: float) -> Ints:
    """For each sensor, the number of its target. Those whose seconds pay differently stay apart."""
    xy = table[:, :2]
    pay = table[:, harvest.WORTH] / table[:, harvest.NEED_S]
    kinds = np.floor(np.log(pay / pay.max()) / math.log(_KIND_RATIO) - 1e-9)
    groups = np.arange(len(xy))
    firsts = groups
    for share in _GROUP_RANGES:
        if _crowd(xy[firsts], range_m) <= _MOST_CROWD:
            break
        keys = np.column_stack([np.floor(xy / (share * range_m)), np.maximum(kinds, -_MOST_KINDS)])
        _, firsts, groups = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return groups.ravel()


def _grid(xy: Floats, reach_m: float, cell_m: float) -> tuple[Ints, Ints, int, float, float]:
    """The members, starts, columns and corner of `Targets`."""
    span = math.ceil(reach_m / cell_m) + 1
    corner = xy.min(axis=0) - (span + 1) * cell_m
    columns, rows = ((xy.max(axis=0) - corner) / cell_m).astype(int) + span + 2
    steps = np.arange(-span, span + 1)
    around = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    cells = ((xy - corner) // cell_m).astype(np.int64)[:, None] + around
    gaps_m = np.abs(corner + (cells + 0.5) * cell_m - xy[:, None]) - cell_m / 2
    who, which = np.nonzero(np.linalg.norm(np.maximum(gaps_m, 0.0), axis=2) <= reach_m)
    numbers = cells[who, which] @ [1, columns]
    order = np.argsort(numbers, kind="stable")
    starts = np.searchsorted(numbers[order], np.arange(columns * rows + 1))
    return (
        who[order].astype(np.int64),
        starts.astype(np.int64),
        int(columns),
        float(corner[0]),
        float(corner[1]),
    )


def sendable(sensors: Sensors, best_floors_mw: Floats, link: Link) -> tuple[Floats, Floats]:
    """What each sensor's energy lets it send from its best place, and the seconds that takes."""
    per_second, draw_mj = full_power(best_floors_mw, link)
    airtime_s = np.maximum(0.0, sensors.energy_mj - connect_mj(link)) / draw_mj
    data = np.minimum(sensors.waiting, airtime_s * per_second)
    return data, data / np.maximum(per_second, 1e-300)


def _table(
    sensors: Sensors, best_floors_mw: Floats, radio: Radio, rates: Floats, flight_s: float
) -> Floats:
    """A row for each sensor. REACH_M and the columns after it are those of `harvest`."""
    link = radio.link
    data = np.minimum(sensors.waiting, _LUCKY_ENERGY * sendable(sensors, best_floors_mw, link)[0])
    best = _levels(best_floors_mw, link)
    best_rates = np.maximum(rates[best, harvest.RATE], 1e-300)
    sizes = np.maximum(1e-9, np.minimum(data, 2 * flight_s * best_rates))
    airtime_s = (sensors.energy_mj - connect_mj(link)) / full_power(best_floors_mw, link)[1]
    table = np.zeros((len(sensors), harvest.SKYLINE))
    table[:, :3] = sensors.places_m
    table[:, harvest.REACH_M] = radio.range_m * np.minimum(
        1.0, sensors.loss ** (-1 / link.exponent)
    )
    table[:, harvest.GAIN] = np.round(-10 * np.log10(sensors.loss) * _LEVELS_PER_DB)
    table[:, harvest.SIZE] = sizes
    overlapped_s = _OVERLAPPED * link.connect_slots
    table[:, harvest.CONNECT_S] = overlapped_s if radio.spread_db else radio.contact_s
    table[:, harvest.THRIFTY_RATE] = sizes / airtime_s
    wasteful = max(0.0, _WASTEFUL_SHARE - _WASTEFUL_PER_DB * radio.spread_db)
    table[:, harvest.WASTEFUL_RATE] = wasteful * np.minimum(best_rates, sizes / airtime_s)
    table[:, harvest.AT_ONCE] = 1.0
    table[:, harvest.WORTH] = sensors.weight * sizes
    finish = _FINISH_WORTH * np.median(sizes) * sensors.weight
    table[:, harvest.FINISH] = finish * (sizes >= sensors.waiting)
    least_bids = _LEAST_BID * sensors.weight.min() / sensors.weight
    table[:, harvest.LEAST_BID] = np.maximum(1e-3, least_bids)
    table[:, harvest.NEED_S] = sizes / best_rates + radio.contact_s
    return table


def _grouped(table: Floats, skyline: Floats, groups: Ints, at_once: float) -> Floats:
    counts = np.bincount(groups)
    grouped = floats(np.column_stack([np.bincount(groups, column) for column in table.T]))
    summed = [harvest.SIZE, harvest.CONNECT_S, harvest.WORTH, harvest.FINISH, harvest.NEED_S]
    means = np.delete(np.arange(table.shape[1]), summed)
    grouped[:, means] /= counts[:, None]
    grouped[:, harvest.AT_ONCE] = np.minimum(counts, at_once)
    firsts = np.unique(groups, return_index=True)[1]
    return floats(np.column_stack([grouped, skyline[firsts]]))


def targets_for(
    sensors: Sensors,
    own: Flags,
    best_floors_mw: Floats,
    ups_m: tuple[float, float],
    radio: Radio,
    speed_m_s: float,
    flight_s: float,
) -> Targets:
    """For sensors that all have something to send, and a drone between `ups_m` above them."""
    link = radio.link
    range_m = radio.range_m
    rates = _rates(radio)
    table = _table(sensors, best_floors_mw, radio, rates, flight_s)
    table[:, harvest.OWN] = own
    table = _grouped(table, sensors.skyline, _groups(table, range_m), radio.at_once)
    worth = float(table[:, [harvest.WORTH, harvest.FINISH]].sum())
    table[:, [harvest.WORTH, harvest.FINISH]] /= worth
    passing_m = 0.5 * speed_m_s * table[:, harvest.CONNECT_S].min()
    edge_sq = table[:, harvest.REACH_M] ** 2 - max(0.0, ups_m[0]) ** 2
    table[:, harvest.EDGE_M] = np.maximum(0.0, np.sqrt(np.maximum(0.0, edge_sq)) - passing_m)

    lowest_m, highest_m = np.clip(ups_m, -range_m, range_m)
    up_step_m = max(1.0, (highest_m - lowest_m) / _MOST_HEIGHTS)
    up_m = np.arange(lowest_m, highest_m + up_step_m, up_step_m)[:, None]
    aside_m = np.arange(_ASIDE_STEPS + 2) * range_m / _ASIDE_STEPS
    piece_m = _PIECE_RANGES * range_m
    cell_m = max(_CELL_RANGES * range_m, np.ptp(table[:, :2], axis=0).max() / _MOST_CELLS_A_SIDE)
    sigma = math.hypot(_LEAST_SIGMA, _SIGMA_PER_DB * radio.spread_db)
    need_s = float(table[:, harvest.NEED_S].sum()) / radio.at_once
    return Targets(
        table,
        *_grid(table[:, :2], range_m + piece_m / 2, cell_m),
        cell_m=float(cell_m),
        piece_m=piece_m,
        levels=_levels(floats(path_floor_mw(aside_m**2, up_m, link)), link),
        lowest_up_m=float(lowest_m),
        rows_a_m=float(1 / up_step_m),
        columns_a_m=_ASIDE_STEPS / range_m,
        rates=rates,
        curve=_curve(
            sigma, _CHOICE_PER_DB * radio.spread_db * min(1.0, max(0.0, need_s / flight_s - 1))
        ),
        bid_softness=_SOFTNESS_SIGMAS * sigma,
        at_once=radio.at_once,
        deaf_s=float(math.ceil(radio.wake_s)),
        doubt=_DOUBT[0][1] if radio.spread_db else 0.0,
        need_s=need_s,
        worth=worth,
    )


def with_time_to_wait(targets: Targets, waiting_s: float) -> Targets:
    """For a flight whose battery leaves about this long for holds."""
    if not targets.doubt:  # the radio is known exactly
        return targets
    doubt = np.interp(waiting_s / targets.need_s, *np.transpose(_DOUBT))
    return targets._replace(doubt=float(doubt))


def no_targets() -> Targets:
    """For questions of cost alone."""
    table = np.zeros((0, harvest.SKYLINE))
    none = np.zeros(1, np.int64)
    return Targets(
        table,
        members=none,
        starts=none,
        columns=1,
        west_m=0.0,
        south_m=0.0,
        cell_m=1.0,
        piece_m=1.0,
        levels=none[None],
        lowest_up_m=0.0,
        rows_a_m=1.0,
        columns_a_m=1.0,
        rates=table,
        curve=table,
        bid_softness=0.0,
        at_once=1.0,
        deaf_s=0.0,
        doubt=0.0,
        need_s=1.0,
        worth=0.0,
    )
