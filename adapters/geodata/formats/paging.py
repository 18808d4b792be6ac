"""Tells whether a server's JSON is only one page of more."""

import re
from collections.abc import Iterator
from typing import Any

from dronetank.adapters.geodata.columns.headings import key
from dronetank.adapters.geodata.layer import shown

_ENVELOPES = re.compile("meta(data)?|pag.*|links|result|response|info|properties|d")
_TOTAL = re.compile(
    "(iot|odata|hydra)?(numbermatched|nhits|(num)?found|count|(results?|records?|items?)count"
    "|total(count|features|results|records|rows|items|elements|entries|size|hits)?)"
)
_MORE = re.compile(
    "(iot|odata)?next(link|url|uri|page|pageurl|pagetoken|token|cursor|offset)?"
    "|has(more|next|nextpage)|exceededtransferlimit|(is)?truncated|continuationtoken"
    "|lastevaluatedkey"
)
_NO_MORE = re.compile("endofrecords|(is)?last(page)?|done")
_PAGES = re.compile("totalpages|pagecount|pages|lastpage|numpages")


def cut_short(page: dict[str, Any], sent: int) -> str | None:
    """What shows that there is more than the `sent` records, in the server's own words."""
    if "error" in str(page.get("remark", "")):  # Overpass
        return shown(page["remark"])
    members = [(name, key(name), value) for name, value in _members(page)]
    counts = [(name, said, int(value)) for name, said, value in members if str(value).isdecimal()]
    totals = [(name, said, total) for name, said, total in counts if _TOTAL.fullmatch(said)]
    for name, _, total in totals:
        if total > sent:
            return f"{sent:,} of {name} {total:,}"
    if any(said != "count" for _, said, _ in totals):  # a bare count may be that of this page
        return None
    for name, said, value in members:
        if _MORE.fullmatch(said) and value and str(value).lower() != "false":
            return "a link to a next page" if said == "next" else name
        if _NO_MORE.fullmatch(said) and value is False:
            return f"{name} is false"
    pages = (f"{name} {n:,}" for name, said, n in counts if _PAGES.fullmatch(said) and n > 1)
    return next(pages, None)


def _members(envelope: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Those that are about the answer, and not about one of its records."""
    for name, value in envelope.items():
        if isinstance(value, dict) and _ENVELOPES.fullmatch(key(name)):
            yield from _members(value)
        elif isinstance(value, list) and key(name) == "links":
            yield from ((str(link.get("rel")), link) for link in value if isinstance(link, dict))
        elif not isinstance(value, list):
            yield name, value
