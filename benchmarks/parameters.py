"""Parameters that change a flight: does ArduCopter fly the plan, or was the pilot told beforehand?

    python benchmarks/parameters.py [--only NAME] [ARDUCOPTER ...]

Give the SITL binaries to try; the default is the installed one. It fails if any flight is a surprise.
"""

import argparse
import json
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import dronetank
from dronetank.adapters.mavlink.links.wire import mavlink
from dronetank.adapters.mavlink.protocol import MissionClient
from dronetank.adapters.mavlink.transfer import fence_items, upload_fence
from dronetank.adapters.mavlink.vehicle import command_message, read_vehicle
from dronetank.mission.checks.comparison import distance_m
from dronetank.mission.items import Frame, MissionItem, to_e7
from dronetank.mission.settings import Navigation
from dronetank.mission.site import Home
from dronetank.sitl.arducopter import start_arducopter
from dronetank.sitl.operator import AUTO, Operator
from dronetank.sitl.scene import Scene
from support.invoke import run_command
from support.proxy import Proxy
from support.vehicles import HOME, connect, place, square_zone

from results import publish, real_arducopter

SENSORS_M = [(60, 50), (150, -60), (250, 60), (370, 0)]
STOCK_QUAD = ["--battery-wh", 37, "--hover-power-w", 354]  # SITL's 3,300 mAh on three cells
SOUND = {"FS_OPTIONS": 17, "AUTO_OPTIONS": 2, "FENCE_TYPE": 7}
RALLY_STORE = 2


@dataclass(frozen=True)
class Case:
    """A vehicle that is sound but for `parameters`. A finding names it if it holds `name`."""

    label: str
    name: str = ""
    parameters: dict[str, float] = field(default_factory=dict)
    zone: bool = False
    inclusion: bool = False
    rally: bool = False
    loses_transmitter: bool = False
    throttle_down: bool = False


CASES = [
    Case("Sound settings"),
    Case("`RTL_ALT_FINAL` 1000", "RTL_ALT_FINAL", {"RTL_ALT_FINAL": 1000}),
    Case("`RTL_CLIMB_MIN` 1000", "RTL_CLIMB_MIN", {"RTL_CLIMB_MIN": 1000}),
    Case("A rally point, `RALLY_INCL_HOME` 0", "RALLY_INCL_HOME", {"RALLY_INCL_HOME": 0}, rally=True),
    Case("`OA_TYPE` 2 with a polygon", "OA_TYPE", {"OA_TYPE": 2, "FENCE_TYPE": 4}, zone=True),
    Case("The same, `OA_OPTIONS` 5", "OA_TYPE", {"OA_TYPE": 2, "OA_OPTIONS": 5, "FENCE_TYPE": 4}, zone=True),
    Case("`FENCE_AUTOENABLE` 3", "FENCE_AUTOENABLE", {"FENCE_AUTOENABLE": 3}),
    Case("`FENCE_ALT_MAX` 20", "FENCE_ALT_MAX", {"FENCE_ENABLE": 1, "FENCE_TYPE": 1, "FENCE_ALT_MAX": 20}),
    Case("An inclusion polygon that ends at 200 m", "inclusion fence", {"FENCE_TYPE": 4}, inclusion=True),
    Case("`BATT_LOW_MAH` 1800 of 3300", "BATT_LOW_MAH", {"BATT_LOW_MAH": 1800, "BATT_FS_LOW_ACT": 2}),
    Case("Transmitter lost, `FS_OPTIONS` 16", "FS_OPTIONS", {"FS_OPTIONS": 16}, loses_transmitter=True),
    Case("The same, `FS_OPTIONS` 17", "FS_OPTIONS", loses_transmitter=True),
    Case("AUTO with the throttle down, `AUTO_OPTIONS` 0", "AUTO_OPTIONS", {"AUTO_OPTIONS": 0}, throttle_down=True),
    Case("The same, `AUTO_OPTIONS` 2", "AUTO_OPTIONS", throttle_down=True),
    Case("`ANGLE_MAX` 1000", "ANGLE_MAX", {"ANGLE_MAX": 1000}),
]


