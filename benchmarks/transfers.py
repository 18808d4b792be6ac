"""Does the quick model tell the truth? Real transfers in ArduCopter SITL, against the model in the same world."""

import sys
import tempfile
from pathlib import Path

import dronetank
from dronetank.adapters.onboard.collecting import Audience
from dronetank.simulated_collecting import collect_simulated
from dronetank.sitl.trials import fly_draws

from results import publish, real_arducopter
from rough_sites import ROUGH_SITES

SPEEDUP = 10.0
# The battery in Wh, and whether holds are steered. With the smaller batteries not everything can be fetched.
FLIGHTS = {
    "line-14": (100, True),
    "line-40": (100, False),
    "line-8-heavy": (60, True),
    "field-12": (70, True),
    "field-50-dense": (50, True),
}


def row(name: str, battery_wh: float, steer: bool) -> list[object]:
    site = next(site for site in ROUGH_SITES if site.name == name).site()
    plan = dronetank.plan(site, dronetank.Settings(drone={"battery_wh": battery_wh}))
    quick = fly_draws(plan, seed=plan.settings.seed, draws=1, steer=steer)
    with tempfile.TemporaryDirectory() as folder:
        trial = collect_simulated(
            plan, Path(folder), Audience(), steer=steer, simulator=real_arducopter(), speedup=SPEEDUP
        )
        on_disk = sum(path.stat().st_size for path in trial.into.glob("*/data"))
    held = quick.held[0].sum()
    flown, modelled = 100 * on_disk / held, 100 * quick.data[0].sum() / held
    emptied = sum(sensor.done for sensor in trial.harvests[0].sensors.values())
    shares = f"{flown:.1f} %", f"{modelled:.1f} %", f"{flown - modelled:+.1f}"
    return [name, f"{battery_wh:g} Wh", "yes" if steer else "no", *shares, emptied, int(quick.emptied[0].sum())]


def main() -> None:
    rows = []
    for name, (battery_wh, steer) in FLIGHTS.items():
        rows.append(row(name, battery_wh, steer))
        print(rows[-1], file=sys.stderr)
    header = ["Site", "Battery", "Steered", "Bytes, SITL", "Bytes, model", "Points", "Emptied, SITL", "Emptied, model"]
    publish("transfers", header, rows, page="transfers")


if __name__ == "__main__":
    main()
