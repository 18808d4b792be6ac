"""Flies missions and plans in a simulator, and records them."""

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from dronetank.adapters.mavlink.links.link import Link, SeveralVehiclesError, open_link
from dronetank.adapters.mavlink.links.ports import TcpPort, parse_link
from dronetank.adapters.mavlink.links.wire import Message
from dronetank.adapters.mavlink.protocol import MissionClient, Store
from dronetank.adapters.mavlink.transfer import check_vehicle, upload_mission
from dronetank.adapters.mavlink.vehicle import ask_parameters, read_vehicle
from dronetank.adapters.store.plan_file import chosen_sorties, sortie_file
from dronetank.mission.checks.comparison import distance_m, navigation_differences
from dronetank.mission.checks.fence import fence_of_route
from dronetank.mission.errors import DroneTankError, InputError
from dronetank.mission.items import Command, Mission
from dronetank.mission.physics.predict import predict
from dronetank.mission.plan import Plan
from dronetank.mission.settings import Drone, Navigation
from dronetank.mission.settings.navigation import firmware_for
from dronetank.mission.site import Zone, fits_fence_store
from dronetank.sitl import ground
from dronetank.sitl.arducopter import sitl_battery, start_arducopter
from dronetank.sitl.built_in.vehicle import MARK, BuiltInVehicle, start_built_in
from dronetank.sitl.locate import Binary, find_arducopter
from dronetank.sitl.operator import Operator
from dronetank.sitl.recorder import recording
from dronetank.sitl.scene import Scene
from dronetank.sitl.together import fly_together

MAX_SPEEDUP = 1000.0

_ARDUCOPTER_SPEEDUP = 100.0  # more than most processors reach; SITL waits for us, so nothing is lost
_UPLOAD_SPEEDUP = 5.0  # it abandons an upload after 8 of its own seconds
_POLYGONS_ONLY = 4
_NEAR_HOME_M = 25.0

Progress = Callable[[float], None]
Recorder = Callable[[Message], None]
# Is given the link once the mission is uploaded, and may send on it. What it returns hears every message from then on.
Companion = Callable[[Link], Recorder]


@dataclass(frozen=True)
class FlightRecord:
    """A flight that ended with the mission flown and the copter disarmed."""

    simulator: str  # "arducopter" or "built-in"
    log: Path
    rehearsal: bool
    notes: tuple[str, ...] = ()  # how the simulation differed from what was asked for


def fly_plan(
    plan: Plan,
    folder: str | Path,
    *,
    sortie: int | None = None,
    simulator: str | Path = "auto",
    connect: str | None = None,
    wind: tuple[float, float] | None = None,
    speedup: float | None = None,
    on_progress: Progress | None = None,
    stem: str = "flight",
    parameters: Mapping[str, float] | None = None,
    companion: Companion | None = None,
) -> list[FlightRecord]:
    """Fly one sortie or all, into flight.tlog or flight-N.tlog. The wind is the plan's unless given.

    Each drone gets a simulator of its own, with its system id.
    """
    numbers = chosen_sorties(plan, sortie)
    settings = plan.settings
    if connect and wind is not None:
        raise InputError("--wind does not go with --connect: set SIM_WIND_SPD in the running simulator.")
    check_choices(simulator, connect, speedup)
    if not connect and find_arducopter(simulator):
        parameters = {**sitl_battery(settings.drone), **(parameters or {})}
    at_once = not connect and len({plan.sorties[number - 1].drone for number in numbers}) > 1
    done = dict.fromkeys(numbers, 0.0)
    stop = threading.Event()

    def show() -> None:
        if on_progress:
            on_progress(sum(done.values()) / len(numbers))

    def report(number: int, share: float) -> None:
        done[number] = share
        if not at_once:  # otherwise this is not the caller's thread
            show()

    def fly(number: int) -> FlightRecord:
        flown = plan.sorties[number - 1]
        zones, keep_in = fence_of_route(flown.items, plan.zones, plan.keep_in)
        try:
            return fly_mission(
                flown.items,
                Path(folder) / sortie_file(plan, number, stem, ".tlog"),
                simulator=simulator,
                connect=connect,
                zones=zones,
                keep_in=keep_in,
                navigation=settings.navigation,
                drone=settings.drone,
                wind=wind or (settings.flight.wind_m_s, settings.flight.wind_from_deg),
                speedup=speedup,
                on_progress=partial(report, number),
                parameters=parameters,
                companion=companion,
                system_id=settings.crew.system_id(flown.drone),
                stop=stop,
            )
        except DroneTankError as error:
            if len(plan.sorties) > 1 and not isinstance(error, InputError):
                raise DroneTankError(f"Sortie {number}: {error}") from error
            raise

    return fly_together(plan, numbers, fly, stop, show) if at_once else list(map(fly, numbers))


