"""Arrays in, arrays out. The names here are public; the modules behind them are not.

They load on first use, since most of them need numba and the drone's computer needs none of those.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dronetank.solver.enumeration import exhaustive
    from dronetank.solver.link import Link
    from dronetank.solver.paper import PaperMotion, paper_positions
    from dronetank.solver.sents import sen_ts
    from dronetank.solver.tank import water_tank
    from dronetank.solver.uavfp import BudgetTooSmallError, uav_fp

__all__ = [
    "BudgetTooSmallError",
    "Link",
    "PaperMotion",
    "exhaustive",
    "paper_positions",
    "sen_ts",
    "uav_fp",
    "water_tank",
]

_MODULES = {
    "BudgetTooSmallError": "uavfp",
    "Link": "link",
    "PaperMotion": "paper",
    "exhaustive": "enumeration",
    "paper_positions": "paper",
    "sen_ts": "sents",
    "uav_fp": "uavfp",
    "water_tank": "tank",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
