"""What is left, and why?"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from dronetank.mission.errors import InputError
from dronetank.mission.plan import Plan, PlannedSensor
from dronetank.mission.scores import Replay, WhyLeft
from dronetank.mission.verdict.value import Data, Left, Reason, SensorResult
from dronetank.mission.wording import amount, count

_BEFORE = "What will be left?"
_AFTER = "What is left?"
_MOST_NAMED = 2  # reasons in the one line of detail
_MOST_LETTERS = 30  # of the names for one reason in that line; more are only counted
_NEXT_PLAN = "Plan the rest: the next plan knows"


class _Wording(NamedTuple):
    text: str
    remedy: str


_REASONS: dict[WhyLeft, _Wording] = {
    "out of reach": _Wording("Out of reach", "Add a nearer launch point with --home."),
    "own energy": _Wording("Too little energy of its own", "Give it more energy_j, or fly lower."),
    "drone's time": _Wording("No time on these batteries", "Plan more --sorties."),
    "not flown": _Wording("Sortie not flown yet", "Fly it, or plan the rest."),
    "cut short": _Wording("Flight ended early", "Plan the rest."),
    "not called": _Wording("Never called", "Check its address, and what collect said."),
    "silent": _Wording("Did not answer", "Check its power, antenna and address."),
    "failed": _Wording("The calls failed", "Try it with `dronetank probe`."),
    "sent nothing": _Wording("Answered, but sent nothing", "Try it with `dronetank probe`."),
    "held more": _Wording("Held more than planned for", f"{_NEXT_PLAN} what came."),
    "weak link": _Wording("Link weaker than modelled", f"{_NEXT_PLAN} this link."),
    "moved on": _Wording("Drone moved on too soon", "Plan the rest, with another battery."),
    "off schedule": _Wording("Short on the flown track", "That is computed; collect measures it."),
}


def _unscheduled(sensor: PlannedSensor) -> float | None:
    if sensor.waiting is None:
        return None
    return max(0.0, sensor.waiting - sensor.data) if sensor.shortfall else 0.0


def as_scheduled(plan: Plan) -> list[SensorResult]:
    """Each sensor, if its link is as modelled."""
    return [
        SensorResult(
            got=sensor.data,
            left=_unscheduled(sensor),
            is_estimate=False,
            why=_REASONS[sensor.shortfall].text if sensor.shortfall else "",
        )
        for sensor in plan.sensors
    ]


def as_flown(replay: Replay) -> list[SensorResult]:
    """Each sensor after the flights."""
    results = []
    for sensor in replay.sensors:
        why = _REASONS[sensor.why_left].text if sensor.why_left else ""
        results.append(
            SensorResult(
                got=sensor.arrived,
                left=sensor.left,
                is_estimate=bool(sensor.left) and not sensor.left_is_known,
                why=f"{why} ({sensor.last_error})" if sensor.last_error else why,
            )
        )
    return results


def _with_error(reason: Reason, replay: Replay) -> Reason:
    """With the words in which most of the failed calls ended."""
    if reason.why != "failed":
        return reason
    errors = Counter(each.last_error for each in replay.sensors if each.why_left == "failed")
    ((error, _),) = errors.most_common(1)
    lead = "The error" if len(errors) == 1 else "The commonest error"
    return reason.model_copy(update={"remedy": f"{lead}: {error.rstrip('.')}. {reason.remedy}"})


def _reasons(sensors: Iterable[tuple[str, WhyLeft | None, float | None]]) -> list[Reason]:
    """From each sensor's id, reason and bytes left."""
    groups: dict[WhyLeft, list[tuple[float, str]]] = defaultdict(list)
    for name, why, left in sensors:
        if why and left:
            groups[why].append((left, name))
    reasons = [
        Reason(
            why=why,
            text=_REASONS[why].text,
            remedy=_REASONS[why].remedy,
            sensors=[name for _, name in sorted(group, key=lambda pair: -pair[0])],
            bytes=sum(left for left, _ in group),
        )
        for why, group in groups.items()
    ]
    return sorted(reasons, key=lambda reason: -reason.bytes)


def _in_a_line(reasons: list[Reason]) -> str:
    sentences = []
    for reason in reasons[:_MOST_NAMED]:
        names = ", ".join(reason.sensors[:_MOST_LETTERS])
        which = names if len(names) <= _MOST_LETTERS else count(len(reason.sensors), "sensor")
        sentences.append(f"{reason.text}: {which}.")
    if others := sum(len(reason.sensors) for reason in reasons[_MOST_NAMED:]):
        sentences.append(f"Other reasons: {others:,}.")
    return " ".join(sentences)


def _endless(question: str) -> Left:
    detail = "The paper's sensors never run out of data."
    return Left(question=question, headline="No end", detail=detail, bytes=None, reasons=[])


def of_plan(plan: Plan, expected: Data) -> Left:
    """What the sensors hold, less what is expected."""
    if plan.waiting is None:
        return _endless(_BEFORE)
    reasons = _reasons((each.id, each.shortfall, _unscheduled(each)) for each in plan.sensors)
    left = max(0.0, plan.waiting - expected.bytes)
    holding = len(plan.sensors) - expected.emptied
    about = "About " if plan.forecast else ""
    headline = f"{about}{amount(left)} on {count(holding, 'sensor')}"
    detail = _in_a_line(reasons)
    if holding == 0 or round(left) == 0:
        headline = "Most likely nothing" if plan.forecast else "Nothing"
        unless = "Unless a link is weak, or a sensor holds more than is said."
        detail = detail or unless
    elif holding > sum(len(reason.sensors) for reason in reasons):
        chance = "a link turns out weak, or a sensor holds more than is said."
        detail = f"{detail} Others where {chance}" if reasons else f"Where {chance}"
    return Left(question=_BEFORE, headline=headline, detail=detail, bytes=left, reasons=reasons)


def of_flights(plan: Plan, replay: Replay) -> Left:
    """The sum of the sensors' `left`."""
    if plan.waiting is None:
        return _endless(_AFTER)
    if replay.left is None:
        remedy = "Call replay() on its logs again."
        raise InputError(f"This replay is of an earlier release, and lacks what is left. {remedy}")
    reasons = _reasons((each.id, each.why_left, each.left) for each in replay.sensors)
    reasons = [_with_error(reason, replay) for reason in reasons]
    holding = [sensor for sensor in replay.sensors if sensor.left]
    about = "" if all(sensor.left_is_known for sensor in holding) else "About "
    headline = f"{about}{amount(replay.left)} on {count(len(holding), 'sensor')}"
    detail = _in_a_line(reasons)
    if not holding:
        pairs = zip(plan.sensors, replay.sensors, strict=True)
        all_said = all(flown.left_is_known or not planned.waiting for planned, flown in pairs)
        headline = "Nothing" if all_said else "Most likely nothing"
        detail = "Each sensor was emptied." if all_said else "No record of contacts confirms it."
    return Left(
        question=_AFTER,
        headline=headline,
        detail=detail,
        bytes=replay.left,
        reasons=reasons,
    )
