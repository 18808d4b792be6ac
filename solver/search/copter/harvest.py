"""The quick form's second half: the data and the emptied sensors to expect of a route.

The route is cut into pieces. The seconds of each are shared, like a fluid, among the targets that
it hears, and make progress: 1 is just enough to empty a target. Progress is counted twice, for a
usual link and for a poor one, and a smooth curve turns it into expected bytes and the chance to be
emptied. A third count is cover: minus the logarithm of the chance that no stop hears the target if
its link turns out weak. Steering can wait only at a stop.

A target's share follows its bid, which falls while it gets more than it needs. With the bids held
still, each stretch adds its own progress, so a move needs to look only at what it changes.
"""

import math
from typing import NamedTuple

from dronetank.solver.arrays import Floats, Ints
from dronetank.solver.compiled import inlined, lean
from dronetank.solver.motion.scurve import HOLD, SPEED, X, Y, Z
from dronetank.solver.search.copter.costs import Costs, fastest_m_s, flying_s, lost_at_s
from dronetank.solver.search.copter.space import Space, lay_leg
from dronetank.solver.sensors import BEARINGS, OPEN_SKY, is_hidden

# A target is a sensor, or several that stand close together. Its columns are x, y, z and these:
REACH_M = 3  # the longest distance at which a plan counts on it
GAIN = 4  # of its link against the radio model, in rows of `rates`
SIZE = 5  # bytes that it can send
CONNECT_S = 6  # what its contacts cost the channel
THRIFTY_RATE = 7  # below this rate, its energy would not last for SIZE
AT_ONCE = 8  # how many of its sensors can send together
WORTH = 9  # of all its data
FINISH = 10  # on top, once it is empty
OWN = 11  # 1 if this sortie is meant to empty it, and 0 if another is
LEAST_BID = 12
NEED_S = 13  # to empty it from its best place
EDGE_M = 14  # a pass this far aside still makes a contact
WASTEFUL_RATE = 15  # a slower link would waste its energy
SKYLINE = 16

# Columns of `Ledger.now`. PACED is the usual progress times the rate at which it is made.
USUAL, POOR, COVER, PACED, BID = range(5)
# Columns of `rates`. The next four are a poor link's rate against the usual one: on its own and
# in a crowd, whose luck evens out; in passing and at a hold, where a fade does not pass.
RATE, COVER_ADDED, PASSING_ALONE, PASSING_SHARED, HOLDING_ALONE, HOLDING_SHARED = range(6)
MOST_PROGRESS = 4.0  # where the curve ends; more changes nothing
ENOUGH = 1.15  # progress at which the schedule surely empties a target

POOR_CHANCE = 0.15  # the weight of the poor link
_MOST_USEFUL = 6.0  # progress from one piece; beyond it, even a poor link needs no more seconds
_FRESH_M = 35.0  # from the waypoint before; fades are forgotten over 12 to 40 m
_POINT_M = 1e-3  # half the length of the piece that stands for a waypoint
_LEAST_S = 0.5  # at a waypoint, or left over: fewer seconds are not worth sharing out
_SHARPNESS = 8  # an offer that is 10 % higher gets twice the seconds
_EVEN_BID = 0.6  # with progress 1, about this share of further seconds still brings data
_MOST_BID_STEP = 1.2  # a factor; larger steps would overshoot
_TARGET, _LEVEL, _SPEED, _HEARD_S, _OFFER, _TAKEN_S = range(6)  # columns of `Ledger.crowd`


class Targets(NamedTuple):
    """All that the quick form knows of the sensors and the radio."""

    table: Floats
    members: Ints  # the targets that can be heard from each cell of a grid, cell after cell
    starts: Ints  # where each cell's members begin
    columns: int
    west_m: float
    south_m: float
    cell_m: float
    piece_m: float
    levels: Ints  # [height, distance aside]: the row of `rates` for a link as modelled
    lowest_up_m: float
    rows_a_m: float
    columns_a_m: float
    rates: Floats
    curve: Floats  # by progress: the share of the data to expect, and the chance to be emptied
    bid_softness: float  # how much more than it needs a target takes at a low bid
    at_once: float  # sensors with a duty cycle can send in each other's silence
    deaf_s: float  # from the start of the take-off, while sensors wake
    doubt: float  # the weight of the cover
    need_s: float  # to fetch everything over links as modelled
    worth: float  # the weighted bytes of which all WORTH and FINISH are shares
    owed: float = 0.0  # what is lost by leaving out one of its own targets


