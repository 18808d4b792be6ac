"""Finds which of a file's columns holds which of our properties."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache

from dronetank.adapters.geodata.layer import listed, shown
from dronetank.mission.errors import InputError

REPEATED = "\0"  # a table reader appends this to a heading that it has seen before

# Without case, accents, spaces or punctuation; the first that a file has is used.
_NAMES = {
    "id": "id sensorid nodeid deviceid stationid sensor sensorname name label title node station featureid",
    "lat": "lat latitude latitud latitudine breite breitengrad",
    "lon": "lon longitude lng long longitud longitudine lange langengrad laengengrad",
    "x": "easting x east pointx xcoord xcoordinate utmx utme utmeasting rechtswert",
    "y": "northing y north pointy ycoord ycoordinate utmy utmn utmnorthing hochwert",
    "wkt": "wkt geometry geom wktgeom thegeom",
    "order": "order visitorder sequence seq",
    "energy_j": "energyj energyjoules",
    "energy_mj": "energymj energymillijoules",
    "data_mb": "datamb datamegabytes buffermb",
    "priority": "priority prio",
    "height_m": "heightm antennaheightm antennaheight",
    "amsl_m": "amslm",
}
_POSITION = ("lat", "lon", "x", "y")
_DECORATION = re.compile(r"^gps|^decimal|(wgs84|decimaldegrees|decimal|degrees|deg|dd|dms|m)+$")
_NEARLY = {"energy": "energy_j", "data": "data_mb", "height": "height_m", "antenna": "height_m"}


class Columns:
    """The usual names, and the user's own from `--column` or the settings."""

    def __init__(self, given: Mapping[str, str] | None = None) -> None:
        self.given = {ours.strip().lower(): theirs for ours, theirs in (given or {}).items()}
        for ours in self.given:
            if ours not in _NAMES:
                raise InputError(f"--column {ours}: no such property. Choose from {', '.join(_NAMES)}.")

    def find(self, names: Iterable[str]) -> dict[str, list[str]]:
        """For each property that is there, the file's spellings of its column.

        >>> Columns({"id": "Tag"}).find(["Name", "tag", "Latitude (deg)"])
        {'id': ['tag'], 'lat': ['Latitude (deg)']}
        """
        spellings: dict[str, list[str]] = {}
        for name in names:
            spellings.setdefault(_key(name), []).append(name)
        taken = {_key(name) for name in self.given.values()}
        found = {}
        for ours, usual in _NAMES.items():
            if ours in self.given:
                match = spellings.get(_key(self.given[ours]), [])
                match = [self.given[ours]] if self.given[ours] in match and not _repeats(match) else match
            elif ours in _POSITION:  # all of them, so that two that disagree are noticed
                keys = [key for key in spellings if _DECORATION.sub("", key) in usual.split()]
                match = [name for key in keys if key not in taken for name in spellings[key]]
            else:
                match = next((spellings[k] for k in usual.split() if k in spellings and k not in taken), [])
            if match:
                found[ours] = match
        return found

    def locate(self, names: Iterable[str]) -> bool:
        """Whether these columns give a position."""
        found = self.find(names).keys()
        return found >= {"lat", "lon"} or found >= {"x", "y"} or "wkt" in found

    def require_given(self, source: str, names: list[str]) -> None:
        """A column that the user named has to be there."""
        found = self.find(names)
        for ours, theirs in self.given.items():
            if ours not in found:
                raise InputError(
                    f"{source}: no column {shown(theirs)} for {ours}. It has: {listed(names, 12) or 'none'}."
                )

    def near_misses(self, names: list[str]) -> list[str]:
        """Notes on unused columns that may be ours, misspelt or in an unknown unit."""
        found = self.find(names)
        used = {name for spellings in found.values() for name in spellings}
        missing = [p for p in ("energy_j", "data_mb", "height_m", "priority", "order") if p not in found]
        if "energy_mj" in found and "energy_j" in missing:
            missing.remove("energy_j")
        notes = []
        for name in (name for name in names if name not in used):
            close = [ours for start, ours in _NEARLY.items() if _key(name).startswith(start)]
            close += difflib.get_close_matches(_key(name), missing, n=1, cutoff=0.8)
            if close and close[0] in missing:
                notes.append(
                    f"column {shown(name)} is not used. If it is {close[0]}, in that unit, "
                    f'pass --column "{close[0]}={name}".'
                )
        return notes[:5]


def _repeats(names: list[str]) -> bool:
    return any(name.endswith(REPEATED) for name in names)


@lru_cache(maxsize=4096)
def _key(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))
