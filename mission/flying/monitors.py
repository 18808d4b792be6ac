"""Tells battery monitors that see one current from those that each have a pack of their own."""

from collections.abc import Mapping

_ANALOG, _ESC, _SUM = 4, 9, 10  # values of BATT_MONITOR
_SUM_WITHIN = 0.05  # sensors that are calibrated agree this well
_SAME_WITHIN = 0.01  # two packs, each with its own sensor, seldom agree this well


def to_add_up(watts: Mapping[int, float], parameters: Mapping[str, float]) -> list[int]:
    """Of the monitors, each with its usual power, those that together see the whole power once.

    >>> to_add_up({0: 370, 1: 340}, {}), to_add_up({0: 370, 1: 340}, {"BATT2_MONITOR": 9})
    ([0, 1], [0])
    """

    def setting(monitor: int, name: str) -> float | None:
        return parameters.get(f"BATT{monitor + 1 if monitor else ''}_{name}")

    def total_w(monitors: list[int]) -> float:
        return sum(watts[monitor] for monitor in monitors)

    def is_one_sensor(first: int, second: int) -> bool:
        pins = [setting(m, "CURR_PIN") for m in (first, second) if setting(m, "MONITOR") == _ANALOG]
        if len(pins) == 2 and None not in pins:
            return pins[0] == pins[1]
        return abs(watts[second] / watts[first] - 1) < _SAME_WITHIN

    # The packs' sensors, the motors' controllers and a sum are three accounts of one current.
    accounts: dict[float | None, list[int]] = {}
    for monitor in sorted(watts, key=lambda monitor: -watts[monitor]):
        kind = setting(monitor, "MONITOR")
        accounts.setdefault(kind if kind in (_ESC, _SUM) else None, []).append(monitor)
    main, *others = max(accounts.values(), key=total_w)
    if len(others) > 1 and abs(total_w(others) / watts[main] - 1) < _SUM_WITHIN:
        return [main]
    return [main] if len(others) == 1 and is_one_sensor(main, others[0]) else [main, *others]