class Ledger(NamedTuple):
    """A route's progress, and the change that a move would make. It is changed in place."""

    now: Floats
    change: Floats
    changed: Ints  # how many targets have a change, and then their numbers
    crowd: Floats  # scratch for one piece
    leg: Floats  # scratch for one leg
    work: Floats  # one number: how much has been looked at


@inlined
def cell_at(targets: Targets, x: float, y: float) -> int:
    """-1 outside the grid."""
    column = (x - targets.west_m) / targets.cell_m
    row = (y - targets.south_m) / targets.cell_m
    rows = (len(targets.starts) - 1) // targets.columns
    if not (0.0 <= column < targets.columns and 0.0 <= row < rows):
        return -1
    return int(row) * targets.columns + int(column)


@inlined
def _list_heard(
    targets: Targets,
    ledger: Ledger,
    middle: tuple[float, float, float],
    heading: tuple[float, float],
    half_m: float,
    seconds: float,
) -> int:
    """Fill the crowd with the targets that a piece hears, and count them."""
    cell = cell_at(targets, middle[X], middle[Y])
    if cell < 0:
        return 0
    table = targets.table
    crowd = ledger.crowd
    rings = (table.shape[1] - SKYLINE) // BEARINGS
    seconds_a_m = seconds / (2.0 * half_m)
    count = 0
    ledger.work[0] += 2 + targets.starts[cell + 1] - targets.starts[cell]
    for member in range(targets.starts[cell], targets.starts[cell + 1]):
        i = targets.members[member]
        dx = table[i, X] - middle[X]
        dy = table[i, Y] - middle[Y]
        up_m = middle[Z] - table[i, Z]
        along_m = dx * heading[X] + dy * heading[Y]
        aside_sq = (dx * heading[Y] - dy * heading[X]) ** 2
        chord_m = math.sqrt(max(0.0, table[i, REACH_M] ** 2 - aside_sq - up_m * up_m))
        from_m = max(along_m - chord_m, -half_m)
        to_m = min(along_m + chord_m, half_m)
        if to_m <= from_m:
            continue
        is_hilly = rings > 0 and table[i, SKYLINE] != OPEN_SKY
        if is_hilly and is_hidden(-dx, -dy, up_m, table[i], SKYLINE, rings):
            continue
        flat_m = math.sqrt(aside_sq + (0.5 * (from_m + to_m) - along_m) ** 2)
        height = int(0.5 + (up_m - targets.lowest_up_m) * targets.rows_a_m)
        height = min(len(targets.levels) - 1, max(0, height))
        level = targets.levels[height, int(flat_m * targets.columns_a_m)] + int(table[i, GAIN])
        level = min(len(targets.rates) - 1, max(0, level))
        rate = targets.rates[level, RATE]
        if rate < table[i, WASTEFUL_RATE]:  # it is seldom called then, to save its energy
            rate *= (rate / table[i, WASTEFUL_RATE]) ** 4
        speed = rate / (table[i, SIZE] + table[i, CONNECT_S] * rate)
        offer = speed * ledger.now[i, BID] * (table[i, WORTH] + table[i, FINISH])
        crowd[count, _TARGET] = i
        crowd[count, _LEVEL] = level
        crowd[count, _SPEED] = speed
        crowd[count, _HEARD_S] = seconds_a_m * (to_m - from_m) * table[i, AT_ONCE]
        crowd[count, _OFFER] = offer**_SHARPNESS
        crowd[count, _TAKEN_S] = 0.0
        count += speed > 0.0
    return count


