"""A plan small enough to check by hand, built without the planner."""

from dronetank.mission.frame import LocalFrame
from dronetank.mission.items import home_item, return_item, speed_item, takeoff_item, waypoint_item
from dronetank.mission.plan import Plan, PlannedSensor, Schedule, Sortie, Track, Waypoint
from dronetank.mission.settings import Settings
from dronetank.mission.site import Home, Zone


def sample_plan(*, sorties=1, lat=47.0, lon=8.0, sensor_id="well", model="copter"):
    """Each sortie goes 100 m east at 10 m/s to one sensor, which sends in slots 3 and 10, and comes back."""
    frame = LocalFrame(lat, lon)
    (far_lat, *fence_lats), (far_lon, *fence_lons) = (
        axis.tolist() for axis in frame.to_degrees([[100, 0], [0, 50], [30, 50], [30, 80]])
    )
    home = home_item(lat, lon, 400)
    stop = waypoint_item(far_lat, far_lon, 30, hold_s=2)
    sortie = Sortie(
        home=Home(lat, lon, 400),
        ground_m=0,
        items=[home, takeoff_item(home, 30), speed_item(7.5), stop, return_item()],
        clock_item=1,
        item_starts_s=[0, 0, 0, 0, 10],
        waypoints=[Waypoint(lat=far_lat, lon=far_lon, alt_m=30, hold_s=2, sensor=sensor_id)],
        duration_s=20,
        energy=2,
        data=3000,
        track=Track(
            t_s=[0, 10, 20],
            lat=[lat, far_lat, lat],
            lon=[lon, far_lon, lon],
            alt_m=[0, 30, 0],
            ground_m=[0, 0, 0],
            energy=[0, 1, 2],
        ),
        schedule=Schedule(
            slot=[3, 10],
            sensor=[0, 0],
            power_mw=[20, 2.5],
            airtime_s=[1, 0.25],
            distance_m=[75.4, 29],
            data=[1000, 2000],
        ),
        failsafe_rtl_alt_m=15,
        failsafe_crosses=[],
    )
    total = 3000 * sorties
    sensor = PlannedSensor(
        id=sensor_id,
        lat=far_lat,
        lon=far_lon,
        ground_m=0,
        height_m=0,
        priority=1,
        energy_j=20,
        waiting=total,
        data=total,
        spent_j=1,
        shortfall=None,
    )
    return Plan(
        name="sample",
        model=model,
        method="joint",
        settings=Settings(model=model),
        data=total,
        weighted=total,
        bound=total,
        sensors=[sensor],
        sorties=[sortie] * sorties,
        zones=[Zone("zone 1", tuple(zip(fence_lats, fence_lons, strict=True)))],
    )
