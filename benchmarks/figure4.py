"""The paper's Figure 4: six sweeps, each point the mean over the same random sites."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import dronetank

from results import DOCS, publish
from sites import as_site, paper_site

SITES = 10
METHODS = ("uav-fp", "exhaustive", "joint")
# The setting, its label and values, and what the paper reports for UAV-FP against the exhaustive search.
SWEEPS = (
    ("count", "(a) Sensors", range(11, 30, 3), "95 %"),
    ("mean_mj", "(b) Mean sensor energy, mJ", range(100, 401, 50), "95 %"),
    ("budget", "(c) Flight budget", range(260, 381, 20), "97 to 92 %"),
    ("speed_m_s", "(d) Speed, m/s", range(7, 20, 2), "no figure"),
    ("range_m", "(e) Range, m", range(9, 22, 2), "no figure"),
    ("turn_cost", "(f) Turn cost", range(17, 24), "no figure"),
)


def collected(seed: int, setting: str, value: int) -> list[float]:
    """By each method."""
    of_site: dict[str, Any] = {setting: value} if setting in ("count", "mean_mj") else {}
    xy, energy_mj = paper_site(seed, **of_site)
    site, paper = as_site(xy, "site", energy_j=energy_mj / 1000), {} if of_site else {setting: value}
    return [dronetank.plan(site, dronetank.Settings(model="paper", method=m, paper=paper)).data for m in METHODS]


def main() -> None:
    figure, axes = plt.subplots(2, 3, figsize=(11, 6), layout="constrained")
    rows = []
    for panel, (setting, label, values, reported) in zip(axes.flat, SWEEPS, strict=True):
        data = np.array([[collected(seed, setting, value) for seed in range(SITES)] for value in values])
        means = data.mean(axis=1)
        for column, (method, marker) in enumerate(zip(METHODS, "os^", strict=True)):
            panel.plot(values, means[:, column], marker=marker, markersize=4, label=method)
        panel.set(xlabel=label, ylabel="Data")
        plain, joint = (100 * means[:, column] / means[:, 1] for column in (0, 2))
        below = int((data[..., 2] < data[..., 1] * (1 - 1e-9)).sum())
        shares = [f"{part[0]:.1f} to {part[-1]:.1f} %, mean {part.mean():.1f}" for part in (plain, joint)]
        rows.append([f"{label}: {values[0]} to {values[-1]}", reported, *shares, f"{below} of {SITES * len(values)}"])
    axes[0, 0].legend()
    figure.savefig(DOCS / "figure4.png", dpi=80)
    publish("figure4", ["Sweep", "The paper", "uav-fp", "joint", "joint below exhaustive"], rows, "paper")


if __name__ == "__main__":
    main()
