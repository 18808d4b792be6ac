"""Datums and coordinate systems as a table names them, in a cell, a heading or a title."""

import re

SAME_AS_WGS84 = "EPSG:4326"

# Those that lie within about 2 m of WGS 84 are taken for it.
_DATUMS = {
    "wgs(19)?84|worldgeodeticsystem(of)?(19)?84|nad(19)?83|northamericandatum(of)?(19)?83": SAME_AS_WGS84,
    "etrs(19)?89|gda(19)?94|gda2020|nzgd2000|sirgas(2000)?|jgd20(00|11)|rgf93": SAME_AS_WGS84,
    "nad(19)?27|northamericandatum(of)?(19)?27": "EPSG:4267",
    "ed(19)?50|europeandatum(19)?50": "EPSG:4230",
    "osgb(19)?36": "EPSG:4277",
    "agd(19)?66": "EPSG:4202",
    "agd(19)?84": "EPSG:4203",
    "nzgd(19)?49": "EPSG:4272",
    "sad(19)?69": "EPSG:4618",
    "psad(19)?56": "EPSG:4248",
    "wgs(19)?72": "EPSG:4322",
    "dhdn": "EPSG:4314",
}
DATUM_WORDS = "|".join(_DATUMS)


def datum_in(text: str) -> str | None:
    """The code of the datum that a text mentions, or of several the one that is not WGS 84.

    >>> datum_in("Latitude (NAD 27)"), datum_in("surveyed 50 times")
    ('EPSG:4267', None)
    """
    spaced = " ".join(re.findall(r"[a-z]+|\d+", text.lower()))
    joined = re.sub(r" (?=\d)|(?<=north) |(?<=american) |(?<=european) |(?<=datum) (?=of)", "", spaced)
    found = [code for pattern, code in _DATUMS.items() if re.search(rf"\b({pattern})", joined)]
    return found[-1] if found else None


def system_named(text: str) -> str | None:
    """What a cell of a datum or CRS column names, in a form that PROJ may know; None if it is not understood."""
    if code := re.fullmatch(r"(?:.*epsg\D*(?:0/)?)?(\d{4,6})(?:\.0)?\)?", text.strip(), re.IGNORECASE):
        return f"EPSG:{code[1]}"
    if "/" in text and re.search("utm|zone|grid", text, re.IGNORECASE):  # a name such as WGS 84 / UTM zone 55S
        return text
    return datum_in(text)
