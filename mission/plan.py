"""A finished plan. These classes are also the format of plan.json.

Data is in bytes and flight energy in Wh; in the paper model both are in the paper's units.
"""

import html
import math
from datetime import date
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from dronetank.mission.frame import Floats, LocalFrame, point_frame, resampled
from dronetank.mission.items import MissionItem
from dronetank.mission.picture import Picture
from dronetank.mission.settings import UNLIMITED_J, Method, Model, Settings
from dronetank.mission.site import Home, RadioKnown, Zone
from dronetank.mission.wording import amount, count, distance, duration

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

FORMAT_VERSION = 3

Shortfall = Literal["out of reach", "own energy", "drone's time"]


class Record(BaseModel):
    """Frozen and finite."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Columns(Record):
    """A table kept as one list for each column."""

    @model_validator(mode="after")
    def _equally_long(self) -> Self:
        if len({len(column) for column in self.__dict__.values()}) > 1:
            raise ValueError("its columns differ in length")
        return self


class PlannedSensor(Record):
    """A sensor with its defaults filled in, and what all sorties together get from it."""

    id: str
    lat: float
    lon: float
    ground_m: float  # above sea level with a terrain model; without one all ground is at 0
    height_m: float
    priority: float
    energy_j: float
    waiting: float | None  # None in the paper model, whose sensors never run out
    data: float
    spent_j: float
    shortfall: Shortfall | None  # why it is not emptied
    address: str | None = None
    link_gain_db: float | None = None  # as measured on an earlier flight, against the radio model
    skyline: list[float] = []  # the hills around it, as `physics.radio` keeps them; empty if none is in the way
    data_spread: float | None = Field(None, ge=0)  # this and the next two are those of `site.Sensor`
    link_flights: int = Field(0, ge=0)
    silent_flights: int = Field(0, ge=0)

    @property
    def has_energy_limit(self) -> bool:
        """False if nobody stated one. `energy_j` is then UNLIMITED_J, less what earlier flights spent."""
        return self.energy_j < UNLIMITED_J / 2


class Waypoint(Record):
    """A point of the route."""

    lat: float
    lon: float
    alt_m: float  # above home
    hold_s: int
    sensor: str | None  # the sensor right below it


class Track(Columns):
    """Where the drone is expected, at least once a second, from t = 0 on the schedule's clock."""

    t_s: list[float]
    lat: list[float]
    lon: list[float]
    alt_m: list[float]  # above home
    ground_m: list[float]  # the ground below, above home
    energy: list[float]  # spent so far

    def xyz(self, frame: LocalFrame) -> Floats:
        """Rows of (x, y, height above home)."""
        return np.column_stack([frame.to_xy(self.lat, self.lon), self.alt_m])


class Schedule(Columns):
    """One row for each used slot, in time order. Slot j, counted from 1, lasts from t = j - 1 to j.

    In a row with no data the sensor connects, or with no airtime either it keeps its contact.
    """

    slot: list[int]
    sensor: list[int]  # index into Plan.sensors
    power_mw: list[float]  # radiated
    airtime_s: list[float]  # how much of the slot the sensor is on
    distance_m: list[float]
    data: list[float]


class ScheduleRow(NamedTuple):
    """One used slot. The fields are the columns of schedule.csv."""

    sensor: str
    slot: int
    time_s: float  # when the slot starts, on its sortie's clock
    power_mw: float
    distance_m: float
    data: float
    airtime_s: float
    sortie: int  # counted from 1
    connect_s: float  # 1 in a slot that goes on starting a contact, and carries no data


class Sortie(Record):
    """One flight on one battery."""

    home: Home
    ground_m: float  # at home, on the scale of PlannedSensor.ground_m
    items: list[MissionItem]
    clock_item: int  # the schedule's clock starts when this item does
    item_starts_s: list[float]  # when each item should start, on that clock
    waypoints: list[Waypoint]
    duration_s: float
    energy: float
    data: float
    track: Track
    schedule: Schedule
    failsafe_rtl_alt_m: float  # the RTL altitude that clears everything on a straight way home
    failsafe_crosses: list[str]  # the zones that such a way home could cross
    farthest_m: float | None = None  # from home
    safe_wind_m_s: float | None = None  # on top of the told wind, from any side, it lands with half its reserve
    drone: int = Field(1, ge=1)
    day: int = Field(1, ge=1)
    start_s: float = 0.0  # its take-off, counted from the start of its working day
    stop: int = Field(1, ge=1)  # in Plan.stops, counted from 1; `home` is its pad there
    together_with: list[int] = []  # the sorties that may be up with it, and are kept apart from it
    waits_for: list[int] = []  # other drones' sorties that must have landed before it takes off

    @property
    def reach_m(self) -> float:
        """`farthest_m`, also for a plan that did not store it."""
        if self.farthest_m is not None:
            return self.farthest_m
        return float(np.hypot(*self.track.xyz(LocalFrame(self.home.lat, self.home.lon))[:, :2].T).max())

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if not 0 < self.clock_item < len(self.items) == len(self.item_starts_s) or not self.track.t_s:
            raise ValueError("its items, their times and its track do not agree")
        return self