@inlined
def _share_out(crowd: Floats, count: int, seconds: float) -> None:
    """By the offers. What a target cannot use goes to the others, once."""
    for _ in range(2):
        offers = 1e-300
        for k in range(count):
            offers += crowd[k, _OFFER]
        per_offer = seconds / offers
        seconds = 0.0
        for k in range(count):
            taken_s = crowd[k, _TAKEN_S] + per_offer * crowd[k, _OFFER]
            most_s = min(crowd[k, _HEARD_S], _MOST_USEFUL / crowd[k, _SPEED])
            seconds += max(0.0, taken_s - most_s)
            crowd[k, _OFFER] *= taken_s < most_s
            crowd[k, _TAKEN_S] = min(taken_s, most_s)
        if seconds < _LEAST_S:
            break


@lean
def _add_piece(
    targets: Targets,
    ledger: Ledger,
    middle: tuple[float, float, float],
    heading: tuple[float, float],
    half_m: float,
    seconds: float,
    stop: float,
    sign: float,
) -> None:
    """`stop` is 0 in passing; else how much of a fresh chance the stop gives a weak link."""
    if seconds <= (_LEAST_S if half_m == _POINT_M else 0.0):
        return
    crowd = ledger.crowd
    change = ledger.change
    count = _list_heard(targets, ledger, middle, heading, half_m, seconds)
    _share_out(crowd, count, seconds * targets.at_once)
    ledger.work[0] += 2 * count
    alone = HOLDING_ALONE if stop > 0.0 else PASSING_ALONE
    for k in range(count):
        i = int(crowd[k, _TARGET])
        level = int(crowd[k, _LEVEL])
        if change[i, BID] == 0.0:  # that column marks those that are listed
            change[i, BID] = 1.0
            ledger.changed[0] += 1
            ledger.changed[ledger.changed[0]] = i
        poor_s = crowd[k, _HEARD_S] * targets.rates[level, alone]
        poor_s = min(poor_s, crowd[k, _TAKEN_S] * targets.rates[level, alone + 1])
        progress = sign * crowd[k, _SPEED] * crowd[k, _TAKEN_S]
        change[i, USUAL] += progress
        change[i, PACED] += progress * targets.rates[level, RATE]
        change[i, POOR] += sign * crowd[k, _SPEED] * poor_s
        change[i, COVER] += sign * stop * targets.rates[level, COVER_ADDED]


@inlined
def _freshness(path: Floats, order: Ints, k: int) -> float:
    """Two stops close together meet the same fade, and are no better than one."""
    if k <= 1:
        return 1.0
    dx = path[order[k], X] - path[order[k - 1], X]
    dy = path[order[k], Y] - path[order[k - 1], Y]
    return min(1.0, (dx * dx + dy * dy + 1e-9) / _FRESH_M**2)


@lean
def add_progress(
    path: Floats,
    order: Ints,
    first: int,
    last: int,
    targets: Targets,
    costs: Costs,
    space: Space,
    sign: float,
    ledger: Ledger,
) -> None:
    """Add a stretch to the ledger's change, or take it out. Waking needs the whole route."""
    leg = ledger.leg
    deaf_s = targets.deaf_s if first == 0 else 0.0
    count = 0
    for k in range(first, last + 1):
        here = max(0, count - 1)  # the last waypoint ends the leg before it
        if k < last:
            count = lay_leg(path, order[k], order[k + 1], space, leg)
            here = 0
        seconds = path[order[k], HOLD] + lost_at_s(path, order, k, costs)
        seconds += costs.takeoff_s * (k == 0) + costs.landing_s * (k == len(order) - 1)
        place = leg[here, X], leg[here, Y], leg[here, Z]
        stop = _freshness(path, order, k) if path[order[k], HOLD] > 0.0 else 0.0
        _add_piece(targets, ledger, place, (1.0, 0.0), _POINT_M, seconds - deaf_s, stop, sign)
        deaf_s = max(0.0, deaf_s - seconds)
        for p in range(1, count if k < last else 0):
            dx = leg[p, X] - leg[p - 1, X]
            dy = leg[p, Y] - leg[p - 1, Y]
            rise_m = leg[p, Z] - leg[p - 1, Z]
            length_m = math.sqrt(dx * dx + dy * dy) + 1e-9
            pieces = 1 + int(length_m / targets.piece_m)
            speed_m_s = min(path[0, SPEED], fastest_m_s(dx, dy, costs.winds, 0))
            seconds = flying_s(length_m, rise_m, speed_m_s, costs.limits) / pieces
            heading = dx / length_m, dy / length_m
            half_m = 0.5 * length_m / pieces
            for piece in range(pieces if length_m > 1e-3 else 0):
                back = 1.0 - (piece + 0.5) / pieces
                place = leg[p, X] - back * dx, leg[p, Y] - back * dy, leg[p, Z] - back * rise_m
                _add_piece(targets, ledger, place, heading, half_m, seconds - deaf_s, 0.0, sign)
                deaf_s = max(0.0, deaf_s - seconds)


