"""Plans and replays for the report, built on the sample plan."""

from dronetank.mission.scores import FlightScores, FlownTrack, Replay, SensorScores
from support.sample_plan import sample_plan


def plan_with_shortfalls(ids=("s10", "s2", "s1"), **options):
    """The first sensor is emptied; the others, each 11 m further north, send nothing."""
    plan = sample_plan(sensor_id=ids[0], **options)
    (first,) = plan.sensors
    others = [
        first.model_copy(
            update={
                "id": name,
                "lat": first.lat + k / 1e4,
                "data": 0,
                "waiting": 500 * k,
                "shortfall": "out of reach",
            }
        )
        for k, name in enumerate(ids[1:], 1)
    ]
    return plan.model_copy(update={"sensors": [first, *others]})


def sample_replay(plan, *, rehearsal=False, complete=True, notes=()):
    """Only the last sortie is flown, 10 % slower than planned."""
    scores = {"planned": 3000, "by_clock": 1500, "by_progress": 2700, "best_possible": 3030}
    errors = {"position_rms_m": 6.5, "time_rms_s": 1.2, "rehearsal": rehearsal}
    track = plan.sorties[-1].track
    flown = FlownTrack(t_s=[0, 11, 22], lat=track.lat, lon=track.lon, alt_m=track.alt_m)
    flight = FlightScores(
        sortie=len(plan.sorties), planned_s=20, flown_s=22, complete=complete, track=flown, **scores, **errors
    )
    sensors = [SensorScores(id=sensor.id, spent_j=1, **scores) for sensor in plan.sensors]
    return Replay(sensors=sensors, flights=[flight], notes=list(notes), **scores, **errors)