def plan_and_upload(case: Case, link: str, folder: Path) -> tuple[list[str], list[str]]:
    """As a pilot would. Returns the warnings, and all that was said."""
    rows = (f"{n},{lat},{lon}\n" for n, (lat, lon) in enumerate(place(*xy) for xy in SENSORS_M))
    (folder / "site.csv").write_text("id,lat,lon\n" + "".join(rows))
    flags = ["--connect", link, "--sysid", 1, "--json"]
    zones = []
    if case.zone:
        corners = [[lon, lat] for lat, lon in square_zone(100, 200, 20).corners]
        (folder / "zone.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [[*corners, corners[0]]]}))
        zones = ["--no-fly", folder / "zone.geojson"]
    run_command("plan", folder / "site.csv", "-o", folder / "out", "--effort", 0, *STOCK_QUAD, *zones, *flags)
    plan = dronetank.load_plan(folder / "out")
    upload = json.loads(run_command("upload", folder / "out", *flags).stdout)
    warnings = [*plan.warnings, *upload["warnings"]]
    return warnings, [*warnings, *plan.notes, *upload["notes"]]


def fly(case: Case, pilot: Operator, planned_s: float) -> tuple[bool, str]:
    """Whether it flew as planned, and what it did."""
    link = pilot.link
    if case.throttle_down:
        link.send(command_message(link, mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1))
        assert pilot.wait(lambda: pilot.armed, 10), pilot.said()
        link.send(command_message(link, mavlink.MAV_CMD_DO_SET_MODE, mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, AUTO))
        assert pilot.wait(lambda: link.heartbeat.custom_mode == AUTO, 10), pilot.said()
    else:
        pilot.launch()
    start_s = pilot.now_s
    pilot.set_parameter("SIM_SPEEDUP", 100)

    def is_over() -> bool:
        return not pilot.armed or link.heartbeat.custom_mode != AUTO

    if case.loses_transmitter:
        pilot.wait(is_over, 30)
        pilot.set_parameter("SIM_RC_FAIL", 1)
    pilot.wait(is_over, 3 * planned_s)
    flown_s = pilot.now_s - start_s
    if pilot.armed:
        return False, f"left the mission after {flown_s:.0f} s" if is_over() else "never landed"
    if flown_s < 30:
        return False, "never took off"
    pilot.set_parameter("SIM_SPEEDUP", 5)
    here = read_vehicle(link).home
    off_m = distance_m(Home(here.lat, here.lon), HOME)
    outcome = f"{flown_s:.0f} s for {planned_s:.0f}" + (f", landed {off_m:.0f} m off" if off_m > 3 else "")
    return off_m <= 3 and abs(flown_s / planned_s - 1) <= 0.05, outcome


def attempt(case: Case, binary: Path) -> tuple[str, str, bool]:
    """The firmware, the table's cell, and whether all is well."""
    scene = Scene(HOME, Navigation(firmware="4.6"), speedup=100.0, parameters=SOUND | case.parameters)
    with tempfile.TemporaryDirectory() as name, start_arducopter(binary, scene) as stream, Proxy(stream, 0) as radio:
        with connect(radio) as link:
            pilot = Operator(link, proof_s=60)
            pilot.get_ready()
            pilot.set_parameter("SIM_SPEEDUP", 3)
            if case.inclusion:
                upload_fence(link, fence_items([], [square_zone(0, 0, 200)]))
            if case.zone or case.inclusion:
                pilot.set_parameter("FENCE_ENABLE", 1)
            if case.rally:
                at = map(to_e7, place(200, 30))
                point = MissionItem(mavlink.MAV_CMD_NAV_RALLY_POINT, Frame.ABOVE_HOME, (0, 0, 0, 0), *at, 30.0)
                MissionClient(link).write(RALLY_STORE, [point])
        warnings, said = plan_and_upload(case, radio.link, Path(name))
        plan = dronetank.load_plan(Path(name) / "out")
        with connect(radio) as link:
            pilot = Operator(link, proof_s=60)
            pilot.get_ready()
            as_planned, outcome = fly(case, pilot, plan.sorties[0].duration_s)
    named = bool(case.name) and any(case.name in text for text in said)
    false_alarm = bool(warnings) and not named
    verdict = ("As planned" if as_planned else "Not as planned") + (", named" if named else "")
    cell = f"{verdict}: {outcome}" + (f"; warned of {warnings[0]}" if false_alarm else "")
    return plan.settings.navigation.firmware, cell, (as_planned or named) and not false_alarm


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("binaries", nargs="*", type=Path, metavar="ARDUCOPTER")
    parser.add_argument("--only", default="", metavar="NAME", help="the cases with this in their label; no table")
    args = parser.parse_args()
    rows, all_well = [], True
    for case in (case for case in CASES if args.only in case.label):
        firmwares, cells, wells = zip(*(attempt(case, b) for b in args.binaries or [real_arducopter()]), strict=True)
        print(case.label, *cells, sep=" | ", file=sys.stderr, flush=True)
        rows.append([case.label, *cells])
        all_well &= all(wells)
    if not args.only:
        publish("parameters", ["Vehicle", *(f"ArduCopter {name}" for name in firmwares)], rows, page="checks")
    sys.exit(not all_well)


if __name__ == "__main__":
    main()
