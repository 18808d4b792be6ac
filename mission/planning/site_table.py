"""A site's sensors as arrays, with their defaults, in one order however the file is sorted."""

import math
import re
from dataclasses import replace

import numpy as np

from dronetank.mission.errors import InputError
from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.physics.radio import loss_of
from dronetank.mission.physics.terrain import skylines
from dronetank.mission.plan import PlannedSensor, Shortfall
from dronetank.mission.settings import SensorDefaults
from dronetank.mission.site import BYTES_PER_MB, MAX_SENSORS, Home, Sensor, Site, Terrain
from dronetank.solver.arrays import Ints
from dronetank.solver.sensors import OPEN_SKY, Sensors

HOME_BESIDE_M = 10.0
_BELOW_M = 0.5  # a waypoint this near a sensor is above it


def _natural(text: str) -> list[tuple[int, str]]:
    """Sorts s2 before s10."""
    return [(len(part) if part.isdigit() else 0, part) for part in re.split(r"(\d+)", text)]


class SiteTable:
    """`full` is what the sensors hold before any flight."""

    def __init__(
        self,
        site: Site,
        defaults: SensorDefaults,
        terrain: Terrain | None = None,
        radio_range_m: float = 0.0,
    ) -> None:
        if not 0 < len(site.sensors) <= MAX_SENSORS:
            raise InputError(f"{site.name}: a site needs from 1 to {MAX_SENSORS:,} sensors.")
        self.name = site.name
        self.has_ids = site.has_ids
        self.is_ordered = all(sensor.order is not None for sensor in site.sensors)
        self.sensors = sorted(site.sensors, key=self._rank)
        self.lat, self.lon = (
            np.array([getattr(s, name) for s in self.sensors], float) for name in ("lat", "lon")
        )
        self.ground_m = (
            np.zeros(len(self.sensors))
            if terrain is None
            else terrain.elevation_m(self.lat, self.lon)
        )
        if terrain is not None and np.isnan(self.ground_m).any():
            sensor = self.sensors[int(np.isnan(self.ground_m).argmax())]
            raise InputError(
                f"{terrain.name}: no elevation at sensor {sensor.id} ({sensor.lat:.5f}, "
                f"{sensor.lon:.5f}): it is outside the model or on no-data. Use a model that "
                "covers the whole site."
            )
        self.height_m = self._column("height_m", defaults.height_m)
        full = Sensors.of(
            np.zeros((len(self.sensors), 3)),
            1000 * self._column("energy_j", defaults.energy_j),
            BYTES_PER_MB * self._column("data_mb", defaults.data_mb),
            self._column("priority", defaults.priority),
        )
        self.full = replace(full, loss=loss_of([sensor.link_gain_db for sensor in self.sensors]))
        if terrain is not None:
            self.full = replace(
                self.full,
                skyline=skylines(terrain, self.lat, self.lon, self.height_m, radio_range_m),
            )

    def _rank(self, sensor: Sensor) -> tuple[object, ...]:
        held = (sensor.energy_j, sensor.data_mb, sensor.priority, sensor.height_m)
        place = (round(sensor.lon, 8), round(sensor.lat, 8))
        order = sensor.order if self.is_ordered else 0.0
        return (
            order,
            place,
            [-1.0 if value is None else value for value in held],
            _natural(sensor.id),
        )

    def _column(self, name: str, default: float) -> Floats:
        return np.array(
            [default if (value := getattr(s, name)) is None else value for s in self.sensors], float
        )

    def reorder(self, order: Ints) -> None:
        """Put the sensors in this order."""
        self.sensors = [self.sensors[i] for i in order]
        for name in ("lat", "lon", "ground_m", "height_m", "full"):
            setattr(self, name, getattr(self, name)[order])

    def first(self) -> int:
        """The first by `order`; else the site's end with the lower id, or the western one."""
        if self.is_ordered:
            return 0
        ends = [0]
        for _ in range(2):
            xy = LocalFrame(self.lat[ends[-1]], self.lon[ends[-1]]).to_xy(self.lat, self.lon)
            ends.append(int(np.hypot(*xy.T).argmax()))
        return min(
            ends[1:], key=lambda i: (_natural(self.sensors[i].id) if self.has_ids else [], i)
        )

    def default_home(self) -> Home:
        """Beside the first sensor, away from the others."""
        first = self.first()
        frame = LocalFrame(self.lat[first], self.lon[first])
        x, y = frame.to_xy(self.lat, self.lon).mean(axis=0)
        angle = math.atan2(-y, -x) if math.hypot(x, y) > 0.01 else math.pi
        lat, lon = frame.to_degrees(
            [HOME_BESIDE_M * math.cos(angle), HOME_BESIDE_M * math.sin(angle)]
        )
        return Home(
            round(float(lat), 7), round(float(lon), 7), name=f"beside {self.sensors[first].id}"
        )

    def sensor_below(self, numbers: Ints, places: Floats, xy: Floats) -> str | None:
        """The id of the sensor under a point, among these sensors at these places."""
        gaps_m = np.hypot(*(places[:, :2] - xy).T)
        return self.sensors[numbers[gaps_m.argmin()]].id if gaps_m.min() <= _BELOW_M else None

    def result(
        self, i: int, data: float, left: Sensors, in_reach: bool, connect_mj: float
    ) -> PlannedSensor:
        """Sensor i after all sorties. It is drained if its energy lasts only to connect."""
        energy_mj = float(self.full.energy_mj[i])
        waiting = float(self.full.waiting[i])
        is_drained = left.energy_mj[i] <= connect_mj
        why: Shortfall = (
            "own energy" if is_drained else "drone's time" if in_reach else "out of reach"
        )
        return PlannedSensor(
            id=self.sensors[i].id,
            lat=self.lat[i],
            lon=self.lon[i],
            ground_m=self.ground_m[i],
            height_m=self.height_m[i],
            priority=self.full.weight[i],
            energy_j=energy_mj / 1000,
            waiting=waiting if math.isfinite(waiting) else None,
            data=min(data, waiting),
            spent_j=(energy_mj - left.energy_mj[i]) / 1000,
            shortfall=why if left.waiting[i] else None,
            address=self.sensors[i].address,
            link_gain_db=self.sensors[i].link_gain_db,
            data_spread=self.sensors[i].data_spread,
            link_flights=self.sensors[i].link_flights,
            silent_flights=self.sensors[i].silent_flights,
            skyline=self.full.skyline[i].tolist()
            if (self.full.skyline[i] != OPEN_SKY).any()
            else [],
        )
