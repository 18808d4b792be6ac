"""How fast a plan may fly: a speed that the user asks for is evidence of what the drone can do."""

import math

from dronetank.mission.settings import Navigation, Settings

PLANNED_SHARE_OF_TOP_AIRSPEED = 0.9  # the rest is for gusts, and for catching up with the autopilot's target

_HIGHEST_TOP_AIRSPEED_M_S = 50.0  # the limit of that setting


def with_speed_as_evidence(settings: Settings) -> tuple[Settings, str | None]:
    """The settings to plan with, and a sentence on what was assumed or what holds the speed back, if anything.

    A top airspeed that was given always stands. ArduCopter's factory speed says nothing about the airframe.

    >>> faster, _ = with_speed_as_evidence(Settings(flight={"speed_m_s": 15}))
    >>> faster.drone.top_airspeed_m_s
    16.7
    """
    drone, asked_m_s = settings.drone, settings.flight.speed_m_s
    from_vehicle = asked_m_s is None and "speed_m_s" in settings.navigation.model_fields_set
    wanted_m_s = settings.navigation.speed_m_s if from_vehicle else asked_m_s
    allowed_m_s = PLANNED_SHARE_OF_TOP_AIRSPEED * drone.top_airspeed_m_s
    if settings.model == "paper" or wanted_m_s is None or wanted_m_s <= allowed_m_s + 1e-9:
        return settings, None
    wanted = (
        f"the vehicle's waypoint speed of {wanted_m_s:g} m/s" if from_vehicle else f"the speed of {wanted_m_s:g} m/s"
    )
    is_given = "top_airspeed_m_s" in drone.model_fields_set
    if is_given or (from_vehicle and wanted_m_s == Navigation().speed_m_s):
        return settings, (
            f"The plan keeps to {allowed_m_s:.1f} m/s through the air, below {wanted}: that is "
            f"{100 * PLANNED_SHARE_OF_TOP_AIRSPEED:.0f} % of the {'' if is_given else 'assumed '}top airspeed of "
            f"{drone.top_airspeed_m_s:g} m/s. If the drone is faster, give --top-airspeed."
        )
    needed_m_s = math.ceil(10 * wanted_m_s / PLANNED_SHARE_OF_TOP_AIRSPEED) / 10
    faster = drone.model_copy(update={"top_airspeed_m_s": min(needed_m_s, _HIGHEST_TOP_AIRSPEED_M_S)})
    return settings.model_copy(update={"drone": faster}), (
        f"From {wanted}, the drone is taken to reach {faster.top_airspeed_m_s:g} m/s through the air. "
        "If it cannot, it will fly longer than planned: give --top-airspeed, or measure it with `dronetank calibrate`."
    )
