"""The MAVProxy module: `module load dronetank`.

MAVProxy has one loop for packets and commands. This file runs in it and only passes things on: all that
takes time, even importing, happens in the threads of `jobs.py`.
"""

import argparse
import queue
from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING, Any, NoReturn

from MAVProxy.modules.lib.mp_module import MPModule

from dronetank.adapters.mavproxy.jobs import Job, Session
from dronetank.mission.errors import InputError

if TYPE_CHECKING:
    from dronetank.mission.plan import Plan

USAGE = """\
dronetank plan FILE [-o DIR] [--connect] [FLAGS]   plan; --connect takes home and parameters from the vehicle
dronetank upload [DIR] [--sortie N] [--no-fence] [--replace-fence] [--allow-armed] [--ignore-edit]
dronetank collect [DIR] --fetch URL [--into FOLDER] [--steer] [--wake COMMAND] [--at-once N] [--sortie N]
dronetank follow [DIR] [--sortie N]                say which sensor should send now
dronetank status
dronetank stop                                     end planning, collecting or following"""

_LAYER = "DroneTank"
_SHAPES_PER_TURN = 20
_MOST_LABELS = 200
_LEAVING_S = 5.0  # for transfers to save what they have


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}\n{USAGE}")  # argparse would exit MAVProxy


def _parse(words: list[str]) -> argparse.Namespace:
    """Whatever follows `plan` and is not known here goes to the planner, as `flags`."""
    action, *rest = words or [""]
    parser = _Parser(add_help=False, allow_abbrev=False)
    if action == "plan":
        parser.add_argument("-o", "--output", dest="folder")
        parser.add_argument("--connect", action="store_true")
        options, flags = parser.parse_known_args(rest)
        return argparse.Namespace(action=action, flags=flags, **vars(options))
    if action in ("upload", "follow", "collect"):
        parser.add_argument("folder", nargs="?")
        parser.add_argument("--sortie", type=int)
    elif action not in ("status", "stop"):
        parser.error("The commands are:")
    if action == "upload":
        parser.add_argument("--no-fence", action="store_true")
        parser.add_argument("--replace-fence", action="store_true")
        parser.add_argument("--allow-armed", action="store_true")
        parser.add_argument("--ignore-edit", action="store_true")
    if action == "collect":
        parser.add_argument("--fetch")
        parser.add_argument("--wake")
        parser.add_argument("--into")
        parser.add_argument("--at-once", type=int)
        parser.add_argument("--steer", action="store_true")
    return parser.parse_args(rest, argparse.Namespace(action=action))


class DroneTankModule(MPModule):  # type: ignore[misc]
    """Starts jobs, carries their packets and prints their lines."""

    def __init__(self, mpstate: Any) -> None:
        # For all vehicles, so that a job keeps its own when the user turns to another.
        super().__init__(mpstate, "dronetank", "collect data from ground sensors", multi_vehicle=True)
        self._session = Session()
        self._job: Job | None = None
        self._drawn: tuple[object, object] = (None, None)  # which plan, on which map
        self._shapes: Iterator[object] = iter(())
        completions = ["<status|stop>", "<plan|upload|follow|collect> (FILENAME)"]
        self.add_command("dronetank", self._command, "plan, upload and collect on sensor missions", completions)

    def mavlink_packet(self, packet: Any) -> None:
        if (job := self._job) and job.listening:
            job.inbox.put(packet)

    def idle_task(self) -> None:
        session = self._session
        for system, message in _drain(session.outbox):
            if (master := self.mpstate.master(system or -1)) is not None:
                master.mav.send(message)
        for name in _drain(session.stale):
            if self.module(name) is not None:  # or its next edit would start from the old list
                self.module(name).cmd_list([])
        for line in _drain(session.lines):
            _print(line)
        self._draw()

    def unload(self) -> None:
        if (job := self._busy()) and job.action == "upload":
            _print("The upload was cut off, so THE VEHICLE MAY HOLD A BROKEN MISSION. Upload again.")
        elif job:
            job.stop.set()
            job.join(_LEAVING_S)
        for line in _drain(self._session.lines):
            _print(line)
        self.remove_command("dronetank")

    def _busy(self) -> Job | None:
        return self._job if self._job and not self._job.done else None

    def _command(self, words: list[str]) -> None:
        try:
            options = _parse(words)
        except InputError as error:
            _print(str(error))
            return
        job = self._busy()
        if options.action == "status":
            _print(self._session.status() + (f"\nBusy with {job.action}: {job.progress}." if job else ""))
        elif job and job.action == "upload":
            _print(f"Busy with upload ({job.progress}), which is never stopped halfway. Wait for it.")
        elif options.action == "stop":
            _print(f"Stopping {job.action}." if job else "Nothing is running.")
            if job:
                job.stop.set()
        elif job:  # two at once could pair the mission of one plan with the schedule of another
            _print(f"Busy with {job.action}. Wait for it, or end it with `dronetank stop`.")
        else:
            source = (self.settings.source_system, self.settings.source_component)
            self._job = Job(self._session, options, source, self.target_system)
            self._job.start()

    def _draw(self) -> None:
        """A few shapes at a time, and afresh when the plan changes or the map is loaded."""
        plan, window = self._session.plan, self.module("map")
        if plan is None or window is None:
            return
        if self._drawn[0] is not plan or self._drawn[1] is not window:
            self._drawn, self._shapes = (plan, window), _shapes(plan)
        for shape in islice(self._shapes, _SHAPES_PER_TURN):
            window.map.add_object(shape)


def _shapes(plan: "Plan") -> Iterator[object]:
    """Green for a sensor that is emptied, orange for part of it, red for nothing."""
    from MAVProxy.modules.mavproxy_map import mp_slipmap_util as slip

    yield slip.SlipClearLayer(_LAYER)
    for index, sensor in enumerate(plan.sensors):
        colour = (255, 0, 0) if not sensor.data else (255, 160, 0) if sensor.shortfall else (0, 220, 0)
        place = (sensor.lat, sensor.lon)
        yield slip.SlipCircle(f"dronetank {index}", _LAYER, place, 3, colour, 2)
        if len(plan.sensors) <= _MOST_LABELS:
            yield slip.SlipLabel(f"dronetank label {index}", place, sensor.id, _LAYER, colour)


def _drain(waiting: "queue.SimpleQueue[Any]") -> list[Any]:
    return [waiting.get() for _ in range(waiting.qsize())]


def _print(text: str) -> None:
    for line in text.split("\n"):
        print("DroneTank:", "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line), flush=True)


def load(mpstate: Any) -> DroneTankModule:
    """What `dronetank.init` gives MAVProxy."""
    return DroneTankModule(mpstate)
