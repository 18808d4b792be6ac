"""The order of `--help` for the commands with many flags: the common ones first, the paper's last."""

_OTHERS = "Other options"
_GROUPS = {
    "Most plans need": "--output --home --battery-wh --hover-time-min --sorties --wind --config --fetch",
    "The simulator": "--collect --simulator --speedup --sim-wind --sortie",
    "The sensors": "--radio --sensor-data-mb --sensor-energy-j --column --crs",
    "Later flights": "--on --after --drone-copy",
    "Where it may fly": ("--altitude --terrain --no-fly --no-fly-margin --allow-zone --keep-in --max-distance"),
    "The drone": ("--params --hover-power-w --reserve --speed --top-airspeed --wind-margin --max-items"),
    "A crew's day": "--road --drones --day-hours --packs",
    _OTHERS: "",
    "The search": "--effort --time-limit --seed --method",
    "The paper's model": "--model --budget --turn-cost --range",
}
_PLACES = {flag: (title, rank) for title, flags in _GROUPS.items() for rank, flag in enumerate(flags.split())}

HelpRow = tuple[str, str]  # a flag as it is shown, and what it does


def grouped(rows: dict[str, HelpRow]) -> dict[str, list[HelpRow]]:
    """The rows, which are given by their long flag, under their headings.

    >>> list(grouped({"--range": ("", ""), "--json": ("", ""), "--home": ("", "")}))
    ['Most plans need', 'Other options', "The paper's model"]
    """
    groups: dict[str, list[HelpRow]] = {title: [] for title in _GROUPS}
    for flag in sorted(rows, key=lambda flag: _PLACES.get(flag, (_OTHERS, 0))[1]):
        title, _ = _PLACES.get(flag, (_OTHERS, 0))
        groups[title].append(rows[flag])
    return {title: listed for title, listed in groups.items() if listed}
