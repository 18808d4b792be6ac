"""What a replay finds. Data is in the plan's unit."""

from dronetank.mission.plan import Columns, Record


class Scores(Record):
    """Data under each way of running the schedule."""

    planned: float
    by_clock: float  # sensors follow a timetable, started once
    by_progress: float  # the drone calls each sensor as it gets there
    best_possible: float  # the schedule solved afresh on the flown track


class SensorScores(Scores):
    """The same for one sensor."""

    id: str
    spent_j: float  # by progress


class FlownTrack(Columns):
    """The recorded positions, once a second, on the schedule's clock."""

    t_s: list[float]
    lat: list[float]
    lon: list[float]
    alt_m: list[float]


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


class Replay(Scores):
    """The totals over the sorties that were flown."""

    position_rms_m: float
    time_rms_s: float
    rehearsal: bool  # flown by the built-in vehicle, which does not check the plan
    sensors: list[SensorScores]  # in the order of Plan.sensors
    flights: list[FlightScores]
    notes: list[str]
