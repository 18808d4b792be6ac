"""Does waiting ever spend the reserve? The `collect --steer` command in ArduCopter SITL, while things go wrong."""

import random
import socket
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import dronetank
from dronetank.adapters.mavlink.links.link import Link
from dronetank.adapters.mavlink.links.wire import Codec, Message, mavlink
from dronetank.adapters.mavlink.vehicle import command_message
from dronetank.mission.errors import DroneTankError
from dronetank.mission.frame import LocalFrame
from dronetank.mission.items import Command
from dronetank.mission.plan import Plan
from dronetank.mission.site import Sensor, Site
from dronetank.sitl.arducopter import sitl_battery
from dronetank.sitl.flying import Recorder, fly_plan
from dronetank.sitl.sensors.field import Field, fetch_command

from results import publish, real_arducopter

HOME = (47.0, 8.0)
PLACES_M = {"first": (0, 250), "second": (260, 300), "third": (280, 20)}
SPEEDUP = 8.0
AUTO, BRAKE = 3, 17
PILOT_S = 15.0
ENDLESS_BYTES, TRICKLE = 10**12, 0.1  # of the link's rate


@dataclass(frozen=True)
class Mishap:
    """Unless a sensor is dead, none ever runs out of data, so that waiting goes on for as long as it may."""

    name: str
    dead: bool = False
    battery_share: float = 1.0
    loss: float = 0.0
    pilot: bool = False
    killed: bool = False
    wind: tuple[float, float] | None = None


MISHAPS = (
    Mishap("A dead sensor", dead=True),
    Mishap("Links that never end"),
    Mishap("A battery 20 % weaker than told", battery_share=0.8),
    Mishap("20 % of packets lost, both ways", loss=0.2),
    Mishap(f"The pilot takes over for {PILOT_S:g} s of a hold", pilot=True),
    Mishap("`collect` is killed at its last renewal", killed=True),
    Mishap("An untold wind of 5 m/s from the south-west", wind=(5.0, 225.0)),
)


def short_plan() -> Plan:
    frame = LocalFrame(*HOME)
    sensors = [
        Sensor(name, *map(float, frame.to_degrees(xy)), data_mb=40, energy_j=1000) for name, xy in PLACES_M.items()
    ]
    settings = dronetank.Settings(drone={"battery_wh": 56})
    return dronetank.plan(Site(tuple(sensors)), settings, homes=[HOME])


class Relay:
    """Stands between the simulator and a real `collect` process, causes the mishap, and takes notes."""

    def __init__(self, mishap: Mishap, field: Field, folder: Path, renewals_to_kill: int) -> None:
        self.used_mah = 0.0
        self.taken_over = False
        self.items: list[int] = []  # in the order in which they became current
        self.renewals = self.in_other_modes = 0
        self._mishap, self._field, self._folder, self._renewals_to_kill = mishap, field, folder, renewals_to_kill
        self._random = random.Random(0)
        self._now_s, self._mode = 0.0, AUTO
        self._taken_s: float | None = None
        self._server = socket.create_server(("127.0.0.1", 0))
        connect = f"tcp:127.0.0.1:{self._server.getsockname()[1]}"
        words = ["collect", str(folder), "--connect", connect, "--fetch", fetch_command(), "--steer", "--sysid", "1"]
        self._said = folder / "said.txt"
        with self._said.open("w") as said:
            self.process = subprocess.Popen([sys.executable, "-m", "dronetank", *words], stdout=said, stderr=said)

    def join(self, link: Link) -> Recorder:
        self._link, self._stream = link, self._server.accept()[0]
        self._stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        threading.Thread(target=self._pass_up, daemon=True).start()
        while "will be steered" not in self._said.read_text() and self.process.poll() is None:
            if message := link.receive(0.1):
                self._hear(message)
        return self._hear

    def _hear(self, message: Message) -> None:
        kind = message.get_type()
        if kind == "GLOBAL_POSITION_INT":
            self._now_s = message.time_boot_ms / 1000
            self._field.fly_to(message, 1)
            if self._taken_s and self._mode == BRAKE and self._now_s > self._taken_s + PILOT_S:
                self._set_mode(AUTO)
        elif kind == "BATTERY_STATUS":
            self.used_mah = message.current_consumed
        elif kind == "HEARTBEAT":
            self._mode = message.custom_mode
            self.taken_over |= self._mode == BRAKE
        elif kind == "STATUSTEXT" and message.text.startswith("Mission: "):
            self.items.append(int(message.text.split()[1]))
        if self._random.random() >= self._mishap.loss:
            with suppress(OSError):
                self._stream.sendall(message.get_msgbuf())

    def _pass_up(self) -> None:
        codec = Codec()
        with suppress(OSError, DroneTankError):
            while data := self._stream.recv(4096):
                for message in codec.parse(data):
                    if message.get_type() != "HEARTBEAT" and self._random.random() >= self._mishap.loss:
                        self._link.send(message)
                        if getattr(message, "command", 0) == mavlink.MAV_CMD_DO_SET_MISSION_CURRENT:
                            self._on_steering(renews=message.param1 == self.items[-1])

    def _on_steering(self, renews: bool) -> None:
        self.in_other_modes += self._mode != AUTO
        self.renewals += renews
        if renews and self._mishap.killed and self.renewals >= self._renewals_to_kill:
            self.process.kill()
        if renews and self._mishap.pilot and self._taken_s is None:
            self._taken_s = self._now_s
            self._set_mode(BRAKE)

    def _set_mode(self, mode: int) -> None:
        self._link.send(command_message(self._link, mavlink.MAV_CMD_DO_SET_MODE, 1, mode))


