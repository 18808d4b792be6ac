"""All methods and the bound on ten sites where the battery binds."""

import numpy as np

import dronetank

from planning import tidy
from results import publish
from sites import TEN_SITES, Recipe

METHODS = ("uav-fp", "overfly", "hover", "joint")


def planned(recipe: Recipe) -> dronetank.Plan:
    return dronetank.plan(recipe.site(), dronetank.Settings(**tidy(drone={"battery_wh": recipe.battery_wh})))


def main() -> None:
    rows = []
    ratios = []
    for recipe in TEN_SITES:
        plan = planned(recipe)
        by_name = {result.method: result.weighted for result in plan.methods}
        values = np.array([*(by_name[method] for method in METHODS), plan.bound])
        ratios.append([values[3] / values[0], values[3] / values[1:3].max(), plan.share_of_best])
        rows.append([recipe.name, *(f"{value / 1e6:,.0f}" for value in values), *(f"{r:.2f}" for r in ratios[-1])])
    for name, summary in (("mean", np.mean), ("median", np.median)):
        rows.append([f"**{name}**", *[""] * 5, *(f"**{r:.2f}**" for r in summary(ratios, axis=0))])
    header = ["Site", *METHODS, "bound", "joint / uav-fp", "joint / best pilot", "joint / bound"]
    publish("methods", header, rows, page="search")


if __name__ == "__main__":
    main()
