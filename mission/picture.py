"""A small map as SVG, for notebooks. It needs no script and no network."""

import html
import math

import numpy as np

from dronetank.mission.frame import Floats

_WIDTH, _MOST_HEIGHT, _BORDER = 640, 420, 24
_MOST_POINTS = 400  # of one line
_COLOURS = {
    "route": "#1f6feb",
    "no-fly": "#b3261e",
    "keep-in": "#6f42c1",
    "home": "#000000",
    "emptied": "#1a7f37",
    "in part": "#d97706",
    "nothing": "#b3261e",
}


class Picture:
    """Lines and dots in metres, north up. It frames the routes and the dots."""

    def __init__(self) -> None:
        self._lines: list[tuple[str, Floats]] = []
        self._dots: list[tuple[str, Floats, str]] = []

    def add_line(self, kind: str, xy: Floats) -> None:
        step = 1 + len(xy) // _MOST_POINTS if kind == "route" else 1
        self._lines.append((kind, np.vstack([xy[::step], xy[-1 if kind == "route" else 0]])))

    def add_dot(self, kind: str, xy: Floats, title: str) -> None:
        self._dots.append((kind, xy, title))

    def svg(self) -> str:
        framed = np.vstack([*(xy for kind, xy in self._lines if kind == "route"), *(dot[1] for dot in self._dots)])
        low, span = framed.min(axis=0), np.maximum(np.ptp(framed, axis=0), 20.0)
        scale = float(min((_WIDTH - 2 * _BORDER) / span[0], (_MOST_HEIGHT - 2 * _BORDER) / span[1]))
        height = round(scale * span[1]) + 3 * _BORDER

        def placed(xy: Floats) -> Floats:
            pixels: Floats = (xy - low) * (scale, -scale) + (_BORDER, height - 2 * _BORDER)
            return pixels.round(1)

        parts = [f'<rect width="{_WIDTH}" height="{height}" fill="#fff" stroke="#ccc"/>']
        for kind, xy in self._lines:
            points = " ".join(f"{x},{y}" for x, y in placed(xy))
            fill = f'"{_COLOURS[kind]}" fill-opacity="0.15"' if kind == "no-fly" else '"none"'
            parts.append(f'<polyline points="{points}" stroke="{_COLOURS[kind]}" fill={fill}/>')
        for kind, xy, title in self._dots:
            x, y = placed(xy)
            parts.append(
                f'<circle cx="{x}" cy="{y}" r="4" fill="{_COLOURS[kind]}"><title>{html.escape(title)}</title></circle>'
            )
        bar_m, base = 10 ** math.floor(math.log10(150 / scale)), height - 10
        parts.append(f'<path d="M{_BORDER} {base - 4}h{bar_m * scale:.1f}" stroke="#000"/>')
        parts.append(f'<text x="{_BORDER + 6 + bar_m * scale:.0f}" y="{base}">{bar_m:,} m</text>')
        for number, kind in enumerate(sorted({dot[0] for dot in self._dots})):
            parts.append(f'<text x="{290 + 85 * number}" y="{base}" fill="{_COLOURS[kind]}">&#9679; {kind}</text>')
        size = f'width="{_WIDTH}" viewBox="0 0 {_WIDTH} {height}" style="max-width:100%;font:13px sans-serif"'
        return f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{"".join(parts)}</svg>'