def fly(plan: Plan, mishap: Mishap, renewals_to_kill: int) -> tuple[list[object], int]:
    """A row of the table, and how often a hold was renewed."""
    battery = sitl_battery(plan.settings.drone)
    battery["BATT_CAPACITY"] = round(battery["BATT_CAPACITY"] * mishap.battery_share)
    with tempfile.TemporaryDirectory() as name, Field(plan, seed=0) as field:
        addresses = dict(field.server.addresses)
        if mishap.dead:
            field.faults["first"] = 0.0
        else:
            field.server.sizes = dict.fromkeys(addresses, ENDLESS_BYTES)
            field.faults = dict.fromkeys(addresses, TRICKLE)
        sensors = [sensor.model_copy(update={"address": addresses[sensor.id]}) for sensor in plan.sensors]
        dronetank.export(plan.model_copy(update={"sensors": sensors}), name)
        relay = Relay(mishap, field, Path(name), renewals_to_kill)
        try:
            fly_plan(
                plan,
                name,
                simulator=real_arducopter(),
                speedup=SPEEDUP,
                wind=mishap.wind,
                parameters=battery,
                companion=relay.join,
            )
        except DroneTankError as error:
            if not (mishap.pilot and "left the mission" in str(error)):
                raise
        finally:
            with suppress(subprocess.TimeoutExpired):
                relay.process.wait(10)
            relay.process.kill()
        print((Path(name) / "said.txt").read_text(), file=sys.stderr)
    if mishap.killed and relay.renewals < renewals_to_kill:  # this time the last renewal came sooner
        return fly(plan, mishap, relay.renewals)
    waypoints = [n for n, item in enumerate(plan.sorties[0].items) if n and item.command == Command.WAYPOINT]
    skipped = sum(number not in relay.items for number in waypoints)
    if (mishap.killed and not relay.renewals) or (mishap.pilot and not relay.taken_over):
        sys.exit(f"{mishap.name}: this never happened. It is set off by a renewal.")
    left = 100 * (1 - relay.used_mah / battery["BATT_CAPACITY"])
    return [mishap.name, relay.renewals, skipped, relay.in_other_modes, f"{left:.1f} %"], relay.renewals


def main() -> None:
    plan, rows, most_renewals = short_plan(), [], 1
    for mishap in MISHAPS:
        row, renewals = fly(plan, mishap, most_renewals)
        rows.append(row)
        print(row, file=sys.stderr)
        if mishap == MISHAPS[1]:
            most_renewals = renewals
    header = ["Mishap", "Renewals", "Waypoints skipped", "Commands outside AUTO", "Battery left"]
    publish("mishaps", header, rows, page="transfers")


if __name__ == "__main__":
    main()
