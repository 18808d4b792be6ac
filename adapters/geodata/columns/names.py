"""Finds which of a file's columns holds which of our properties."""

import re
from collections.abc import Iterable, Mapping

from dronetank.adapters.geodata.columns import headings
from dronetank.adapters.geodata.columns.datums import SAME_AS_WGS84, datum_in
from dronetank.adapters.geodata.columns.headings import key, leaf
from dronetank.adapters.geodata.layer import listed, shown
from dronetank.mission.errors import InputError

REPEATED = "\0"  # a table reader appends this to a heading that it has seen before
PAIRS = ("lat_lon", "lon_lat", "position")  # one column with a whole position
STORE = ("data_mb", "mb_per_day", "capacity_mb", "when_full", "emptied_on")  # see stores.py

_SPELL = "(deployment|station|site|operation|epoch)?"
_WHEN = "(date|time|datetime|year|on|at)?(utc)?"

# Patterns for a heading's key. Of several columns, the one that fits the earliest pattern is used.
_NAMES = {
    "id": "id sensorid nodeid deviceid stationid sensor sensorname name label title node station featureid "
    "siteno siteid sitecode sitenumber station(no|number|code) monitoringlocationidentifier deveui "
    "(site|station|device)name site device identifier",
    "wkt": "wkt ewkt geometry geom wktgeom thegeom",
    "datum": "deccoorddatumcd (horizontal|horiz|geodetic|map|gps|coord|coordinate|latlong?|h)?datum(name|code|cd)? "
    "horizontalcoordinatereferencesystemdatumname epsg(code)? srid crs srs coord(inate)?(reference)?sys(tem)?",
    "utm_zone": "(utm|mga|grid)zone zone",
    "order": "order visitorder sequence seq",
    "energy_j": "energyj energyjoules",
    "energy_mj": "energymj energymillijoules",
    **{ours: key(ours) for ours in STORE},
    "priority": "priority prio",
    "height_m": "heightm antennaheightm antennaheight",
    "amsl_m": "amslm",
    "address": "address",
    "started_on": f"{_SPELL}(start|begin|deploy(ed)?|install(ed|ation)?|setup){_WHEN} "
    "(date|time)(in|start|started|installed|deployed) (valid)?from ondate "
    "(received|measured|recorded)at "
    "timestamp datetime date time",
    "ended_on": f"{_SPELL}(end(ed)?|remov(al|ed)|retired|recover(ed|y)?|closed?){_WHEN} "
    f"decommission(ed)?{_WHEN} "
    "(date|time)(out|end|ended|removed|retired|closed|decommissioned) (valid)?(to|until) offdate",
    "status": "(station|site|sensor|logger|device|deployment|operational|operating)?status "
    "(is)?(active|operational|retired|removed|decommissioned) state",
}
# Their names are plain enough in any place.
_ALSO_NESTED = ("id", "energy_j", "energy_mj", "height_m")
_MAST = "(tower|mast|pole|pylon|structure|antenna|sensor)"
_HEIGHT = re.compile(f"{_MAST}?(height|hgt|ht)(agl|aboveground)?|height(of)?{_MAST}|agl")
_PARTS = [f"{axis}_{part}" for axis in ("lat", "lon") for part in ("min", "sec", "hemisphere")]
_PROPERTIES = ("lat", "lon", "x", "y", *PAIRS, *_PARTS, *_NAMES)
_NOT_A_SENSOR = re.compile(
    "home|launch|takeoff|base|parking|office|depot|town|city|county|country|nearest|user"
    "|observer|phone|min|max|start|end|from|to|old|previous|cent(er|re|roid)|bbox|map|error|err"
    "|offset|delta|accuracy|uncertainty|precision|sd|std|ref|server|repeater|router|cell"
    "|intend(ed)?|planned|recover(ed|y)?"
)
_ALSO_LENGTHS = ("breite", "lange", "laenge")  # German for latitude and longitude, and for width and length


class Columns:
    """The usual names, and the user's own from `--column` or the settings. The name `none` leaves a property out."""

    def __init__(self, given: Mapping[str, str] | None = None) -> None:
        chosen = {ours.strip().lower(): theirs for ours, theirs in (given or {}).items()}
        for ours in chosen:
            if ours not in _PROPERTIES:
                raise InputError(f"--column {ours}: no such property. Choose from {', '.join(_PROPERTIES)}.")
        self.left_out = {ours for ours, theirs in chosen.items() if theirs.strip().lower() in ("", "none")}
        self.given = {ours: theirs for ours, theirs in chosen.items() if ours not in self.left_out}

    def find(self, names: Iterable[str]) -> dict[str, list[str]]:
        """For each property that is there, the file's spellings of its column.

        >>> Columns({"id": "Tag"}).find(["Name", "tag", "Latitude (deg)"])
        {'id': ['tag'], 'lat': ['Latitude (deg)']}
        """
        names = list(names)
        given = {ours: _spelt(theirs, names) for ours, theirs in self.given.items()}
        free = [name for name in names if not any(name in match for match in given.values())]
        free = [name for name in free if not headings.is_gateway(name)]
        found = {ours: _usual(ours, free) for ours in _NAMES} | _coordinates(free)
        for axis in ("lat", "lon"):
            found |= _parts(axis, names, found.get(axis, []), given.get(axis))
        return {ours: match for ours, match in (found | given).items() if match and ours not in self.left_out}

    def locate(self, names: Iterable[str], loosely: bool = False) -> bool:
        """Whether these columns give a position. `loosely` counts a heading like Location, which may be a town."""
        found = self.find(names).keys()
        whole = {"wkt", *PAIRS} if loosely or "position" in self.given else {"wkt", "lat_lon", "lon_lat"}
        return found >= {"lat", "lon"} or found >= {"x", "y"} or bool(found & whole)

    def require_given(self, source: str, names: list[str]) -> None:
        """A column that the user named has to be there."""
        found = self.find(names)
        for ours, theirs in self.given.items():
            if ours not in found:
                raise InputError(
                    f"{source}: no column {shown(theirs)} for {ours}. It has: {listed(names, 12) or 'none'}."
                )


