"""What the pilot should know of the pack before arming."""

import math
from typing import NamedTuple

from dronetank.mission.guard.pack import Pack
from dronetank.mission.settings import Drone

_READING_ERROR = 0.03  # of the pack: a charged one that has stood for a day shows this much less


class Shortfall(NamedTuple):
    """A pack that does not carry the stored mission and the reserve."""

    text: str
    brief: str  # for a ground station's 50 characters
    is_grave: bool  # else it takes the worst reading, and even that leaves half the reserve


def shortfall(pack: Pack, drone: Drone, mission_wh: float) -> Shortfall | None:
    """None if the pack is known to last, or nothing speaks against it."""
    least, most = pack.at_start()
    spent = mission_wh / drone.battery_wh
    reserve = drone.reserve_percent / 100
    enough = min(1.0, spent + reserve) - _READING_ERROR
    needs = f"the mission needs {_percent(spent)} and a reserve of {_percent(reserve)}"
    if most < enough:
        end = "IT RUNS OUT IN THE AIR"
        if most > spent:
            end = f"It would land with {_percent(most - spent)}"
        text = f"The pack holds at most {_percent(most)}, and {needs}. {end}. Fit a charged one."
        return Shortfall(text, f"pack {most:.0%}, needs {spent + reserve:.0%}", is_grave=True)
    if least is not None and least < enough:
        remedy = _doubt(pack) or "Fit a charged one."
        text = f"The pack may hold only {_percent(least)}, and {needs}. {remedy}"
        brief = f"pack may be {least:.0%}, needs {spent + reserve:.0%}"
        return Shortfall(text, brief, is_grave=least < spent + reserve / 2)
    return None


def basis(pack: Pack) -> str:
    """What steering will count on."""
    least, _ = pack.at_start()
    resting_v = pack.memory.resting and pack.memory.resting.voltage_v
    if least is not None:
        counted = f"so steering counts on {_percent(least)} of it"
        return f"The pack rests at {resting_v:.1f} V, {counted}. {_doubt(pack)}".strip()
    cause = "The vehicle reports no battery voltage"
    remedy = "Set up its battery monitor to wait longer."
    if resting_v:
        cause = f"The pack's {resting_v:.1f} V do not fit `cells` and `chemistry` under [drone]"
        remedy = "Correct them and plan again."
    return f"{cause}, so a hold grows only by the seconds that others have saved. {remedy}"


def _doubt(pack: Pack) -> str:
    """Which setting would tell the kinds of pack apart."""
    kinds = pack.kinds
    resting_v = pack.memory.resting and pack.memory.resting.voltage_v
    if len(kinds) < 2 or not resting_v:
        return ""
    keys = ["`cells`"] * (len({cells.count for cells in kinds}) > 1)
    keys += ["`chemistry`"] * (len({cells.chemistry for cells in kinds}) > 1)
    worst = min(kinds, key=lambda cells: cells.charge(resting_v))
    remedy = f"set {' and '.join(keys)} under [drone] to end the doubt"
    return f"It is taken for a {worst} pack; {remedy}."


def _percent(share: float) -> str:
    return f"{math.floor(100 * share + 0.5)} %"
