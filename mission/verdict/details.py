"""The figures behind the verdict, for --verbose and the foot of the report."""

import math

from dronetank.mission.plan import Plan
from dronetank.mission.scores import Replay
from dronetank.mission.verdict.value import Fact
from dronetank.mission.wording import amount, count, percent


def other_figures(plan: Plan) -> list[Fact]:
    """The schedule's total, its bound, and the forecast for the other way of flying."""
    waypoints = count(sum(len(sortie.waypoints) for sortie in plan.sorties), "waypoint")
    weighted = ", by priority" if any(sensor.priority != 1 for sensor in plan.sensors) else ""
    share = f"{percent(plan.share_of_best)} of the best possible"
    facts = [
        Fact("Scheduled", f"{amount(plan.data, plan.model)}, if each link is just as modelled."),
        Fact("Bound", f"The schedule has at least {share}{weighted}."),
        Fact("Route", f"{waypoints}, by the {plan.method} method."),
    ]
    if plan.forecast:
        other = plan.forecast.alone if plan.inputs.steer else plan.forecast.steered
        data = min(other.data.mean, plan.waiting or math.inf)
        emptied = count(round(other.emptied.mean), "sensor")
        title = "Unsteered" if plan.inputs.steer else "Steered"
        facts.append(Fact(title, f"About {amount(data)}, and {emptied} emptied."))
    return facts


def computed_scores(plan: Plan, replay: Replay) -> list[Fact]:
    """The radio model on the flown track, for each way of running the schedule."""

    def share(data: float) -> str:
        of_schedule = 100 * data / max(replay.planned, 1e-12)
        return f"{amount(data, plan.model)}, {of_schedule:.1f} % of the schedule"

    return [
        Fact("By the clock", f"{share(replay.by_clock)}, if sensors keep a timetable."),
        Fact("By progress", f"{share(replay.by_progress)}, if the drone calls each sensor."),
        Fact("At best", f"{share(replay.best_possible)}, if scheduled afresh on this track."),
        Fact("Off the plan", f"{replay.position_rms_m:.1f} m and {replay.time_rms_s:.1f} s (RMS)."),
    ]
