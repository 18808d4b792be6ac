"""A field day on the bench: ArduCopter SITL, a pilot on one port, and the real command on another."""

import math
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from dronetank.adapters.mavlink.links.link import Link
from dronetank.adapters.mavlink.links.ports import TcpPort
from dronetank.adapters.mavlink.links.wire import Codec, Message, mavlink, sender
from dronetank.adapters.mavlink.listener import ask_for_streams
from dronetank.adapters.mavlink.transfer import upload_mission
from dronetank.mission.plan import Plan
from dronetank.sitl.arducopter import start_arducopter
from dronetank.sitl.operator import Operator
from dronetank.sitl.scene import Scene
from dronetank.sitl.sensors.field import Field

BOOT_SPEEDUP = 100.0
# SITL waits while a kilobyte is unread on its first port. So with little room there, and much to send, it stays in
# step with the companion however busy the machine is.
RECEIVE_BYTES, BALLAST_HZ = 2048, {"SIM_STATE": 50}
AHEAD_S, STALLED_AHEAD_S = 0.8, 2.5  # of the companion's last probe, which it then sends less often
RESTART_S = 15.0
DEAD_AFTER_S = 3.0  # by the wall
# A second monitor on the same pins, which the companion never hears of, counts the truth.
WIRING = {
    "SERIAL2_PROTOCOL": 2,
    "SERIAL2_BAUD": 921,
    "BATT2_MONITOR": 4,
    "BATT2_LOW_VOLT": 0,
    "BATT2_CAPACITY": 100_000,
}


def end_tidily() -> None:
    """Unwind on `kill`: a simulator that is waiting to be read would not notice our end."""
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))


class Cable:
    """From TELEM2 to the companion. Each end may come and go."""

    def __init__(self) -> None:
        self.on_command: Callable[[int], None] = lambda _: None  # before each DO_SET_MISSION_CURRENT
        self.loses: Callable[[], bool] = lambda: False  # asked for each packet
        self._vehicles = socket.create_server(("127.0.0.1", 0))
        self._companions = socket.create_server(("127.0.0.1", 0))
        self.vehicle_port = self._vehicles.getsockname()[1]
        self.link = f"tcp:127.0.0.1:{self._companions.getsockname()[1]}"
        self._ends: dict[socket.socket, socket.socket] = {}
        self._heard_s: float | None = None  # the companion's clock, while it steers
        self._back_by_s = math.inf
        self._greeted = threading.Event()
        self._held: list[bytes] | None = None
        self._lock = threading.RLock()
        for server in (self._vehicles, self._companions):
            threading.Thread(target=self._serve, args=(server,), daemon=True).start()

    def keep_step(self, now_s: float) -> None:
        """Returns once the companion has heard of about this time."""
        if now_s > self._back_by_s:
            self._greeted.wait(60)
        deadline = time.monotonic() + DEAD_AFTER_S
        while (heard_s := self._heard_s) and now_s - heard_s > (AHEAD_S if self._held is None else STALLED_AHEAD_S):
            if time.monotonic() > deadline:
                self._heard_s = None
            time.sleep(0.002)

    def restart(self, companion: "Companion", now_s: float) -> None:
        """Kill it and start it again. However long that takes here, the vehicle misses it for only so long."""
        companion.kill()
        self._greeted = threading.Event()
        self._back_by_s = now_s + RESTART_S
        companion.start()

    def stall(self) -> None:
        """What goes to the vehicle now waits, in order."""
        with self._lock:
            self._held = self._held or []

    def release(self) -> None:
        with self._lock:
            held, self._held = self._held or [], None
            self._write(self._vehicles, b"".join(held))

    def close(self) -> None:
        for end in (self._vehicles, self._companions, *self._ends.values()):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
            end.close()

    def _serve(self, server: socket.socket) -> None:
        with suppress(OSError):
            while True:
                with server.accept()[0] as stream, suppress(OSError):
                    stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self._ends[server] = stream
                    self._greeted.set()
                    codec = Codec()
                    while data := stream.recv(65536):
                        (self._down if server is self._vehicles else self._up)(codec.parse(data))
                self._heard_s = None

    def _down(self, messages: list[Message]) -> None:
        heard = (m for m in messages if (m.get_type() != "BATTERY_STATUS" or m.id == 0) and not self.loses())
        self._write(self._companions, b"".join(message.get_msgbuf() for message in heard))

    def _up(self, messages: list[Message]) -> None:
        for message in messages:
            if message.get_type() == "TIMESYNC":
                self._heard_s = message.ts1 / 1e9
            if self.loses():
                continue
            if getattr(message, "command", 0) == mavlink.MAV_CMD_DO_SET_MISSION_CURRENT:
                self.on_command(int(message.param1))
            with self._lock:
                if self._held is None:
                    self._write(self._vehicles, message.get_msgbuf())
                else:
                    self._held.append(message.get_msgbuf())

    def _write(self, server: socket.socket, data: bytes) -> None:
        with suppress(OSError, KeyError):
            self._ends[server].sendall(data)


