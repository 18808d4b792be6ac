"""A flight as the vehicle reported it, live or from a log."""

from collections.abc import Mapping
from dataclasses import dataclass

from dronetank.mission.items import MissionItem


@dataclass(frozen=True)
class Fix:
    """One position report, with what was known when it came."""

    t_s: float  # on the vehicle's clock, since it booted
    lat: float
    lon: float
    alt_m: float  # above home
    item: int  # the mission item being flown; 0 if none, or not known yet
    on_mission: bool  # armed and in AUTO


@dataclass(frozen=True)
class Flight:
    """One vehicle from arming to disarming, or to the end of the record."""

    fixes: tuple[Fix, ...]  # in rising time
    item_starts_s: Mapping[int, float]  # when each mission item first began, on the vehicle's clock
    disarmed_s: float | None  # None if the record stops before that
    mission: tuple[MissionItem, ...] | None = None  # what the vehicle held, if the record shows all of it
    rehearsal: bool = False  # flown by the built-in vehicle
    notes: tuple[str, ...] = ()  # damage to the record, for the user
