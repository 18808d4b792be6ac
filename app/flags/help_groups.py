"""The order of a long `--help`: the common flags first, the paper's last."""

_OTHERS = "Other options"
_GROUPS = {
    "Most plans need": "output home battery-wh hover-time-min sorties wind config fetch",
    "The simulator": "collect simulator speedup sim-wind sortie",
    "The sensors": "radio sensor-data-mb sensor-energy-j column crs",
    "Later flights": "on after drone-copy",
    "Where it may fly": "altitude terrain no-fly no-fly-margin allow-zone keep-in max-distance",
    "The drone": "params hover-power-w reserve speed top-airspeed wind-margin max-items",
    "A crew's day": "road drones day-hours packs",
    _OTHERS: "",
    "The search": "effort time-limit seed method",
    "The paper's model": "model budget turn-cost range",
}

HelpRow = tuple[str, str]  # a flag as it is shown, and what it does


def grouped(rows: dict[str, HelpRow]) -> dict[str, list[HelpRow]]:
    """The rows, which are given by their long flag, under their headings.

    >>> list(grouped({"--range": ("", ""), "--json": ("", ""), "--home": ("", "")}))
    ['Most plans need', 'Other options', "The paper's model"]
    """
    rest = dict(rows)
    groups = {
        title: [rest.pop(f"--{name}") for name in names.split() if f"--{name}" in rest]
        for title, names in _GROUPS.items()
    }
    groups[_OTHERS] = list(rest.values())
    return {title: listed for title, listed in groups.items() if listed}