def _spelt(wanted: str, names: list[str]) -> list[str]:
    """The columns that the user means. One may have gained its unit from a row of units."""
    match = [name for name in names if key(name) == key(wanted)]
    if wanted in match and not any(name.endswith(REPEATED) for name in match):
        return [wanted]
    return match or [name for name in names if key(name.rpartition(" (")[0]) == key(wanted)][:1]


def _usual(ours: str, names: list[str]) -> list[str]:
    for spell in (str, leaf) if ours in _ALSO_NESTED else (str,):
        keys = [key(spell(name)) for name in names]
        for pattern in _NAMES[ours].split():
            if first := next(filter(re.compile(pattern).fullmatch, keys), None):
                return [name for name, its_key in zip(names, keys, strict=True) if its_key == first]
        if ours == "height_m":
            for name in names:
                if headings.unit_m(name) and _HEIGHT.fullmatch(headings.without_unit(spell(name))):
                    return [name]
    return []


def _coordinates(names: list[str]) -> dict[str, list[str]]:
    """All columns for each axis, so that two that disagree are noticed."""
    found: dict[str, list[str]] = {}
    for name in names:
        heading = headings.read_heading(name)
        if heading and heading.part in ("degrees", "s"):
            found.setdefault(heading.axis, []).append(name)
        elif order := headings.pair_order(name):
            found.setdefault(order, []).append(name)
    if not found.keys() & {"lat", "lon", "x", "y", "lat_lon", "lon_lat"}:
        found |= _only_pair(names)
    for axis in ("lat", "lon"):
        if axis not in found:  # a lone `Lat (N/S)` is the angle itself
            found[axis] = [name for name in names if headings.read_heading(name) == (axis, "hemisphere")][:1]
        if found.keys() >= {"x", "y"}:
            found[axis] = [name for name in found[axis] if key(name) not in _ALSO_LENGTHS]
        found[axis] = [name for name in found[axis] if datum_in(name) in (None, SAME_AS_WGS84)] or found[axis]
    return found


def _only_pair(names: list[str]) -> dict[str, list[str]]:
    """Such as logger_lat and logger_lon, if it is the only pair that could be a sensor's."""
    owners: dict[tuple[str, ...], dict[str, list[str]]] = {}
    for name in names:
        said = None if headings.read_heading(name) else headings.whose_axis(name)
        if said and not any(map(_NOT_A_SENSOR.fullmatch, said[1])):
            owners.setdefault(said[1], {}).setdefault(said[0], []).append(name)
    pairs = [axes for axes in owners.values() if len(axes) == 2]
    return pairs[0] if len(pairs) == 1 else {}


def _parts(axis: str, names: list[str], usual: list[str], given: list[str] | None) -> dict[str, list[str]]:
    """The columns of an axis's minutes, seconds and hemisphere; and its degrees, now that seconds are told apart."""
    own: dict[str, list[str]] = {}
    for name in names:
        heading = headings.read_heading(name)
        if heading and heading.axis == axis and name not in (given or ()):
            own.setdefault(heading.part, []).append(name)
    is_a_range = any("max" in headings.words(name) and headings.mentions_axis(name) for name in names)
    minutes = [] if is_a_range else own.get("min", own.get("m", []))
    seconds = own.get("sec", own.get("s", []) if minutes else [])
    degrees = given or [name for name in usual if name not in seconds]
    if not degrees:
        return {}
    hemispheres = [name for name in own.get("hemisphere", []) if name not in degrees]
    hemispheres += [name for name in names if _names_hemisphere(name, axis)]

    # Headings such as Min and Sec belong to the column before them.
    for column in degrees:
        for name in names[names.index(column) + 1 :]:
            word = "".join(headings.words(name))
            if not minutes and re.fullmatch(f"{headings.PARTS['min']}|m", word):
                minutes = [name]
            elif minutes and not seconds and re.fullmatch(f"{headings.PARTS['sec']}|s", word):
                seconds = [name]
            elif name not in minutes + seconds + hemispheres:
                break
    if given and minutes and given[0] != degrees_of(minutes[0], usual + given, names):
        minutes, seconds = [], []
    return {axis: degrees, f"{axis}_min": minutes, f"{axis}_sec": seconds, f"{axis}_hemisphere": hemispheres}


def _names_hemisphere(name: str, axis: str) -> bool:
    pair = "n(orth)?(or)?s(outh)?|sn" if axis == "lat" else "e(ast)?(or)?w(est)?|we"
    return bool(re.fullmatch(rf"({pair})(indicator|hemisphere)?|hem(i|isphere|isferio)?({pair}|\d)?", key(name)))


def degrees_of(minutes: str, degrees: list[str], names: list[str]) -> str:
    """Of several columns of degrees, the one that these minutes belong to: the nearest before them."""
    before = [name for name in names[: names.index(minutes)] if name in degrees]
    return before[-1] if before else degrees[0]