@inlined
def _on_curve(targets: Targets, i: int, progress: float) -> float:
    curve = targets.curve
    at = (len(curve) - 1) * min(1.0 - 1e-9, max(0.0, progress / MOST_PROGRESS))
    row = int(at)
    data = curve[row, 0] + (at - row) * (curve[row + 1, 0] - curve[row, 0])
    emptied = curve[row, 1] + (at - row) * (curve[row + 1, 1] - curve[row, 1])
    return float(targets.table[i, WORTH] * data + targets.table[i, FINISH] * emptied)


@lean
def gains(targets: Targets, ledger: Ledger) -> tuple[float, float, float]:
    """What the change adds: to the expected worth, to what is paid of `owed`, and to the cover."""
    table = targets.table
    expected = 0.0
    paid = 0.0
    covered = 0.0
    ledger.work[0] += 2 * ledger.changed[0]
    for k in range(1, ledger.changed[0] + 1):
        i = ledger.changed[k]
        for after in range(2):
            sign = 2.0 * after - 1.0
            usual = ledger.now[i, USUAL] + after * ledger.change[i, USUAL]
            poor = ledger.now[i, POOR] + after * ledger.change[i, POOR]
            cover = ledger.now[i, COVER] + after * ledger.change[i, COVER]
            paced = ledger.now[i, PACED] + after * ledger.change[i, PACED]
            # The share of its seconds that its energy lasts for. A poor link takes no more.
            lasts = paced / ((max(0.0, usual) + 1e-6) ** 2 * table[i, THRIFTY_RATE])
            lasts = min(1.0, lasts)
            expected += sign * (1.0 - POOR_CHANCE) * _on_curve(targets, i, lasts * usual)
            expected += sign * POOR_CHANCE * _on_curve(targets, i, lasts * poor)
            paid += sign * targets.owed * table[i, OWN] * min(1.0, usual / ENOUGH)
            covered -= sign * (table[i, WORTH] + table[i, FINISH]) * math.exp(-cover)
    return expected, paid, covered


@lean
def close_change(ledger: Ledger, kept: float) -> None:
    """Book the change (1) or drop it (0)."""
    for k in range(1, ledger.changed[0] + 1):
        i = ledger.changed[k]
        for column in range(BID):
            ledger.now[i, column] += kept * ledger.change[i, column]
            ledger.change[i, column] = 0.0
        ledger.change[i, BID] = 0.0
    ledger.changed[0] = 0


@lean
def bid_again(targets: Targets, ledger: Ledger) -> None:
    """Move each bid towards the one that gets what the target needs, and clear the progress."""
    now = ledger.now
    for i in range(len(now)):
        wanted = (_EVEN_BID / now[i, BID]) ** targets.bid_softness
        got = max(1e-9, (1.0 - POOR_CHANCE) * now[i, USUAL] + POOR_CHANCE * now[i, POOR])
        step = min(_MOST_BID_STEP, max(1.0 / _MOST_BID_STEP, (wanted / got) ** (1 / _SHARPNESS)))
        now[i, BID] = min(1.0, max(targets.table[i, LEAST_BID], now[i, BID] * step))
        for column in range(BID):
            now[i, column] = 0.0