def fly_mission(
    items: Mission,
    log_path: str | Path,
    *,
    simulator: str | Path = "auto",
    connect: str | None = None,
    zones: Sequence[Zone] = (),
    keep_in: Sequence[Zone] = (),
    navigation: Navigation | None = None,
    drone: Drone | None = None,
    wind: tuple[float, float] = (0.0, 0.0),
    speedup: float | None = None,
    on_progress: Progress | None = None,
    parameters: Mapping[str, float] | None = None,
    companion: Companion | None = None,
    frame: Mapping[str, float] | None = None,
    system_id: int = 1,
    stop: threading.Event | None = None,
) -> FlightRecord:
    """Start a simulator at item 0, or connect to a running one; upload, arm, fly until disarming, and record.

    `speedup` None is as fast as the machine allows. A flight that goes wrong raises, and keeps its log.
    `parameters`, `frame` and `system_id` are those of `Scene`. Another thread may set `stop` to end it.
    """
    check_choices(simulator, connect, speedup)
    landings = [n for n, item in enumerate(items) if item.command in (Command.RETURN_TO_LAUNCH, Command.LAND)]
    if not landings:
        raise InputError("The mission never lands, so its flight would not end. Add a return or a landing.")
    binary = None if connect else find_arducopter(simulator)
    notes = []
    if not fits_fence_store([*zones, *keep_in]):
        zones = keep_in = ()
        notes.append("It flew without the fence: the zones have more corners than most boards store (69).")
    terrain = {"TERRAIN_SPACING": ground.SPACING_M} if ground.depth_needed_m(items) else {}
    parameters = {**terrain, **(parameters or {})}
    speedup = speedup or (_ARDUCOPTER_SPEEDUP if binary else MAX_SPEEDUP)
    scene = Scene(items[0], navigation or Navigation(), drone or Drone(), wind, speedup, parameters, frame, system_id)
    expected = predict(items, scene.navigation, scene.drone, wind)
    if expected.endless:
        raise InputError(f"The flight would not end. {expected.unmodelled[-1]}")

    def on_kept(earlier: Path) -> None:
        notes.append(f"The earlier {Path(log_path).name} is now {earlier.name}.")

    with recording(Path(log_path), on_kept) as record, _simulator(scene, binary, connect) as link:
        procedure = _Procedure(link, scene, owned=not connect, stop=stop or threading.Event())
        notes += procedure.prepare(items, zones, keep_in)
        last_item = next((number for number in landings if number in expected.item_starts_s), landings[0])
        trouble = procedure.fly(record, companion, last_item, expected.duration_s, on_progress or (lambda _: None))
        if procedure.had_to_disarm:
            notes.append("It stood on the ground without noticing that it had landed, so it was disarmed by command.")
    if trouble:
        raise DroneTankError(f"The simulated copter {trouble}. Its log is {log_path}.")
    if on_progress:
        on_progress(1.0)
    name = "built-in" if procedure.rehearsal else "arducopter"
    return FlightRecord(name, Path(log_path), procedure.rehearsal, tuple(notes))


def check_choices(simulator: str | Path, connect: str | None, speedup: float | None) -> None:
    """Refuse flags that cannot work, before anything slow is begun."""
    if speedup is not None and not 1 <= speedup <= MAX_SPEEDUP:
        raise InputError(f"--speedup {speedup:g}: give a number from 1 to {MAX_SPEEDUP:g}.")
    if connect is None:
        find_arducopter(simulator)
    elif simulator != "auto" or speedup is not None:
        raise InputError("--connect uses a simulator as it is running: leave out --simulator and --speedup.")
    elif parse_link(connect).kind == "serial":  # simulation on hardware has SIM_SPEEDUP, and real motors
        raise InputError(f"--connect {connect}: `fly` never arms over a serial port. Use `dronetank upload`.")


@contextmanager
def _simulator(scene: Scene, binary: Binary | None, connect: str | None) -> Iterator[Link]:
    if connect:
        try:
            link = open_link(connect)
        except SeveralVehiclesError as error:
            raise InputError(f"{connect}: has several vehicles. Give the simulator a link of its own.") from error
        with link:
            yield link
        return
    with start_arducopter(binary.path, scene) if binary else start_built_in(BuiltInVehicle(scene)) as stream:
        link = Link(TcpPort(stream), "ArduCopter SITL" if binary else "The built-in vehicle")
        link.find_autopilot(sysid=scene.system_id, timeout_s=60)
        yield link


