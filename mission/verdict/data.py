"""What will I get? And afterwards: what arrived?"""

from dronetank.mission.plan import Plan
from dronetank.mission.scores import Replay
from dronetank.mission.verdict.value import Data
from dronetank.mission.wording import amount, count

_BEFORE = "What will I get?"
_AFTER = "What arrived?"


def expected(plan: Plan) -> Data:
    """One forecast: that for the way in which this user will fly."""
    data = plan.expected
    sensors = count(len(plan.sensors), "sensor")
    emptied = sum(sensor.shortfall is None for sensor in plan.sensors)
    headline = f"{amount(data.mean)} of {amount(plan.waiting or 0.0)}"
    if plan.waiting is None:
        emptied = 0
        headline = amount(data.mean, plan.model)
        detail = f"From {sum(sensor.data > 0 for sensor in plan.sensors):,} of {sensors}."
    elif plan.forecast is None:
        detail = f"{emptied:,} of {sensors} emptied, if the radio is as modelled."
    else:
        harvest = plan.forecast.steered if plan.inputs.steer else plan.forecast.alone
        emptied = round(harvest.emptied.mean)
        headline = f"About {headline}"
        way = "with" if plan.inputs.steer else "without"
        likely = f"Eight flights in ten bring {_range(data.low, data.high)}."
        detail = f"{emptied:,} of {sensors} emptied, {way} steering. {likely}"
    return Data(
        question=_BEFORE,
        headline=headline,
        detail=detail,
        basis="forecast" if plan.forecast else "schedule",
        bytes=data.mean,
        low=data.low,
        high=data.high,
        emptied=emptied,
    )


def _range(low: float, high: float) -> str:
    return " to ".join(dict.fromkeys([amount(low), amount(high)]))


def arrived(plan: Plan, replay: Replay) -> Data:
    """Measured only if every flight has its record of contacts."""
    is_measured = all(flight.measured is not None for flight in replay.flights)
    emptied = sum(sensor.left == 0 for sensor in replay.sensors)
    got = amount(replay.arrived, plan.model)
    sentences = []
    if plan.waiting is not None:
        sentences.append(f"{emptied:,} of {count(len(plan.sensors), 'sensor')} emptied.")
    if replay.measured is None:
        sentences.append("Not measured: this is the radio model on the flown track.")
    elif not is_measured:
        sentences.append(f"Only {amount(replay.measured)} of it was measured on disk.")
    sentences.append(_against_the_plan(plan, replay))
    return Data(
        question=_AFTER,
        headline=f"{got} on disk" if is_measured else f"About {got}, computed",
        detail=" ".join(sentences),
        basis="measured" if is_measured else "computed",
        bytes=replay.arrived,
        low=replay.arrived,
        high=replay.arrived,
        emptied=emptied,
    )


def _against_the_plan(plan: Plan, replay: Replay) -> str:
    if len(replay.flights) < len(plan.sorties):
        return f"That is from {len(replay.flights):,} of {len(plan.sorties):,} sorties."
    if plan.waiting is not None and (replay.measured or 0.0) > plan.waiting:
        return f"They held more than the {amount(plan.waiting)} that was planned for."
    return f"The plan expected {amount(plan.expected.mean, plan.model)}."
