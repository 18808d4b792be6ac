"""The tidy world's settings."""

from typing import Any

# The physics of the first release, which knows none of these keys.
TIDY: dict[str, dict[str, Any]] = {
    "radio": {"connect_s": 0, "spread_db": 0},
    "flight": {"wind_margin_m_s": 0},
    "drone": {"cruise_saving_percent": 17},
    "navigation": {"firmware": "4.5"},
}


def tidy(**settings: Any) -> dict[str, Any]:
    """These settings on top of the first release's physics."""
    return settings | {name: keys | settings.get(name, {}) for name, keys in TIDY.items()}
