"""What the pilot should hear before arming."""

from collections.abc import Iterator
from typing import NamedTuple

from dronetank.mission.frame import apart_m
from dronetank.mission.guard.briefing import basis, shortfall
from dronetank.mission.guard.pack import Pack
from dronetank.mission.plan import Plan
from dronetank.mission.site import Home
from dronetank.mission.wording import distance

_AT_HOME_M = 10.0  # twice what a GPS fix wanders
_SAME_HEIGHT_M = 5.0


class Remark(NamedTuple):
    """It is made again only if its subject has been absent."""

    subject: str
    text: str  # for the terminal
    brief: str  # for a ground station's 50 characters
    warns: bool = False


def remarks_on(
    plan: Plan,
    number: int,
    system_id: int,
    home: Home | None,
    pack: Pack | None,
    steer: bool,
) -> list[Remark]:
    """Of a vehicle that is to fly this sortie. `pack` is None if it is in the air already."""
    remarks = [*_on_role(plan, number, system_id), *_on_home(plan, number, home)]
    if pack is None:
        return remarks
    short = shortfall(pack, plan.settings.drone, plan.sorties[number - 1].energy)
    if short:
        remarks.append(Remark(f"short {short.is_grave}", short.text, short.brief, short.is_grave))
    if steer and not short:
        known = pack.at_start()[0] is not None
        brief = "" if known else "charge unknown: no longer than stored"
        remarks.append(Remark(f"pack {known}", basis(pack), brief))
    return remarks


def _on_role(plan: Plan, number: int, system_id: int) -> Iterator[Remark]:
    sortie = plan.sorties[number - 1]
    wanted = plan.settings.crew.system_id(sortie.drone)
    if plan.drones > 1 and wanted != system_id:
        text = (
            f"Sortie {number} is for drone {sortie.drone}, system {wanted}, and this is system "
            f"{system_id}. "
            "Send this drone's own with `dronetank upload`."
        )
        yield Remark("role", text, f"sortie {number} is for drone {sortie.drone}", warns=True)
    if sortie.waits_for:
        others = ", ".join(map(str, sortie.waits_for))
        yield Remark(
            "waits",
            f"Take off only once sortie {others} has landed.",
            f"wait for sortie {others} to land",
        )


def _on_home(plan: Plan, number: int, home: Home | None) -> Iterator[Remark]:
    planned = plan.sorties[number - 1].items[0]
    if home is None or (away_m := apart_m(home.lat, home.lon, planned.lat, planned.lon)) <= _AT_HOME_M:
        return
    lower_m = planned.alt_m - home.amsl_m if plan.terrain and home.amsl_m is not None else 0.0
    lower = f", and {lower_m:.0f} m lower" if lower_m > _SAME_HEIGHT_M else ""
    text = (
        f"The vehicle's launch point is {distance(away_m)} from the planned home, "
        f"{planned.lat:.6f}, "
        f"{planned.lon:.6f}{lower}. Take off there: heights count from the take-off place, so the "
        "clearance above the ground and the first leg are not as planned."
    )
    yield Remark("home", text, f"{distance(away_m)} from planned home", warns=True)