class Stop(Record):
    """Where the crew's vehicle parks."""

    name: str
    lat: float
    lon: float


class Step(Record):
    """One line of the timetable. Times count from the start of its day, and numbers from 1."""

    kind: Literal["drive", "set up", "fly", "change pack", "charge", "wait"]
    day: int
    start_s: float
    end_s: float
    stop: int  # where it happens, or where a drive ends
    drone: int | None = None  # None for a drive
    sortie: int | None = None  # the one that is flown or made ready; None for a drive
    distance_m: float = 0.0  # of a drive
    path: list[tuple[float, float]] = []  # of a drive: latitudes and longitudes


class Approach(Record):
    """The nearest that two drones come over the ground, at whatever heights and times."""

    sorties: tuple[int, int]  # counted from 1
    apart_m: float
    kept: bool  # at least the 20 m that are promised


class MethodResult(Record):
    """What one method achieved on the same problem."""

    method: Method
    data: float
    weighted: float
    duration_s: float
    energy: float


class Expected(Record):
    """A mean over the worlds that the radio's spread allows. Eight in ten of them lie from `low` to `high`."""

    mean: float
    low: float
    high: float


class Harvest(Record):
    """What one way of flying brings home."""

    data: Expected
    emptied: Expected  # sensors


class Forecast(Record):
    """What to expect on disk after `collect`."""

    alone: Harvest  # the mission as it is stored
    steered: Harvest  # with --steer


class Inputs(Record):
    """What the planner was given, so that a later plan or check can start from the same."""

    settings: dict[str, Any] | None = None  # those given, before the vehicle's limits; None if not known
    homes: list[Home] = []  # all that were offered
    parameters: dict[str, float] = {}  # the vehicle's, where they were given
    crs: str | None = None
    terrain_files: list[str] = []  # absolute paths, as are the next two
    no_fly_files: list[str] = []
    keep_in_files: list[str] = []
    road_files: list[str] = []  # likewise
    zones_from_files: bool = False  # those files hold all of the plan's zones
    allowed_zones: list[str] = []
    data_folder: str | None = None  # where `collect` put the data of the flights that this plan goes on from
    sensors_file: str | None = None  # its absolute path, or example:NAME
    listed_mb: dict[str, float] | None = None  # the file's data_mb by id, to see a change; None if not known
    plans_before: int = 0  # how many times --after led to this plan
    steer: bool = True  # the user will collect with --steer, so that is the forecast to show

    def gave(self, section: str, key: str) -> bool:
        """Did the user set this, or is it a default?"""
        return self.settings is None or key in self.settings.get(section, {})


