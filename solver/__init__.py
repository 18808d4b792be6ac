"""Arrays in, arrays out. The names here are public; the modules behind them are not."""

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
