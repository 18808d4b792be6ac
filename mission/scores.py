"""What a replay finds. Data is in the plan's unit."""

from typing import Any, Literal

from pydantic import Field, model_validator

from dronetank.mission.plan import Approach, Columns, Record
from dronetank.mission.wording import amount, count

# Why a sensor still holds data after the flights.
WhyLeft = Literal[
    "not flown",
    "cut short",
    "not called",
    "silent",
    "failed",
    "sent nothing",
    "held more",
    "weak link",
    "moved on",
    "off schedule",
    "out of reach",
    "own energy",
    "drone's time",
]


class Scores(Record):
    """Data under each way of running the schedule."""

    planned: float
    by_clock: float  # sensors follow a timetable, started once
    by_progress: float  # the drone calls each sensor as it gets there
    best_possible: float  # the schedule solved afresh on the flown track
    measured: float | None = None  # the bytes that `collect` fetched; None without a record of that
    arrived: float = 0.0  # the best that is known: measured in flights with a record, by progress in others

    @model_validator(mode="before")
    @classmethod
    def _by_progress_unless_told(cls, given: Any) -> Any:
        """The first release's replay.json has no `arrived`."""
        return {"arrived": given.get("by_progress", 0.0)} | given if isinstance(given, dict) else given


class SensorScores(Scores):
    """The same for one sensor."""

    id: str
    spent_j: float  # on the data that arrived
    done: bool | None = None  # its command said that the sensor is empty; None without a record
    link_gain_db: float | None = None  # how much better than the radio model its link was, if that was measured
    left: float | None = None  # what it still holds; None in the paper model
    left_is_known: bool = False  # the sensor said so itself; otherwise `left` is an estimate
    why_left: WhyLeft | None = None
    last_error: str = ""  # how its last contact failed, if no data came at all


class FlownTrack(Columns):
    """The recorded positions, once a second, on the schedule's clock."""

    t_s: list[float]
    lat: list[float]
    lon: list[float]
    alt_m: list[float]


class FlownContacts(Columns):
    """The recorded contacts, on the schedule's clock."""

    sensor: list[int]  # index into Plan.sensors
    start_s: list[float]
    end_s: list[float]
    bytes: list[int]


class FlightScores(Scores):
    """The same for one flight, with how far it strayed from its plan."""

    sortie: int  # counted from 1
    position_rms_m: float  # at equal times
    time_rms_s: float  # at equal places
    planned_s: float
    flown_s: float
    complete: bool
    rehearsal: bool
    track: FlownTrack
    planned_wh: float | None = None  # for as much of the sortie as the log shows; None in the paper model
    used_wh: float | None = None  # by the vehicle's current sensor; None without one that can be believed
    late_liftoff_s: float = 0.0  # by how much the schedule's clock was moved, to start with the lift-off
    gauge_percent: float | None = None  # the last that a real vehicle's battery gauge showed
    start_share: float = 1.0  # of a full pack at take-off, where its resting voltage shows clearly less
    contacts: FlownContacts | None = None  # None if none were recorded


class Replay(Scores):
    """The totals over the sorties that were flown."""

    position_rms_m: float
    time_rms_s: float
    rehearsal: bool  # flown by the built-in vehicle, which does not check the plan
    sensors: list[SensorScores]  # in the order of Plan.sensors
    flights: list[FlightScores]
    notes: list[str]
    simulated: bool = False  # a flight was ArduCopter SITL's or the built-in vehicle's, as far as its log shows
    simulated_sensors: bool = False  # the measured bytes came from simulated sensors
    closest: Approach | None = None  # of the flown paths; None if no two of them may be up together
    left: float | None = None  # on all sensors; None in the paper model
    warnings: list[str] = Field(default_factory=list)  # the notes that bear on safety

    @property
    def is_trial(self) -> bool:
        """A simulator flew and no real file was fetched, so the flight is still to come."""
        if self.measured is not None:
            return self.simulated_sensors
        return self.simulated or self.rehearsal

    def __repr__(self) -> str:
        def share(data: float) -> str:
            return f"{100 * data / max(self.planned, 1e-12):.1f} %"

        result = (
            f"computed, as shares of the plan: {share(self.by_clock)} by the clock, "
            f"{share(self.by_progress)} by progress, {share(self.best_possible)} at best"
            if self.measured is None
            else f"{amount(self.measured)} measured on disk"
        )
        lines = [
            f"Replay of {count(len(self.flights), 'simulated flight' if self.simulated else 'flight')}: "
            f"{self.position_rms_m:.1f} m and {self.time_rms_s:.1f} s off the plan (RMS)",
            result + ("" if self.left is None else f"; {amount(self.left)} left"),
            f"{count(len(self.notes), 'note')} in .notes",
        ]
        return "\n  ".join(lines)

    __str__ = __repr__
