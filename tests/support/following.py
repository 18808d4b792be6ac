"""A small real plan, and a pilot who flies it while something else follows."""

from functools import cache

from dronetank.adapters.logs.reader import read_flights
from dronetank.mission.flying.replay import events
from dronetank.mission.planning.job import Job
from dronetank.mission.planning.planner import draft_plan, finish_plan
from dronetank.mission.settings import Settings
from dronetank.mission.site import Home, Sensor, Site
from dronetank.sitl.operator import Operator
from support.vehicles import HOME, connect, place


@cache
def small_plan():
    """Two sensors near HOME, each with data for several slots."""
    sensors = Sensor("north", *place(0, 60), data_mb=8), Sensor("east", *place(70, 20), data_mb=8)
    settings = Settings(method="overfly", flight={"altitude_m": 12})
    return finish_plan(draft_plan(Job(Site(sensors), settings, [Home(HOME.lat, HOME.lon, HOME.alt_m)])))


def fly(proxy, speedup=40.0):
    """Arm and fly `small_plan`, which the vehicle must hold, from another ground station."""
    with connect(proxy) as link:
        pilot = Operator(link, proof_s=60)
        pilot.get_ready()
        pilot.launch()
        pilot.set_parameter("SIM_SPEEDUP", speedup)
        assert pilot.watch(len(small_plan().sorties[0].items) - 1, 100, lambda _: None) is None


def replayed(log):
    """The events of `small_plan` that replay finds in a log. They call both sensors."""
    found = events(small_plan(), 1, read_flights(log)[-1])
    assert {event.sensor for event in found} == {"north", "east"}
    return list(found)