class Companion:
    """A `dronetank` command as a process of its own."""

    def __init__(self, folder: Path, *words: object) -> None:
        self._words = [sys.executable, "-m", "dronetank", *map(str, words)]
        self._folder = folder
        self._said = folder / "said.txt"
        self.start()

    @property
    def said(self) -> str:
        return self._said.read_text()

    def start(self) -> None:
        with self._said.open("a") as said:
            self.process = subprocess.Popen(self._words, cwd=self._folder, stdout=said, stderr=said)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()


@dataclass
class Flown:
    """What the pilot's ground station saw."""

    now_s: float = 0.0
    armed_s: float = 0.0
    seconds: float = 0.0
    mode: int = 0
    item: int = 0
    speed_m_s: float = 0.0
    used_mah: float = 0.0
    trouble: str | None = None
    places: list[tuple[float, float, float]] = field(default_factory=list)  # degrees, and metres up
    texts: list[str] = field(default_factory=list)  # of the companion


class Station(Link):
    """The pilot's. It also keeps what the vehicle passes on from its companion."""

    def __init__(self, stream: socket.socket, flown: Flown) -> None:
        super().__init__(TcpPort(stream), "ArduCopter SITL")
        self._flown = flown

    def _next(self, deadline: float) -> Message | None:
        message = super()._next(deadline)
        if message and message.get_type() == "STATUSTEXT" and sender(message) == (self.target[0], 191):
            self._flown.texts.append(message.text)
        return message


@dataclass
class Bench:
    """One battery."""

    pilot: Operator
    flown: Flown
    plan: Plan
    sortie: int
    on_tick: Callable[[], None] = lambda: None

    def idle(self, until: Callable[[], bool], wall_s: float = 120.0) -> None:
        deadline = time.monotonic() + wall_s
        while not until():
            if time.monotonic() > deadline:
                raise TimeoutError(f"The companion last said {self.flown.texts}")
            self.pilot.wait(until, 1)

    def fly(self) -> None:
        sortie = self.plan.sorties[self.sortie - 1]
        self.pilot.launch()
        self.flown.armed_s = self.flown.now_s
        self.flown.trouble = self.pilot.watch(len(sortie.items) - 1, 2 * sortie.duration_s, lambda _: None)
        self.flown.seconds = self.flown.now_s - self.flown.armed_s


@contextmanager
def battery(
    binary: Path,
    plan: Plan,
    cable: Cable,
    sensors: Field,
    speedup: float,
    *,
    sortie: int = 1,
    pack_ah: float | None = None,
    parameters: Mapping[str, float] | None = None,
    wind: tuple[float, float] = (0.0, 0.0),
    started_at: float | None = None,
) -> Iterator[Bench]:
    """The vehicle, booted and holding the sortie. Only with `pack_ah` does its voltage fall."""
    items = plan.sorties[sortie - 1].items
    scene = Scene(
        items[0],
        plan.settings.navigation,
        wind=wind,
        speedup=BOOT_SPEEDUP,
        parameters={**WIRING, **(parameters or {})},
        frame={"battCapacityAh": pack_ah} if pack_ah else None,  # 4.6 ignores SIM_BATT_CAP_AH
        started_at=started_at,
        companion_port=cable.vehicle_port,
    )
    flown = Flown()
    with start_arducopter(binary, scene) as stream:
        stream.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, RECEIVE_BYTES)
        link = Station(stream, flown)
        link.find_autopilot(1, 60)
        bench = Bench(Operator(link, proof_s=60), flown, plan, sortie)
        bench.pilot.shelters = True
        bench.pilot.get_ready()
        bench.pilot.set_parameter("SIM_SPEEDUP", 1)
        upload_mission(link, items)
        ask_for_streams(link, BALLAST_HZ)
        bench.pilot.set_parameter("SIM_SPEEDUP", speedup)
        link.tap = lambda message: _note(bench, cable, sensors, message)
        yield bench


def _note(bench: Bench, cable: Cable, sensors: Field, message: Message) -> None:
    flown = bench.flown
    kind = message.get_type()
    if kind == "GLOBAL_POSITION_INT":
        flown.now_s = message.time_boot_ms / 1000
        flown.speed_m_s = (message.vx**2 + message.vy**2 + message.vz**2) ** 0.5 / 100
        flown.places.append((message.lat / 1e7, message.lon / 1e7, message.relative_alt / 1000))
        sensors.fly_to(message, bench.sortie)
        bench.on_tick()
        if bench.pilot.armed:
            cable.keep_step(flown.now_s)
    elif kind == "BATTERY_STATUS" and message.id == 1:
        flown.used_mah = message.current_consumed
    elif kind == "HEARTBEAT":
        flown.mode = message.custom_mode
    elif kind == "MISSION_CURRENT":
        flown.item = message.seq


def addressed(plan: Plan, sensors: Field) -> Plan:
    """With the addresses of the simulated sensors."""
    addresses = sensors.server.addresses
    updated: Sequence[object] = [s.model_copy(update={"address": addresses[s.id]}) for s in plan.sensors]
    return plan.model_copy(update={"sensors": updated})
