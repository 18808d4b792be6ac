"""Puts report.html together: one file that holds its own styles, scripts and data."""

import base64
import hashlib
import re
from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from dronetank.adapters.report import card, verdict
from dronetank.adapters.report.payload import TILE_SERVER, payload
from dronetank.adapters.store.plan_file import sortie_file
from dronetank.mission import wording
from dronetank.mission.plan import Plan
from dronetank.mission.scores import Replay

_ASSETS = Path(__file__).parent / "assets"
_STYLES = ("leaflet/leaflet.css", *(f"styles/{name}.css" for name in ("page", "figures", "print")))
_SCRIPTS = ("core", "map", "labels", "player", "chart", "timeline", "profiles", "tank", "table", "main")


def render_report(plan: Plan, replay: Replay | None = None) -> str:
    """The page for a plan and, once it has been flown, its replay."""
    template = _environment().get_template("report.html")
    return template.render(
        plan=plan,
        replay=replay,
        paper=not plan.settings.conventions.is_real,
        headline=verdict.flown_headline(plan, replay) if replay else verdict.headline(plan),
        safe_wind=verdict.safe_wind(plan),
        battery_used=verdict.battery_used(replay) if replay else "",
        card=card.sections(plan),
        figures=verdict.figures(plan),
        amount=lambda data: wording.amount(data, plan.model),
        energy_left=lambda energy: verdict.energy_left(plan, energy),
        mission_file=lambda number: sortie_file(plan, number, "mission", ".plan"),
        payload=payload(plan, replay),
    )


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_ASSETS / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["unbroken"] = lambda text: re.sub(r"(?<=\d) ", "\N{NO-BREAK SPACE}", text)
    leaflet = _asset("leaflet/leaflet.js").partition("//# sourceMappingURL")[0]
    script = "\n".join(['"use strict";', *(_asset(f"scripts/{name}.js") for name in _SCRIPTS)])
    environment.globals.update(
        style="\n".join(map(_asset, _STYLES)),
        scripts=(leaflet, script),
        # The browser then runs no script but these two, and fetches nothing but tiles.
        policy=f"default-src 'none'; style-src 'unsafe-inline'; img-src data: {TILE_SERVER}; "
        f"script-src {_digest(leaflet)} {_digest(script)}",
        leaflet_licence=_asset("leaflet/LICENSE"),
        wording=wording,
        expectation=verdict.expectation,
        percent=verdict.percent,
    )
    return environment


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


def _digest(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
