"""What a crew must be told about its day."""

from collections.abc import Sequence

from dronetank.mission.crew.arranging import Arranged
from dronetank.mission.crew.sharing import fetched_once
from dronetank.mission.plan import Plan
from dronetank.mission.together import APART_M
from dronetank.mission.wording import count, duration, some_of

_LONG_DAY_S = 10 * 3600.0  # beyond this, --day-hours is suggested


def with_remarks(chosen: Arranged, passed_over: Sequence[Arranged], has_road: bool) -> Plan:
    """`passed_over` are the arrangements with more drones than were chosen."""
    plan = chosen.plan
    changes = {
        "warnings": [*_on_turns(plan), *_on_gaps(chosen.unjoined), *plan.warnings],
        "notes": [*_on_separation(plan), *_on_pads(chosen), *_on_setting_down(plan), *plan.notes],
        "hints": [*_on_idle_drones(chosen, passed_over), *_on_long_day(plan), *plan.hints],
        "assumptions": [*plan.assumptions, *_assumed(plan, has_road)],
    }
    return plan.model_copy(update=changes)


def _on_separation(plan: Plan) -> list[str]:
    if plan.closest is None:
        return []
    return [
        f"Drones that may be up together stay {APART_M:g} m apart over the ground, also on a "
        "failsafe's straight return at any height. That is planned separation, not collision "
        "avoidance: no drone sees another. Each may need its own pilot."
    ]


def _on_turns(plan: Plan) -> list[str]:
    turns = [
        f"sortie {number} after {' and '.join(map(str, sortie.waits_for))}"
        for number, sortie in enumerate(plan.sorties, 1)
        if sortie.waits_for
    ]
    if not turns:
        return []
    return [
        f"Some sorties cannot be kept {APART_M:g} m apart, or call the same sensor, so they fly "
        f"one after another: {some_of(turns)}. Wait for the landing, not for the clock."
    ]


def _on_gaps(unjoined: Sequence[int]) -> list[str]:
    if not unjoined:
        return []
    return [
        f"No road in the file leads to stop {some_of([str(stop) for stop in unjoined])} from "
        "the one before, so that drive is counted as a straight line. Add the missing road."
    ]


def _on_pads(chosen: Arranged) -> list[str]:
    if not chosen.has_placed_pads:
        return []
    return [
        "Pads were placed near the launch point, knowing nothing of trees or water. Look at them "
        "on the map. To choose them yourself, give each with --home, and set pads_within_m = 0 "
        "under [crew]."
    ]


def _on_setting_down(plan: Plan) -> list[str]:
    if all(plan.sorties[n - 1].stop == s.stop for s in plan.sorties for n in s.together_with):
        return []
    return [
        "The vehicle sets each drone and its pilot down at a stop of their own, and collects them "
        "later. To keep the crew at one stop, set stay_together = true under [crew]."
    ]


def _on_idle_drones(chosen: Arranged, passed_over: Sequence[Arranged]) -> list[str]:
    plan = chosen.plan
    offered = plan.settings.crew.drones
    if plan.drones == offered:
        return []
    sooner = [other.plan for other in passed_over if other.is_sooner_than(chosen)]
    if sooner:
        lost = 1 - max(map(fetched_once, sooner)) / plan.weighted
        why = f"kept apart, more would leave {100 * lost:.1f} % of this plan's data behind"
    elif plan.settings.sorties != "auto" and plan.settings.sorties <= plan.drones:
        why = f"--sorties {plan.settings.sorties} has no battery for another"
    elif passed_over:
        why = "kept apart, and sharing the radio channel, more would end the day no sooner"
    else:
        why = "no pad was found from which another would have sensors and ground of its own"
    turns = ", so the sorties fly one after another" if plan.drones == 1 < len(plan.sorties) else ""
    return [f"The plan uses {plan.drones} of the {offered} drones{turns}: {why}."]


def _on_long_day(plan: Plan) -> list[str]:
    if plan.settings.crew.day_hours or (plan.day_s or 0.0) <= _LONG_DAY_S:
        return []
    return [f"The day lasts {duration(plan.day_s or 0.0)}. To split it, give --day-hours."]


def _assumed(plan: Plan, has_road: bool) -> list[str]:
    """A lone flight has no day to speak of."""
    crew = plan.settings.crew
    if len(plan.sorties) == 1:
        return []
    phrases = {
        "setup_min": f"{crew.setup_min:g} min to set up",
        "change_min": f"{crew.change_min:g} min to change a pack",
    }
    if crew.packs:
        phrases["charge_min"] = f"{crew.charge_min:g} min to charge one"
    else:
        phrases["packs"] = count(len(plan.sorties), "charged pack")
    if len(plan.stops) > 1:
        phrases["drive_km_h"] = f"driving at {crew.drive_km_h:g} km/h"
    assumed = [text for key, text in phrases.items() if key not in crew.model_fields_set]
    return assumed + ["straight roads"] * (len(plan.stops) > 1 and not has_road)
