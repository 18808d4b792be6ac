"""Flies plans that fill their battery in ArduCopter SITL, in the worst wind that their margin allows."""

import tempfile

import numpy as np

import dronetank
from dronetank.mission.frame import resampled
from dronetank.mission.physics.drone import airframe, joules_along
from dronetank.mission.physics.wind import worst_wind
from dronetank.sitl.flying import fly_plan

from motion import firmware_of, flown_track
from results import publish, real_arducopter
from sites import TEN_SITES

BATTERY_SHARE = 0.6  # of each site's own, so that no plan runs out of sensors first
STEP_S = 0.5  # closer positions would turn their rounding into accelerations


def main() -> None:
    simulator, rows = real_arducopter(), []
    for number, recipe in enumerate(TEN_SITES):
        told = (2.0 if number % 3 == 2 else 0.0, 137.0 * number % 360)
        settings = dronetank.Settings(
            effort=0.2,
            drone={"battery_wh": BATTERY_SHARE * recipe.battery_wh, "cruise_saving_percent": 17 * (number % 2)},
            flight={"wind_m_s": told[0], "wind_from_deg": told[1]},
            navigation={"firmware": firmware_of(simulator)},
        )
        plan, drone = dronetank.plan(recipe.site(), settings), settings.drone
        (sortie,) = plan.sorties
        worst = worst_wind(sortie.items, settings.navigation, drone, told, settings.flight.wind_margin_m_s)
        with tempfile.TemporaryDirectory() as folder:
            (record,) = fly_plan(plan, folder, simulator=simulator, wind=worst.wind)
            t_s, xyz, flown_s = flown_track(record.log, sortie.items[0])
        at_s = np.linspace(0.0, flown_s, round(flown_s / STEP_S))
        flown_wh = joules_along(at_s, resampled(t_s, xyz, at_s), airframe(drone, worst.wind))[-1] / 3600
        left = (f"{100 * (1 - wh / drone.battery_wh):.1f} %" for wh in (sortie.energy, worst.energy_wh, flown_wh))
        wind = f"{worst.wind[0]:.1f} m/s from {worst.wind[1]:.0f}"
        rows.append([recipe.name, f"{told[0]:g} m/s", wind, f"{100 * (flown_s / sortie.duration_s - 1):+.0f} %", *left])
    left = ["Left, as planned", "Left in that wind, predicted", "Left in that wind, flown"]
    publish("wind-margin", ["Site", "Told wind", "Flown in", "Flight time", *left], rows, page="motion")


if __name__ == "__main__":
    main()
