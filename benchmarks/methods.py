"""All methods and the bound on ten sites where the battery binds; and where the gap to the bound comes from."""

from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np

import dronetank
from dronetank.mission.frame import LocalFrame

from planning import tidy
from results import DOCS, publish
from sites import TEN_SITES, Recipe

METHODS = ("uav-fp", "overfly", "hover", "joint")


def planned(recipe: Recipe) -> dronetank.Plan:
    return dronetank.plan(recipe.site(), dronetank.Settings(**tidy(drone={"battery_wh": recipe.battery_wh})))


def straightened(recipe: Recipe, plan: dronetank.Plan) -> dronetank.Plan:
    """Each sensor due east of home, as far away as it was. The bound cannot tell the two sites apart."""
    home, site = plan.sorties[0].home, recipe.site()
    frame, sensors = LocalFrame(home.lat, home.lon), []
    for sensor in site.sensors:
        away_m = float(np.hypot(*frame.to_xy(sensor.lat, sensor.lon)))
        lat, lon = frame.to_degrees([away_m, 0.0])
        sensors.append(replace(sensor, lat=float(lat), lon=float(lon), order=away_m))
    return dronetank.plan(replace(site, sensors=tuple(sensors)), plan.settings, homes=[home])


def main() -> None:
    rows, ratios, shares, causes = [], [], [], []
    for recipe in TEN_SITES:
        plan = planned(recipe)
        by_name = {result.method: result.weighted for result in plan.methods}
        values = np.array([*(by_name[method] for method in METHODS), plan.bound])
        shares.append(values[:4] / plan.bound)
        ratios.append([values[3] / values[0], values[3] / values[1:3].max(), plan.share_of_best])
        rows.append([recipe.name, *(f"{value / 1e6:,.0f}" for value in values), *(f"{r:.2f}" for r in ratios[-1])])
        causes.append([p.share_of_best for p in (plan, straightened(recipe, plan))])
    for name, summary in (("mean", np.mean), ("median", np.median)):
        rows.append([f"**{name}**", *[""] * 5, *(f"**{r:.2f}**" for r in summary(ratios, axis=0))])
    header = ["Site", *METHODS, "bound", "joint / uav-fp", "joint / best pilot", "joint / bound"]
    publish("methods", header, rows, page="search")
    labels = ("As planned", "On a straight line, which has the same bound")
    publish(
        "gap",
        ["joint / bound", "Median", "Lowest"],
        [
            [label, f"{np.median(c):.3f}", f"{c.min():.3f}"]
            for label, c in zip(labels, np.transpose(causes), strict=True)
        ],
        page="search",
    )

    figure, axes = plt.subplots(figsize=(11, 4), layout="constrained")
    for column, method in enumerate(METHODS):
        axes.bar(np.arange(10) + 0.2 * (column - 1.5), 100 * np.array(shares)[:, column], 0.19, label=method)
    axes.set_xticks(range(10), [recipe.name.replace("-", "\n", 1) for recipe in TEN_SITES])
    axes.set(ylabel="% of the bound", ylim=(0, 100))
    figure.legend(ncols=4, loc="outside upper center")
    figure.savefig(DOCS / "methods.png", dpi=80)


if __name__ == "__main__":
    main()
