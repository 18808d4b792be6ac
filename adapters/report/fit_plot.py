"""Draws a calibration as one SVG picture, which any browser opens."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape

import numpy as np

from dronetank.mission.flying.calibration.curve import Curve
from dronetank.mission.flying.calibration.drag import Drag
from dronetank.mission.flying.calibration.result import Calibration, FittedFlight
from dronetank.mission.frame import Floats
from dronetank.mission.physics import power
from dronetank.mission.settings import Drone

_MEASURED, _FITTED, _ASSUMED = "#2b6cb0", "#c2410c", "#6b7280"
_WIDTH, _HEIGHT = 1000, 720
_MOST_POINTS = 1200
_SMOOTHED_OVER_S = 5

Box = tuple[int, int, int, int]  # left, top, width and height, in pixels
_POWER_BOX, _LEAN_BOX, _TIME_BOX = (70, 65, 410, 270), (565, 65, 410, 270), (70, 455, 905, 210)


def _text(x: float, y: float, words: str, attributes: str = "") -> str:
    printable = "".join(letter if letter.isprintable() else "?" for letter in words)
    return f'<text x="{x:.1f}" y="{y:.1f}" {attributes}>{escape(printable)}</text>'


def _ticks(end: float) -> Floats:
    """Round numbers from 0, the last at or above `end`."""
    rough = max(end, 1e-3) / 7
    decade = 10 ** math.floor(math.log10(rough))
    step = next(decade * size for size in (1, 2, 5, 10) if decade * size >= rough)
    return np.asarray(step * np.arange(max(1, math.ceil(end / step)) + 1.0))


@dataclass
class _Panel:
    """Axes from zero, and what is drawn on them."""

    box: Box
    x_ticks: Floats
    y_ticks: Floats
    marks: list[str] = field(default_factory=list)

    def _pixels(self, x: Floats, y: Floats) -> list[str]:
        _, _, width, height = self.box
        across, down = width * x / self.x_ticks[-1], height * (1 - y / self.y_ticks[-1])
        return [f"{a:.1f},{b:.1f}" for a, b in zip(across, down, strict=True) if math.isfinite(a + b)]

    def dots(self, x: Floats, y: Floats) -> None:
        every = max(1, math.ceil(len(x) / _MOST_POINTS))
        path = "".join(f"M{point}h0" for point in self._pixels(x[::every], y[::every]))
        self.marks.append(
            f'<path d="{path}" stroke="{_MEASURED}" stroke-width="4" stroke-linecap="round" opacity=".45"/>'
        )

    def line(self, x: Floats, y: Floats, colour: str, width: float = 2.2, dashed: bool = False) -> None:
        style = f'fill="none" stroke="{colour}" stroke-width="{width}"' + (' stroke-dasharray="6 4"' if dashed else "")
        self.marks.append(f'<polyline points="{" ".join(self._pixels(x, y))}" {style}/>')

    def band(self, x: Floats, low: Floats, high: Floats) -> None:
        outline = self._pixels(np.append(x, x[::-1]), np.append(low, high[::-1]))
        self.marks.append(f'<polygon points="{" ".join(outline)}" fill="{_FITTED}" opacity=".25"/>')

    def svg(self, title: str, x_label: str, y_label: str, legend: Sequence[tuple[str, str]]) -> str:
        left, top, width, height = self.box
        parts = [_text(left, top - 34, title, 'font-weight="bold" font-size="15"')]
        keys = "".join(f'<tspan fill="{colour}">{escape(words)}</tspan>\u2003' for words, colour in legend)
        parts.append(f'<text x="{left}" y="{top - 12}">{keys}</text>')
        for tick in self.x_ticks:
            x = left + width * tick / self.x_ticks[-1]
            parts.append(f'<path d="M{x:.1f},{top}v{height}" stroke="#e5e7eb"/>')
            parts.append(_text(x, top + height + 17, f"{tick:g}", 'text-anchor="middle"'))
        for tick in self.y_ticks:
            y = top + height * (1 - tick / self.y_ticks[-1])
            parts.append(f'<path d="M{left},{y:.1f}h{width}" stroke="#e5e7eb"/>')
            parts.append(_text(left - 7, y + 4, f"{tick:g}", 'text-anchor="end"'))
        parts.append(_text(left + width / 2, top + height + 38, x_label, 'text-anchor="middle"'))
        parts.append(_text(-top - height / 2, left - 48, y_label, 'text-anchor="middle" transform="rotate(-90)"'))
        # An inner picture cuts off what lies beyond the axes.
        parts.append(f'<svg x="{left}" y="{top}" width="{width}" height="{height}">{"".join(self.marks)}</svg>')
        return "\n".join(parts)


def _empty(box: Box, words: str) -> str:
    left, top, width, height = box
    frame = f'<rect x="{left}" y="{top}" width="{width}" height="{height}" fill="#f3f4f6"/>'
    return frame + _text(left + width / 2, top + height / 2, words, 'text-anchor="middle"')


def _power_by_airspeed(curve: Curve, top_m_s: float) -> str:
    x_ticks = _ticks(max(top_m_s, float(curve.airspeed_m_s.max())))
    speeds = np.linspace(0, x_ticks[-1], 200)
    watts = power.level_w(curve.drone, speeds)
    panel = _Panel(_POWER_BOX, x_ticks, _ticks(max(1.25 * curve.drone.hover_w, np.percentile(curve.level_w, 99))))
    flown = speeds <= (curve.drone.fastest_flown_m_s or -1)
    error_w = curve.error_w(speeds[flown])
    panel.dots(curve.airspeed_m_s, curve.level_w)
    panel.band(speeds[flown], watts[flown] - error_w, watts[flown] + error_w)
    panel.line(speeds[flown], watts[flown], _FITTED)
    panel.line(speeds[~flown], watts[~flown], _ASSUMED, dashed=True)
    legend = [("● measured seconds", _MEASURED), ("━ fit, with its error", _FITTED), ("╍ assumed", _ASSUMED)]
    return panel.svg("Power in level flight", "airspeed, m/s", "watts", legend)


def _lean_by_airspeed(drag: Drag, top_m_s: float) -> str:
    x_ticks = _ticks(1.02 * max(top_m_s, drag.airspeed_m_s.max(initial=0.0)))
    speeds = np.linspace(0, drag.airspeed_m_s.max(initial=0.0), 50)
    panel = _Panel(_LEAN_BOX, x_ticks, _ticks(max(30.0, drag.lean_at_deg(speeds[-1]) + 2)))
    panel.dots(drag.airspeed_m_s, drag.lean_deg)
    panel.line(speeds, np.array([drag.lean_at_deg(speed) for speed in speeds]), _FITTED)
    panel.line(np.full(2, top_m_s), panel.y_ticks[[0, -1]], _ASSUMED, dashed=True)
    legend = [("● steady seconds", _MEASURED), ("━ fit", _FITTED), ("╍ top airspeed", _ASSUMED)]
    return panel.svg("Lean against the air", "airspeed, m/s", "degrees", legend)


def _power_by_time(flights: Sequence[FittedFlight]) -> str:
    measured_w = np.concatenate([flight.measured_w[flight.measured_w > 0] for flight in flights])
    modelled_w = np.concatenate([flight.modelled_w[flight.measured_w > 0] for flight in flights])
    step = max(_SMOOTHED_OVER_S, math.ceil(len(measured_w) / _MOST_POINTS))
    starts = np.arange(0, len(measured_w), step)
    means_w = [np.add.reduceat(w, starts) / np.diff(starts, append=len(w)) for w in (measured_w, modelled_w)]
    panel = _Panel(_TIME_BOX, _ticks(len(measured_w) / 60), _ticks(float(np.max(means_w))))
    for watts, colour in zip(means_w, (_MEASURED, _FITTED), strict=True):
        panel.line((starts + step / 2) / 60, watts, colour, width=1.5)
    legend = [
        (f"━ measured: {measured_w.sum() / 3600:.1f} Wh", _MEASURED),
        (f"━ these settings, on the same track: {modelled_w.sum() / 3600:.1f} Wh", _FITTED),
    ]
    title = f"Power through the flight{'s' if len(flights) > 1 else ''}, in means of {step} s"
    return panel.svg(title, "minutes in the air", "watts", legend)


def render_fit(calibration: Calibration) -> str:
    """Power and lean by airspeed, and the power through the flights."""
    curve, drag = calibration.curve, calibration.drag
    top_m_s = calibration.table.get("drone", {}).get("top_airspeed_m_s", Drone().top_airspeed_m_s)
    no_current = "No usable battery current"
    panels = [
        _power_by_airspeed(curve, top_m_s) if curve else _empty(_POWER_BOX, no_current),
        _lean_by_airspeed(drag, top_m_s) if drag else _empty(_LEAN_BOX, "No usable attitude"),
        _power_by_time(calibration.flights) if curve else _empty(_TIME_BOX, no_current),
    ]
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" font-family="sans-serif" '
        'font-size="13" fill="#1f2937"><title>The fit of dronetank calibrate</title>'
        '<rect width="100%" height="100%" fill="white"/>'
    )
    return "\n".join([opening, *panels, "</svg>\n"])
