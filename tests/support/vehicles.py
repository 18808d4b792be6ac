"""Simulated vehicles behind a proxy, and small missions for them."""

import math
from contextlib import contextmanager
from functools import cache

import pytest

from dronetank.adapters.mavlink.links.link import open_link
from dronetank.adapters.mavlink.protocol import MissionClient, Store
from dronetank.mission.frame import LocalFrame
from dronetank.mission.items import home_item, return_item, speed_item, takeoff_item, waypoint_item
from dronetank.mission.settings import Navigation
from dronetank.mission.settings.navigation import firmware_for
from dronetank.mission.site import Zone
from dronetank.sitl.arducopter import start_arducopter
from dronetank.sitl.built_in.vehicle import BuiltInVehicle, start_built_in
from dronetank.sitl.locate import PINNED_VERSION, find_arducopter, version_of
from dronetank.sitl.operator import Operator
from dronetank.sitl.scene import Scene
from support.proxy import Proxy

HOME = home_item(47.3977420, 8.5455940, 488.0)
KINDS = ("built-in", pytest.param("arducopter", marks=pytest.mark.slow))

_FOUND = find_arducopter()  # on import, before tests point the cache elsewhere


def arducopter_path():
    """The binary; skips the test if there is none."""
    if _FOUND is None:
        pytest.skip("no ArduCopter SITL: get it with `dronetank simulator install`")
    return _FOUND.path


@cache
def sitl_firmware():
    """The `navigation.firmware` of the binary in use. Tests that compare with its flights must predict with that."""
    major, minor, _ = ((_FOUND and version_of(_FOUND.path)) or PINNED_VERSION).split(".")
    return firmware_for(int(major), int(minor))


def sitl_navigation(**keys):
    return Navigation(firmware=sitl_firmware(), **keys)


def simulator_for(kind):
    """What to pass as `simulator` or --simulator."""
    return "built-in" if kind == "built-in" else str(arducopter_path())


def place(east_m, north_m):
    """Latitude and longitude, from HOME."""
    return tuple(map(float, LocalFrame(HOME.lat, HOME.lon).to_degrees([east_m, north_m])))


def ring_mission(size=6, radius_m=20.0, alt_m=8.0):
    """`size` items: home, take-off, speed, waypoints on a ring around home, return."""
    angles = [2 * math.pi * n / (size - 4) for n in range(size - 4)]
    ring = [
        waypoint_item(*place(radius_m * math.sin(a), radius_m * math.cos(a)), alt_m, hold_s=n % 2)
        for n, a in enumerate(angles)
    ]
    return [HOME, takeoff_item(HOME, alt_m), speed_item(7.5), *ring, return_item()]


def square_zone(east_m=100.0, north_m=100.0, half_m=10.0):
    corners = ((-1, -1), (1, -1), (1, 1), (-1, 1))
    return Zone("square", tuple(place(east_m + x * half_m, north_m + y * half_m) for x, y in corners))


def detailed_zone(corners):
    return Zone("lake", tuple(place(300 + n, n * n / 50) for n in range(corners)))


@contextmanager
def running_vehicle(kind="built-in", home=HOME, speedup=10.0, seed=0, **scene):
    """Yields a `Proxy` to a vehicle that is ready to arm; connect to its `.link`.

    `scene` takes navigation, drone, wind and parameters. `.built_in` is the built-in vehicle, or None.
    """
    built_in = BuiltInVehicle(Scene(home, speedup=speedup, **scene)) if kind == "built-in" else None
    if built_in:
        started = start_built_in(built_in)
    else:
        started = start_arducopter(arducopter_path(), Scene(home, speedup=100.0, **scene))
    with started as stream, Proxy(stream, seed) as proxy:
        proxy.built_in = built_in
        if not built_in:
            with connect(proxy) as link:
                pilot = Operator(link, proof_s=60)
                pilot.get_ready()
                pilot.set_parameter("SIM_SPEEDUP", speedup)
            proxy.sent.clear()
        yield proxy


def connect(proxy):
    """A link, without the wait for other vehicles' heartbeats."""
    return open_link(proxy.link, sysid=1, timeout_s=60)


def held(proxy, store=Store.MISSION):
    """What the vehicle holds, downloaded afresh."""
    with connect(proxy) as link:
        return MissionClient(link).read(store)


def essence(items):
    """What a copter acts on in a `ring_mission`, for comparing without the product's own comparison."""
    return [(i.command, i.params[:2], i.lat_e7, i.lon_e7, round(i.alt_m, 1), i.frame == 3) for i in items[1:]]


def heartbeats_with(**fields):
    """A `Proxy.edit` that makes the vehicle claim something else about itself."""

    def edit(message, to_vehicle):
        if not to_vehicle and message.get_type() == "HEARTBEAT":
            vars(message).update(fields)
        return message

    return edit
