"""Compares the terrain with the heights that the user's other files state, and with a plan."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dronetank.adapters.geodata.columns.headings import FOOT_M
from dronetank.adapters.geodata.layer import listed
from dronetank.mission.errors import InputError
from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.plan import Plan
from dronetank.mission.site import Home, Sensor, Site, Terrain

_GEOID_M = 110.0  # the most by which heights above the sea and above the ellipsoid differ
_RATIO_WITHIN = 0.05  # of feet to metres, for heights that were measured apart
_STEPS = 50  # along the way from each sensor to the next, in the search for unknown ground
_MOST_STEPS_BACK = 200  # along each way home, so that a fine model costs no more time
_SET_UNIT = "Set its unit with: rio edit-info FILE --bidx 1 --units ft."


class GroundCheck(NamedTuple):
    higher_by_m: float  # how far above the terrain the ground may lie
    notes: list[str]  # with the terrain's own


def check_ground(
    terrain: Terrain | None,
    homes: Sequence[Home],
    site: Site,
    clearance_m: float,
) -> GroundCheck:
    """A stated height is doubted if it is more than `clearance_m` from the terrain's."""
    if terrain is None or not site.sensors:
        return GroundCheck(0.0, [])
    names = [f"the launch point {home.name}".removesuffix(" home") for home in homes]
    names += [f"sensor {sensor.id}" for sensor in site.sensors]
    places: list[Home | Sensor] = [*homes, *site.sensors]
    lat, lon = np.array([(place.lat, place.lon) for place in places]).T
    ground_m = _known_m(terrain, names, lat, lon)
    stated = [home.amsl_m for home in homes]
    stated += [site.amsl_m.get(sensor.id) for sensor in site.sensors]
    stated_m = np.array(stated, dtype=float)

    over_m = np.nan_to_num(stated_m - ground_m)
    is_home = np.arange(len(names)) < len(homes)
    is_off = np.abs(over_m) > clearance_m
    notes = []
    for off in (is_off & is_home, is_off & ~is_home):
        if not off.any():
            continue
        if _in_feet(ground_m[off], stated_m[off]):
            _refuse_if_hilly(terrain, ground_m, clearance_m)
        worst = int(np.abs(over_m * off).argmax())
        others = [names[i] for i in np.flatnonzero(off).tolist() if i != worst]
        notes.append(
            f"{terrain.name} puts {names[worst]} at {ground_m[worst]:,.0f} m, "
            "but its stated height "
            f"is {stated_m[worst]:,.0f} m: {abs(over_m[worst]):,.0f} m "
            f"{'higher' if over_m[worst] > 0 else 'lower'}. "
            + f"They also disagree at {listed(others, 3)}. "
            * bool(others)
            + f"{_cause(ground_m[off], stated_m[off])} "
            "The route follows the terrain's shape, and zones' floors are judged by the "
            "higher figure."
        )
    _look_between(terrain, lat, lon)
    return GroundCheck(float(over_m.max(initial=0.0)), [*terrain.notes, *notes])


def on_returns(plan: Plan, terrain: Terrain | None) -> list[str]:
    """The route is over known ground, but a failsafe's straight way back from it need not be."""
    if terrain is None:
        return []
    for number, sortie in enumerate(plan.sorties, 1):
        frame = LocalFrame(sortie.home.lat, sortie.home.lon)
        track_xy = frame.to_xy(np.array(sortie.track.lat), np.array(sortie.track.lon))
        cells = math.ceil(np.hypot(*track_xy.T).max() / terrain.cell_m)
        ways_xy = np.linspace(0, track_xy[::2], 2 + min(cells, _MOST_STEPS_BACK))
        lat, lon = frame.to_degrees(ways_xy.reshape(-1, 2))
        if (unknown := np.isnan(terrain.elevation_m(lat, lon))).any():
            return [
                f"{terrain.name} has no elevation at {lat[unknown][0]:.5f}, {lon[unknown][0]:.5f}, "
                f"which a failsafe return of sortie {number} would cross. The height given for "
                "RTL_ALT may not clear the ground there: use a model that has the real heights."
            ]
    return []


def _known_m(terrain: Terrain, names: list[str], lat: Floats, lon: Floats) -> Floats:
    """If a model learns something of itself at these places, that is why it has no height there."""
    before = terrain.notes
    ground_m = terrain.elevation_m(lat, lon)
    learnt = [note for note in terrain.notes if note not in before]
    if learnt and np.isnan(ground_m).any():
        raise InputError(f"No elevation at {names[int(np.isnan(ground_m).argmax())]}. {learnt[0]}")
    return ground_m


def _look_between(terrain: Terrain, lat: Floats, lon: Floats) -> None:
    """So that the terrain's notes cover the ground between the places too."""
    lon = np.unwrap(lon, period=360)
    between = np.linspace(0, len(lat) - 1, _STEPS * min(len(lat), 2000))
    terrain.elevation_m(*(np.interp(between, np.arange(len(lat)), axis) for axis in (lat, lon)))


def _in_feet(these: Floats, metres: Floats) -> bool:
    return bool(np.allclose(FOOT_M * these, metres, rtol=_RATIO_WITHIN))


def _cause(ground_m: Floats, stated_m: Floats) -> str:
    if _in_feet(stated_m, ground_m):
        return "The stated height seems to be in feet: convert it to metres."
    if _in_feet(ground_m, stated_m):
        return f"The terrain seems to be in feet. {_SET_UNIT}"
    if np.abs(stated_m - ground_m).max() <= _GEOID_M:
        return (
            "Their datum or unit may differ: a GPS gives heights above the ellipsoid, and maps "
            "above the sea. If not, check the position and the terrain there."
        )
    return "That is too much for another datum: check the unit (feet or metres) and the position."


def _refuse_if_hilly(terrain: Terrain, ground_m: Floats, clearance_m: float) -> None:
    """In a model that is in feet, each valley seems three times as deep as it is."""
    too_low_m = (1 - FOOT_M) * (np.nanmax(ground_m) - np.nanmin(ground_m))
    if too_low_m > clearance_m and np.nanmax(ground_m) * (1 - FOOT_M) > _GEOID_M:
        raise InputError(
            f"{terrain.name}: its heights are 3.3 times those stated, so they seem to be feet, and "
            f"the route could fly {too_low_m:,.0f} m too low. {_SET_UNIT} "
            "If they are metres, correct the stated heights."
        )