class _Procedure:
    """The steps of one flight. Only a simulator that we own has parameters changed."""

    def __init__(self, link: Link, scene: Scene, owned: bool, stop: threading.Event) -> None:
        self._stop = stop
        self.rehearsal = False
        self._link, self._scene, self._owned = link, scene, owned
        self._pedestal: ground.Pedestal | None = None
        self._listeners: list[Recorder] = []
        self._operator = Operator(link, proof_s=60 if owned else 5)
        self._operator.shelters = owned and scene.wind[0] > 0
        link.tap = self._hear

    @property
    def had_to_disarm(self) -> bool:
        return self._operator.had_to_disarm

    def prepare(self, items: Mission, zones: Sequence[Zone], keep_in: Sequence[Zone]) -> list[str]:
        """Wait until it can fly, check it, and upload. Returns notes for the user."""
        check_vehicle(self._link.heartbeat)
        if ground.depth_needed_m(items) and self._owned:
            self._pedestal = ground.Pedestal(self._link, items)
            self._operator.rates_hz["TERRAIN_REQUEST"] = 2
        self._operator.get_ready()
        self._pace(_UPLOAD_SPEEDUP)
        state = read_vehicle(self._link)
        if state.home and (apart_m := distance_m(state.home, items[0])) > _NEAR_HOME_M:
            raise DroneTankError(
                f"The simulated copter stands {apart_m:,.0f} m from the mission's home. Start it with "
                f"--home {items[0].lat:.7f},{items[0].lon:.7f},{items[0].alt_m:g},0."
            )
        notes = self._other_version() + navigation_differences(state, self._scene.navigation)
        if (pace := self._scene.navigation.pace_percent) != 100 and not self.rehearsal:
            notes.append(f"The plan is for a drone that keeps {pace:g} % of the pace, so the simulator is early.")
        if self._scene.wind[0] and not self._owned:
            notes.append("The plan's wind was not set in the running simulator.")
        notes += upload_mission(self._link, items, zones, keep_in=keep_in).notes
        if (zones or keep_in) and self._owned:  # only now: with no fence to enforce, the pre-arm checks would fail
            self._operator.set_parameter("FENCE_TYPE", _POLYGONS_ONLY)
            self._operator.set_parameter("FENCE_ENABLE", 1)
        return notes

    def _other_version(self) -> list[str]:
        version, planned = self._operator.version, self._scene.navigation.firmware
        if self.rehearsal or version is None or (flown := firmware_for(*version[:2])) == planned:
            return []
        fact = f"The simulator is ArduCopter {'.'.join(map(str, version))}, and the plan is for {planned}."
        if "4.5" not in (flown, planned):
            return [f"{fact} Both take corners alike."]
        remedy = f'To plan for the simulator, set firmware = "{flown}" under [navigation].'
        return [f"{fact} Their corners differ, and so may the timing. {remedy}"]

    def fly(
        self, record: Recorder, companion: Companion | None, last_item: int, expected_s: float, on_progress: Progress
    ) -> str | None:
        """Returns what went wrong, if anything did."""
        self._listeners.append(record)  # only now, so that the log holds this mission and not the one before
        if companion:
            self._listeners.append(companion(self._link))
        MissionClient(self._link).read(Store.MISSION)
        ask_parameters(self._link, [["SIM_SPEEDUP"]], 5)  # by this a reader of the log knows that it was simulated
        # The motors wait two seconds from arming, so a late start would change how long the take-off lasts.
        self._pace(1.0)
        self._operator.launch()
        self._pace(self._scene.speedup)
        trouble = self._operator.watch(last_item, expected_s, on_progress)
        return trouble and trouble + self._operator.said()

    def _pace(self, speedup: float) -> None:
        if self._owned:
            self._operator.set_parameter("SIM_SPEEDUP", min(speedup, self._scene.speedup))

    def _hear(self, message: Message) -> None:
        if self._stop.is_set():
            raise DroneTankError("The flight was given up.")
        for listener in self._listeners:
            listener(message)
        if self._pedestal:
            self._pedestal.answer(message)
        if message.get_type() == "STATUSTEXT" and message.text == MARK:
            self.rehearsal = True
