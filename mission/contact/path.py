"""A flight with its holds cut out, so that each hold can be given any length."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.items import Command, Mission
from dronetank.mission.plan import Sortie
from dronetank.solver.arrays import Ints


@dataclass(frozen=True)
class Path:
    """Rows lie about a second of flight apart, and every hold lies on a row."""

    xyz: Floats  # metres from the launch point
    flown_s: Floats  # since take-off, without the holds
    spent_wh: Floats  # the same
    stored_s: Floats  # the hold that the mission stores for the row; mostly 0
    hold_rows: dict[int, int]  # mission item -> row
    hold_w: float

    @cached_property
    def step_s(self) -> Floats:
        """From each row to the next."""
        return np.append(np.diff(self.flown_s), 0.0)

    @cached_property
    def flown_m(self) -> Floats:
        return np.append(0.0, np.cumsum(np.linalg.norm(np.diff(self.xyz, axis=0), axis=1)))

    @cached_property
    def holds(self) -> Ints:
        """The rows that have one."""
        return np.flatnonzero(self.stored_s)

    @cached_property
    def stored_later_s(self) -> Floats:
        """The sum of the holds after each row."""
        return float(self.stored_s.sum()) - np.cumsum(self.stored_s)

    @cached_property
    def reached_s(self) -> Floats:
        """When the stored mission gets to each row."""
        return self.flown_s + np.cumsum(self.stored_s) - self.stored_s

    def row_at(self, planned_s: float) -> int:
        """The last row that the stored mission has reached by then."""
        return max(0, int(np.searchsorted(self.reached_s, planned_s, "right")) - 1)


def cut_holds(
    items: Mission, starts_s: Sequence[float], t_s: Floats, xyz: Floats, spent_wh: Floats
) -> Path:
    """The path of a mission, from when its items start and from its predicted track."""
    numbers = [
        n
        for n, item in enumerate(items[:-1])
        if n and item.command == Command.WAYPOINT and item.params[0] >= 1
    ]
    holds_s = np.array([math.floor(items[n].params[0]) for n in numbers], float)
    ends_s = np.array([starts_s[n + 1] for n in numbers], float)
    times = [np.zeros(1)]
    rows = []
    for start_s, stop_s in zip([0.0, *ends_s], [*(ends_s - holds_s), t_s[-1]], strict=True):
        steps = max(1, round(stop_s - start_s))
        times.append(np.linspace(start_s, max(stop_s, start_s + 0.01), steps + 1)[1:])
        rows.append(sum(map(len, times)) - 1)
    at_s = np.concatenate(times)
    stored_s = np.zeros(len(at_s))
    stored_s[rows[:-1]] = holds_s
    held_wh = np.interp(ends_s, t_s, spent_wh) - np.interp(ends_s - holds_s, t_s, spent_wh)
    hold_w = 3600 * float(held_wh.sum() / holds_s.sum() if numbers else spent_wh[-1] / t_s[-1])
    held_s = np.cumsum(stored_s) - stored_s
    return Path(
        xyz=np.column_stack([np.interp(at_s, t_s, column) for column in xyz.T]),
        flown_s=at_s - held_s,
        spent_wh=np.interp(at_s, t_s, spent_wh) - held_s * hold_w / 3600,
        stored_s=stored_s,
        hold_rows=dict(zip(numbers, rows[:-1], strict=True)),
        hold_w=hold_w,
    )


def path_of(sortie: Sortie) -> Path:
    """The path of a planned sortie."""
    track = sortie.track
    xy = LocalFrame(sortie.home.lat, sortie.home.lon).to_xy(track.lat, track.lon)
    xyz = np.column_stack([xy, track.alt_m])
    return cut_holds(
        sortie.items, sortie.item_starts_s, np.array(track.t_s), xyz, np.array(track.energy)
    )
