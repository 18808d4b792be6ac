"""Places west of Greenwich or south of the equator, whose people often leave out the minus."""

import re
from functools import lru_cache

from dronetank.adapters.geodata.columns import headings
from dronetank.mission.site import Sensor

# The names and codes of a region, and a loose box round it: south, north, west and east.
_REGIONS = {
    (
        "us|usa|unitedstates(ofamerica)?|usgs|nad(27|83)|a[lkzr]|c[aot]|d[ec]|fl|ga|hi|i[dlna]"
        "|k[sy]|la|m[edainsot]|n[evhjmycd]|o[hkr]|p[ar]|ri|s[cd]|t[nx]|ut|v[ta]|w[aviy]|alabama"
        "|alaska|arizona|arkansas|california|colorado|connecticut|delaware|florida|hawaii|idaho"
        "|illinois|indiana|iowa|ohio|oklahoma|(north|south)(carolina|dakota)"
        "|kansas|kentucky|louisiana|maine|maryland|massachusetts|michigan|minnesota|mississippi"
        "|missouri|montana|nebraska|nevada|new(hampshire|jersey|mexico|york)"
        "|oregon|pennsylvania|rhodeisland|tennessee|texas|utah|vermont|(west)?virginia"
        "|washington|wisconsin|wyoming|puertorico|georgia"
    ): (17, 72, -180, -64),
    (
        "ca|can|canada|ab|bc|mb|n[blstu]|on|pe|qc|sk|yt|alberta|britishcolumbia|manitoba"
        "|newbrunswick"
        "|newfoundland.*|novascotia|northwestterritories|nunavut|ontario|quebec|saskatchewan|yukon"
    ): (41, 84, -142, -52),
    "mx|mex|mexico|cr|costarica|guatemala|panama|honduras|nicaragua|cuba": (7, 33, -119, -74),
    "br|bra|bra[sz]il": (-34, 6, -74, -34),
    "ar|arg|argentina|cl|chl|chile|uy|uruguay|py|paraguay|bo|bolivia": (-56, -9, -76, -53),
    "pe|per|peru|ec|ecuador|co|col|colombia|ve|venezuela": (-19, 13, -92, -59),
    "america.+": (-56, 84, -180, -34),  # a time zone
    (
        "au|aus|australia.*|nsw|qld|vic|tas|act|wa|sa|nt|newsouthwales|queensland|victoria|tasmania"
        "|(western|south)australia|northernterritory"
    ): (-44, -9, 112, 154),
    "nz|nzl|newzealand": (-48, -34, 166, 179),
    "za|southafrica|namibia|botswana|zimbabwe|zambia|madagascar|tanzania": (-35, -1, 11, 51),
    "ie|irl|ireland|scotland|wales|northernireland": (51, 61, -11, -0.7),
    "gb|gbr|uk|unitedkingdom|england": (49, 61, -9, 1.8),
    "pt|prt|portugal|es|esp|spain|espana": (27, 44, -32, 4.4),
    "is|isl|iceland": (63, 67, -25, -13),
}
_AREAS = "state|province|territory|country|region|timezone|^tz$|agency|datum|^pais$"
_HEADING = re.compile(f"{_AREAS}|address|location|locality|place")


def may_name_one(heading: str) -> bool:
    return bool(_HEADING.search(headings.key(heading)))


def wrong_sign(name: str, sensor: Sensor) -> str | None:
    """What needs its other sign to bring a position into the region, if anything."""
    if not (boxes := _boxes(name)):
        return None
    lat = sensor.lat
    lon = sensor.lon
    mirrors = {
        None: (lat, lon),
        "longitude": (lat, -lon),
        "latitude": (-lat, lon),
        "latitude and the longitude each": (-lat, -lon),
    }
    for axis, (y, x) in mirrors.items():
        if any(south <= y <= north and west <= x <= east for south, north, west, east in boxes):
            return axis
    return None


@lru_cache(maxsize=1024)
def _boxes(name: str) -> list[tuple[float, float, float, float]]:
    """A code such as WA has several meanings. An address ends in its region, or in a postcode."""
    key = headings.key(re.sub(r"^(US|CA|AU)-|.*,| \d{4,5}$", "", name.strip()))
    return [box for names, box in _REGIONS.items() if re.fullmatch(names, key)]