class Plan(Record):
    """Everything that later commands need."""

    version: int = FORMAT_VERSION
    name: str
    model: Model
    method: Method
    settings: Settings
    data: float
    weighted: float  # data times priority: what the planner maximises
    bound: float  # no flight on these batteries collects more weighted data
    sensors: list[PlannedSensor]
    sorties: list[Sortie] = Field(min_length=1)
    zones: list[Zone] = []
    keep_in: list[Zone] = []
    day_s: float | None = None  # the longest working day; None in a plan that has no timetable
    stops: list[Stop] = []  # in driving order
    timetable: list[Step] = []  # by day, then by start
    closest: Approach | None = None  # of routes and failsafe returns; None if no two drones are up together
    known_on: date | None = None  # the day for which the sensors' `waiting` holds
    radio: RadioKnown = RadioKnown()  # what earlier flights showed; `settings.radio` has taken it in
    terrain: str | None = None
    inputs: Inputs = Inputs()
    forecast: Forecast | None = None  # None in the paper model, and for a radio without spread
    methods: list[MethodResult] = []
    assumptions: list[str] = []
    warnings: list[str] = []
    refusals: list[str] = []  # those of the warnings for which `upload` refuses the mission
    hints: list[str] = []  # how to collect more
    notes: list[str] = []  # what is sound, and still good to know

    @model_validator(mode="after")
    def _schedules_name_sensors(self) -> Self:
        if any(not 0 <= i < len(self.sensors) for s in self.sorties for i in s.schedule.sensor):
            raise ValueError("a schedule names a sensor that the plan does not have")
        return self

    @property
    def waiting(self) -> float | None:
        """The data that the sensors hold; None in the paper model."""
        return sum(sensor.waiting or 0.0 for sensor in self.sensors) if self.settings.conventions.is_real else None

    @property
    def drones(self) -> int:
        """How many fly. It may be fewer than were offered."""
        return max(sortie.drone for sortie in self.sorties)

    @property
    def days(self) -> int:
        return max(sortie.day for sortie in self.sorties)

    @property
    def drive_m(self) -> float:
        """From the first stop to the last, on all days."""
        return sum(step.distance_m for step in self.timetable)

    @property
    def expected(self) -> Expected:
        """The data to expect, flown as `inputs.steer` says. Without a forecast, what is scheduled."""
        if self.forecast is None:
            return Expected(mean=self.data, low=self.data, high=self.data)
        data = (self.forecast.steered if self.inputs.steer else self.forecast.alone).data
        most = self.waiting or 0.0  # plans of version 2 could expect more than that
        return Expected(mean=min(data.mean, most), low=min(data.low, most), high=min(data.high, most))

    @property
    def share_of_best(self) -> float:
        """The plan collects at least this share of the best possible."""
        return min(1.0, self.weighted / self.bound) if self.bound > 0 else 1.0

    @property
    def farthest_m(self) -> float:
        """The greatest distance of any sortie from its home."""
        return max(sortie.reach_m for sortie in self.sorties)

    @property
    def safe_wind_m_s(self) -> float | None:
        """The wind, on top of the told one and from any side, in which every sortie lands with half its reserve."""
        winds = [sortie.safe_wind_m_s for sortie in self.sorties if sortie.safe_wind_m_s is not None]
        return min(winds, default=None)

    def tall_sensors(self) -> list[PlannedSensor]:
        """Those that a flight with a range of heights has to climb for."""
        rules = self.settings.flight
        lowest_m = rules.lowest_altitude_m or math.inf
        return [sensor for sensor in self.sensors if sensor.height_m + rules.clearance_m > lowest_m]

    def __repr__(self) -> str:
        waiting = "" if self.waiting is None else f" of {amount(self.waiting)}"
        expected = amount(self.expected.mean, self.model)
        flying = duration(sum(sortie.duration_s for sortie in self.sorties))
        lines = [
            f"Plan of {self.name}: {expected}{waiting} from {count(len(self.sensors), 'sensor')}",
            f"{count(len(self.sorties), 'sortie')}, {flying} in all, up to {distance(self.farthest_m)} from home",
            f"{count(len(self.warnings), 'warning')} in .warnings, {count(len(self.hints), 'hint')} in .hints",
        ]
        return "\n  ".join(lines)

    __str__ = __repr__

    def _repr_html_(self) -> str:
        """Jupyter shows this."""
        frame = LocalFrame(self.sorties[0].home.lat, self.sorties[0].home.lon)
        picture = Picture()
        for kind, zones in (("keep-in", self.keep_in), ("no-fly", self.zones)):
            for zone in zones:
                picture.add_line(kind, frame.to_xy(*np.transpose(zone.corners)))
        for sortie in self.sorties:
            picture.add_line("route", sortie.track.xyz(frame)[:, :2])
            picture.add_dot("home", frame.to_xy(sortie.home.lat, sortie.home.lon), sortie.home.name)
        places = frame.to_xy([sensor.lat for sensor in self.sensors], [sensor.lon for sensor in self.sensors])
        for sensor, place in zip(self.sensors, places, strict=True):
            kind = "emptied" if not sensor.shortfall else "in part" if sensor.data else "nothing"
            picture.add_dot(kind, place, f"{sensor.id}: {amount(sensor.data, self.model)}")
        return f"<pre>{html.escape(repr(self))}</pre>{picture.svg()}"

    def sensors_frame(self) -> "GeoDataFrame":
        """The sensors as points, with what each holds and sends."""
        columns = [name for name in PlannedSensor.model_fields if name != "skyline"]
        rows = [[getattr(sensor, name) for name in columns] for sensor in self.sensors]
        return point_frame(rows, columns, [s.lat for s in self.sensors], [s.lon for s in self.sensors])

    def route_rows(self) -> list[dict[str, Any]]:
        """The waypoints of all sorties. Both count from 1."""
        return [
            {"sortie": number, "waypoint": index, **waypoint.model_dump()}
            for number, sortie in enumerate(self.sorties, 1)
            for index, waypoint in enumerate(sortie.waypoints, 1)
        ]

    def schedule_rows(self) -> list[ScheduleRow]:
        """The used slots, by sortie and then by time."""
        rows = []
        for number, slots in enumerate((sortie.schedule for sortie in self.sorties), 1):
            for k, slot in enumerate(slots.slot):
                figures = slots.power_mw[k], slots.distance_m[k], slots.data[k], slots.airtime_s[k]
                sensor, connect_s = self.sensors[slots.sensor[k]].id, float(slots.data[k] == 0 < slots.airtime_s[k])
                rows.append(ScheduleRow(sensor, slot, slot - 1.0, *figures, number, connect_s))
        return rows

    def route_frame(self) -> "GeoDataFrame":
        """The waypoints of all sorties as points."""
        rows, columns = self.route_rows(), ["sortie", "waypoint", *Waypoint.model_fields]
        return point_frame(rows, columns, [row["lat"] for row in rows], [row["lon"] for row in rows])

    def schedule_frame(self) -> "GeoDataFrame":
        """The rows of schedule.csv, each at the place where the drone is in that slot."""
        places = []
        for sortie in self.sorties:
            frame, track = LocalFrame(sortie.home.lat, sortie.home.lon), sortie.track
            t_s = np.array(sortie.schedule.slot) - self.settings.conventions.scored_early_s
            places.append(frame.to_degrees(resampled(np.array(track.t_s), track.xyz(frame), t_s)))
        return point_frame(self.schedule_rows(), ScheduleRow._fields, *np.hstack(places))
