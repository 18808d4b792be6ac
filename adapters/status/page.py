"""Puts status.html together: one file that needs no network, in the report's style."""

import base64
import hashlib
import math
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from dronetank.adapters.report.payload import TILE_SERVER
from dronetank.adapters.status.tables import HEADINGS, answers, by_need, cells
from dronetank.mission.season.ledger import Ledger
from dronetank.mission.season.sightings import Day
from dronetank.mission.season.status import Status

_OWN = Path(__file__).parent / "assets"
_REPORT = _OWN.parents[1] / "report" / "assets"
_STYLES = (_REPORT / "leaflet/leaflet.css", _REPORT / "styles/page.css", _OWN / "status.css")

# In place of the bytes left. status.js knows them too.
_NOT_SAID = -1
_SILENT = -2


def render_status(name: str, status: Status, ledger: Ledger) -> str:
    environment = Environment(
        loader=FileSystemLoader(_OWN),
        autoescape=True,
        undefined=StrictUndefined,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    leaflet = _text(_REPORT / "leaflet/leaflet.js").partition("//# sourceMappingURL")[0]
    scripts = (leaflet, _text(_OWN / "status.js"))
    hashes = (hashlib.sha256(script.encode()).digest() for script in scripts)
    digests = (base64.b64encode(one).decode() for one in hashes)
    allowed = " ".join(f"'sha256-{digest}'" for digest in digests)
    return environment.get_template("status.html").render(
        name=name,
        status=status,
        overdue=status.visit_by is not None and status.visit_by < status.on,
        answers=answers(status),
        headings=HEADINGS,
        style="\n".join(map(_text, _STYLES)),
        scripts=scripts,
        policy=f"default-src 'none'; style-src 'unsafe-inline'; img-src data: {TILE_SERVER}; script-src {allowed}",
        leaflet_licence=_text(_REPORT / "leaflet/LICENSE"),
        payload=_payload(status, ledger),
    )


def _text(file: Path) -> str:
    return file.read_text(encoding="utf-8")


def _payload(status: Status, ledger: Ledger) -> dict[str, Any]:
    capacities = [None if math.isinf(one) else round(one) for one in ledger.capacity.tolist()]
    sensors = [
        {
            "cells": cells(one),
            "why": one.why,
            "at": [one.lat, one.lon],
            "waiting": one.waiting,
            "capacity": capacity,
        }
        for one, capacity in zip(status.sensors, capacities, strict=True)
    ]
    return {
        "on": status.on.isoformat(),
        "tiles": TILE_SERVER,
        "sensors": sensors,
        "order": by_need(status),
        "days": [_history(day) for day in ledger.days],
    }


def _history(day: Day) -> dict[str, Any]:
    """Of the sensors that answered or had a fair try. Steps between them are short to write."""
    heard = day.heard
    answered = np.isfinite(day.answered_s)
    shown = answered | heard.silent
    left = np.where(answered, np.nan_to_num(heard.left, nan=_NOT_SAID), _SILENT)
    return {
        "on": date.fromordinal(day.day).isoformat(),
        "steps": np.diff(heard.rows[shown], prepend=0).tolist(),
        "data": heard.data[shown].astype(np.int64).tolist(),
        "left": left[shown].astype(np.int64).tolist(),
    }
