"""The hazards of a plan that do not stop it."""

import math
from collections.abc import Sequence

import numpy as np

from dronetank.mission.frame import LocalFrame
from dronetank.mission.plan import Plan, Sortie
from dronetank.mission.site import fits_fence_store

LEGAL_HEIGHT_M = 120.0
_LOW_M = 15.0
_MOST_NAMED = 5
_FAR_ZONE_M = 100_000.0


def _which(plan: Plan, sorties: Sequence[Sortie]) -> str:
    if len(plan.sorties) == 1:
        return ""
    numbers = [str(number) for number, sortie in enumerate(plan.sorties, 1) if any(sortie is s for s in sorties)]
    return f" (sortie {', '.join(numbers[:_MOST_NAMED])}{' and more' if len(numbers) > _MOST_NAMED else ''})"


def _beside_masts(plan: Plan) -> list[str]:
    masts = [sensor for sensor in plan.sensors if sensor.height_m > 2.0]
    found = []
    for home in dict.fromkeys(sortie.home for sortie in plan.sorties) if masts else []:
        gaps_m = np.hypot(*LocalFrame(home.lat, home.lon).to_xy([m.lat for m in masts], [m.lon for m in masts]).T)
        if gaps_m.min() < plan.settings.flight.clearance_m:
            mast = masts[int(gaps_m.argmin())]
            found.append(
                f"The drone takes off {gaps_m.min():.0f} m from sensor {mast.id}, which stands "
                f"{mast.height_m:g} m high. Move --home."
            )
    return found


def _far_zones(plan: Plan) -> list[str]:
    frame = LocalFrame(plan.sorties[0].home.lat, plan.sorties[0].home.lon)
    site_m = np.hypot(*frame.to_xy([s.lat for s in plan.sensors], [s.lon for s in plan.sensors]).T).max()
    away_m = min((np.hypot(*frame.to_xy(*np.transpose(zone.corners)).T).min() for zone in plan.zones), default=0)
    if away_m < site_m + _FAR_ZONE_M:
        return []
    return [f"The nearest no-fly zone is {away_m / 1000:,.0f} km away. Are its latitude and longitude swapped?"]


def warnings(plan: Plan) -> list[str]:
    """Hazards that do not stop the plan."""
    settings, found = plan.settings, _beside_masts(plan) + _far_zones(plan)
    if not settings.conventions.is_real:
        low = f", flies only {settings.paper.altitude_m:g} m up" if settings.paper.altitude_m < _LOW_M else ""
        found.append(f"The paper's model is for study: it checks no battery{low}, and no copter keeps its timing.")
    above_ground_m = max(np.subtract(s.track.alt_m, s.track.ground_m).max() for s in plan.sorties)
    above_home_m = max(max(s.track.alt_m) for s in plan.sorties)
    for height_m, what in ((above_ground_m, "the ground"), (above_home_m, "the launch point")):
        if height_m > LEGAL_HEIGHT_M + 0.01:
            found.append(
                f"The flight goes {height_m:.0f} m above {what}; {LEGAL_HEIGHT_M:g} m is the limit in many places."
            )
            break
    if plan.terrain or plan.zones:
        needed_m = max(sortie.failsafe_rtl_alt_m for sortie in plan.sorties)
        found.append(
            f"A failsafe returns in a straight line. To keep its height above the ground, set RTL_ALT to "
            f"{100 * math.ceil(needed_m)} cm (RTL_ALT_M to {needed_m:.0f} from ArduCopter 4.7)."
        )
    if not fits_fence_store(plan.zones):
        found.append("The zones have more corners than most boards store as a fence (69). Draw them simpler.")
    for name in dict.fromkeys(name for sortie in plan.sorties for name in sortie.failsafe_crosses):
        crossing = [sortie for sortie in plan.sorties if name in sortie.failsafe_crosses]
        found.append(f"A failsafe return would cross the no-fly zone {name}{_which(plan, crossing)}.")
    return found
