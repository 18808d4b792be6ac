"""Flies plans in ArduCopter SITL, in still air and in a wind that the planner is not told of."""

import tempfile

import dronetank
from dronetank.sitl.flying import fly_plan

from results import publish, real_arducopter
from sites import TEN_SITES

WIND_M_S = 5.0


def main() -> None:
    simulator, rows = real_arducopter(), []
    exact = {"spread_db": 0}
    river, paper = (dronetank.read_site(dronetank.example(name)) for name in ("river", "paper"))
    cases = [
        (recipe.site(), dronetank.Settings(drone={"battery_wh": recipe.battery_wh}, radio=exact))
        for recipe in TEN_SITES
    ]
    cases += [
        (river, dronetank.Settings(method=method, radio=exact)) for method in ("joint", "uav-fp", "overfly", "hover")
    ]
    cases += [
        (river, dronetank.Settings(radio=exact | {"preset": "ble"})),
        (paper, dronetank.Settings(model="paper", method="uav-fp")),
    ]
    for number, (site, settings) in enumerate(cases):
        plan, replays = dronetank.plan(site, settings), []
        for wind in ((0.0, 0.0), (WIND_M_S, 137.0 * number % 360)):
            with tempfile.TemporaryDirectory() as folder:
                (record,) = fly_plan(plan, folder, simulator=simulator, wind=wind)
                replays.append(dronetank.replay(plan, record.log))
        still, windy = replays
        kind = "paper model" if plan.model == "paper" else settings.radio.preset
        shares = (still.by_clock, still.by_progress, windy.by_clock, windy.by_progress)
        rows.append(
            [
                f"{site.name}, {plan.method}, {kind}",
                f"{100 * plan.data / plan.waiting:.0f} %" if plan.waiting else "",
                f"{still.position_rms_m:.1f} m",
                *(f"{100 * data / plan.data:.1f} %" for data in shares),
                f"{100 * (windy.flights[0].flown_s / still.flights[0].flown_s - 1):+.0f} %",
            ]
        )
    still_air = ["Position error", "By the clock", "By progress"]
    publish(
        "delivery",
        [
            "Plan",
            "Of data waiting",
            *still_air,
            "Wind: by the clock",
            "Wind: by progress",
            "Wind: flight time",
        ],
        rows,
        "delivery",
    )


if __name__ == "__main__":
    main()
