"""Races chains of annealing from several sketches, polishes the best, and fits its schedule to the true flight."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dronetank.solver.compiled import Floats, Ints
from dronetank.solver.search.fine.anneal import (
    ONLY_SCHEDULE,
    STEP_DRAWS,
    Climate,
    Flight,
    afresh,
    anneal,
    first_flight,
    scheduled,
)
from dronetank.solver.search.fine.contacts import POWER, STEADY, Scratch
from dronetank.solver.search.joint import ENERGY_COST, Effort, Problem, Stage, race, utility
from dronetank.solver.search.slots import COLUMNS, LASTS, OWNER, SPAN, TIME, UNHEARD_M
from dronetank.solver.sensors import WAITING, WEIGHT
from dronetank.solver.sents import IDLE

_EXPLORING = (Stage(4, 0.4, 1.0, 0.2), Stage(2, 0.6, 0.4, 0.08))
# With few sensors a chain settles soon, and which sensors it visits matters most.
_FEW_SENSORS, _EXPLORING_FEW = 35, (Stage(6, 0.36, 1.2, 0.25), Stage(4, 0.28, 0.7, 0.15), Stage(2, 0.36, 0.35, 0.08))
_COOLING, _SETTLING = Stage(2, 1.0, 0.08, 0.02), Stage(2, 1.0, 0.02, 0.005)
_COOLING_SHARE = 0.65  # of the polishing

_ROUND_WORK = 1.5e6  # a few hundred steps
_LEAST_STEP_WORK = 600
_PRICE_DRIFT = 25.0  # the most that the log of the price could move in one stage...
_MOST_DRIFT_A_WORK = 6e-7  # ...unless that has too few steps for the route to follow
# At a high price a chain may give up a long trip, and not find it again. It is put back if it has lost this share of
# its promise; or the smaller share, and leaves some of the budget unused.
_COLLAPSED, _SLIPPED, _UNUSED = 0.25, 0.02, 0.04
_TWIN_SHARE = 0.97  # of its promise, for a chain that serves the same sensors as a better one
_STRICTNESS = 2.0, 30.0  # at first, and at most: a route should shed its last joules where they buy least
_SLIGHTLY_OVER = 1.01  # of the budget: a route is then only trimmed
_NEAR_BUDGET = 0.97  # beyond this share, the budget itself holds the last steps in, and not its price
_FIRST_TRIES = 8
_FITTING_WORK = 2000  # for each slot
_SATED_SHARE = 0.4
_SAMPLING_S = 0.05  # of hovering: by this much the energy may change when the slots are laid afresh


@dataclass(frozen=True)
class Chain:
    """Where a chain is, and the best flight within the budget that it has met."""

    now: Flight
    best: Flight | None
    peak: Flight  # the most promising, which may be a little over budget
    price: float
    most_value: float
    floor: float  # the weighted data of the best start
    strictness: float = _STRICTNESS[0]


def _chains(problem: Problem, flights: Sequence[Flight | None]) -> list[Chain]:
    flown = [flight for flight in flights if flight and flight.value > 0]
    floor = max((flight.value for flight in flown if _fits(problem, flight)), default=1e-300)
    chains = [Chain(flight, None, flight, 0.5 * flight.value / problem.budget, 0.0, floor) for flight in flown]
    return _ranked(problem, [_at(problem, chain, chain.now) for chain in chains])


def begin(problem: Problem, sketches: Sequence[Floats]) -> list[Chain]:
    """A chain for each sketch that can be flown and fetches anything, the most promising first."""
    noises, none = np.linspace(0.4, 0.9, _FIRST_TRIES), np.zeros((0, COLUMNS))
    powers_mw = np.full(len(problem.sensors), problem.link.max_power_mw)
    return _chains(problem, [first_flight(sketch, none, powers_mw, problem, noises) for sketch in sketches])


def _fits(problem: Problem, flight: Flight) -> bool:
    return bool(flight.cost_j <= problem.budget + _SAMPLING_S * problem.course.airframe.power_w[0])


def _merit(problem: Problem, chain: Chain) -> float:
    if chain.best is None:
        return -math.inf
    return utility(chain.best.value, chain.floor) - ENERGY_COST * chain.best.value * chain.best.cost_j / problem.budget


def _promise(problem: Problem, flight: Flight) -> float:
    load = flight.cost_j / problem.budget
    return flight.value * (1 - ENERGY_COST * load) / max(1.0, load)


def _ranked(problem: Problem, chains: list[Chain]) -> list[Chain]:
    """The most promising first. Which sensors are served hardly changes later, so other choices get a chance."""
    seen, scored = set[bytes](), []
    for chain in sorted(chains, key=lambda chain: -_promise(problem, chain.now)):
        served = np.unique(np.append(chain.now.slots[:, OWNER], IDLE)).tobytes()
        scored.append((_promise(problem, chain.now) * (_TWIN_SHARE if served in seen else 1.0), chain))
        seen.add(served)
    return [chain for _, chain in sorted(scored, key=lambda pair: -pair[0])]


def _at(problem: Problem, chain: Chain, now: Flight) -> Chain:
    lost = 1 - _promise(problem, now) / _promise(problem, chain.peak)
    moved = replace(chain, now=now, peak=chain.peak if lost > 0 else now)
    if _fits(problem, now):
        moved = max(moved, replace(moved, best=now), key=lambda chain: _merit(problem, chain))
    if lost > _COLLAPSED or (lost > _SLIPPED and now.cost_j < (1 - _UNUSED) * problem.budget):
        return replace(moved, now=chain.peak, price=chain.price / 2)
    return moved


def _race(problem: Problem, chains: list[Chain], stages: Sequence[Stage], strict: bool, effort: Effort) -> Chain:
    """The most promising chain, with the best flight of all. If `strict`, no step goes over budget."""

    def advance(chain: Chain, random: np.random.Generator, heat: float, work: float, share: float) -> Chain:
        now, draws = chain.now, random.random((2 + int(work / _LEAST_STEP_WORK), STEP_DRAWS))
        drift = 0.0 if strict else min(_PRICE_DRIFT * share, work * _MOST_DRIFT_A_WORK)
        start_value = chain.floor * strict
        climate = Climate(heat * problem.heat, chain.price, drift, chain.most_value, start_value, chain.strictness)
        ledger, scratch = now.ledger.copy(), Scratch.for_slots(2 * len(now.slots) + 500)
        layout, slots, price, most = anneal(now._replace(ledger=ledger), problem, climate, draws, work, scratch)
        now = afresh(layout, slots, ledger[:, POWER], problem, np.array([STEADY]))
        if strict and not _fits(problem, now):
            chain = replace(chain, strictness=min(_STRICTNESS[1], 2.5 * chain.strictness))
        return _at(problem, replace(chain, price=price, most_value=most), now)

    raced = race(chains, stages, advance, lambda chains: _ranked(problem, chains), _ROUND_WORK, effort)
    return replace(raced[0], best=max([*chains, *raced], key=lambda chain: _merit(problem, chain)).best)


def explore(problem: Problem, chains: list[Chain], effort: Effort) -> Chain:
    """The hot part of the search. It is brief if a start fetches everything, and only energy is left to save."""
    if chains[0].floor >= (1 - 1e-9) * (problem.sensors[:, WAITING] @ problem.sensors[:, WEIGHT]):
        effort = effort._replace(work=_SATED_SHARE * effort.work)
    return _race(problem, chains, _EXPLORING_FEW if len(problem.sensors) <= _FEW_SENSORS else _EXPLORING, False, effort)


def polish(problem: Problem, chain: Chain, effort: Effort, repairing: bool) -> Chain | None:
    """Cool a chain down, and bring it within the budget. The problem may differ a little from the one that it knows."""
    known = [chain.best] if repairing and chain.best else [chain.now, *([chain.best] if chain.best else [])]
    steady = np.array([STEADY, STEADY + 0.1])
    flights = [first_flight(old.layout.sketch, old.slots, old.ledger[:, POWER], problem, steady) for old in known]
    if not (chains := [replace(new, price=chain.price) for new in _chains(problem, flights)]):
        return None
    cooled = chains[0]
    if not repairing or cooled.now.cost_j > _SLIGHTLY_OVER * problem.budget:
        cooled = _race(problem, chains, [_COOLING], False, effort.part(_COOLING_SHARE, 0, 0.0))
    settling = effort.part(1 - _COOLING_SHARE, 1, _COOLING_SHARE)
    if cooled.now.cost_j <= _NEAR_BUDGET * problem.budget:
        cooled = _race(problem, [cooled, replace(cooled, now=cooled.best or cooled.now)], [_SETTLING], False, settling)
    if cooled.now.cost_j <= _NEAR_BUDGET * problem.budget:
        return cooled
    cooled = replace(cooled, floor=max(cooled.floor, 0.9 * cooled.now.value))
    return _race(problem, [cooled, replace(cooled, now=cooled.best or cooled.now)], [_SETTLING], True, settling)


def owners_along(positions: Floats, flight: Flight, problem: Problem) -> Ints:
    """The flight's schedule, moved onto the slots that the full model predicts and improved there."""
    idle = np.zeros((len(positions), COLUMNS))
    idle[:, :3], idle[:, TIME], idle[:, OWNER] = positions, np.arange(len(positions)), IDLE
    idle[:, [SPAN, LASTS]], idle[: int(problem.course.deaf_s), 2] = 1.0, UNHEARD_M
    slots, ledger, value = scheduled(idle, flight.slots, flight.ledger[:, POWER], problem, np.array([STEADY]))
    work = _FITTING_WORK * len(slots)
    draws = np.random.default_rng(0).random((math.ceil(work / _LEAST_STEP_WORK), STEP_DRAWS))
    draws[:, 0] *= ONLY_SCHEDULE
    climate, moved = Climate(1e-9, 1e-9, 0.0, value, 0.0), flight._replace(slots=slots, ledger=ledger, value=value)
    return anneal(moved, problem, climate, draws, float(work), Scratch.for_slots(len(slots)))[1][:, OWNER].astype(
        np.int64
    )
