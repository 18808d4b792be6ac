"""Which sortie a vehicle holds."""

from collections.abc import Collection

from dronetank.adapters.mavlink.protocol import Store
from dronetank.adapters.mavlink.readback import difference
from dronetank.mission.flying.readiness import Remark
from dronetank.mission.items import Mission
from dronetank.mission.plan import Plan

_UPLOAD = "Send the plan with `dronetank upload`."


def sorties_held(plan: Plan, mission: Mission | None) -> list[int]:
    """The numbers of those that have this mission. Two may have the same."""
    if mission is None:
        return []
    numbered = enumerate(plan.sorties, 1)
    return [number for number, sortie in numbered if not difference(Store.MISSION, sortie.items, mission)]


def unknown_mission(mission: Mission | None, whose: str) -> Remark:
    """For a flight that follows no plan."""
    cause = "cannot be read" if mission is None else f"is not one of {whose}"
    text = f"The vehicle's mission {cause}. Whoever is in range is fetched from, and nothing is steered. {_UPLOAD}"
    return Remark("unknown", text, "unknown mission, no steering", warns=True)


def recognise(
    plan: Plan,
    mission: Mission | None,
    given: int | None,
    flown: Collection[int],
) -> tuple[int, bool, list[Remark]]:
    """The sortie, or 0; whether the vehicle holds it; and what to say.

    `given` is the user's word.
    """
    held = sorted(sorties_held(plan, mission), key=lambda number: number in flown)
    if given and given in held:
        return given, True, []
    if held:
        text = f"The vehicle holds sortie {held[0]}, not sortie {given}. It is collected and recorded as {held[0]}."
        return held[0], True, [Remark("sortie", text, "")] if given else []
    number = given or int(len(plan.sorties) == 1)
    if not number:
        return 0, False, [unknown_mission(mission, "this plan's")]
    if mission is None:
        return number, False, []
    differs = difference(Store.MISSION, plan.sorties[number - 1].items, mission)
    text = f"the vehicle's mission is not the plan's ({differs}), so nothing is steered. {_UPLOAD}"
    return number, False, [Remark("unknown", text, "not the plan's mission", warns=True)]
