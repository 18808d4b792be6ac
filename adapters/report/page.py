"""Puts report.html together: one file that holds its own styles, scripts and data."""

import base64
import hashlib
import re
from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from dronetank.adapters.report import card, day
from dronetank.adapters.report.payload import TILE_SERVER, payload
from dronetank.mission import wording
from dronetank.mission.plan import Plan
from dronetank.mission.scores import Replay
from dronetank.mission.verdict import verdict
from dronetank.mission.verdict.details import computed_scores, other_figures

_ASSETS = Path(__file__).parent / "assets"
_STYLES = ("leaflet/leaflet.css", *(f"styles/{name}.css" for name in ("page", "tables", "figures", "print")))
_SCRIPTS = ("core", "map", "labels", "player", "chart", "timeline", "profiles", "tank", "table", "main")
_FLAG = re.compile(r"(?<=[ `(])--[a-z-]{2,20}")
_COMMAND = re.compile(r"`([^`]+)`")
_BEFORE_A_UNIT = re.compile(r"(?<=\d) (?=%|(?:[kMG]?B|Wh?|k?m|min|s|h)\b)")


def render_report(plan: Plan, replay: Replay | None = None) -> str:
    """The page for a plan and, once it has been flown, its replay."""
    answers = verdict(plan, replay)
    sorties = day.sortie_rows(plan, answers, replay)
    template = _environment().get_template("report.html")
    return template.render(
        plan=plan,
        verdict=answers,
        is_to_come=replay is None or replay.is_trial,
        paper=not plan.settings.conventions.is_real,
        sorties=sorties,
        bars=day.bars(plan),
        card=card.sections(plan),
        details=other_figures(plan),
        scores=computed_scores(plan, replay) if replay else [],
        payload=payload(plan, answers, replay, sorties),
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
    environment.filters["unbroken"] = _unbroken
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
    )
    return environment


def _unbroken(text: str) -> Markup:
    """Keeps a figure with its unit and a flag in one piece, and sets commands as code."""
    joined = escape(_BEFORE_A_UNIT.sub("\N{NO-BREAK SPACE}", text))
    flags = _FLAG.sub(r'<span class="whole">\g<0></span>', str(joined))
    return Markup(_COMMAND.sub(r"<code>\1</code>", flags))


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


def _digest(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
