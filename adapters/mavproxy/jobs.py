"""The work behind the MAVProxy module's commands. Each job has a thread, and reaches MAVProxy by queues."""

import json
import queue
import subprocess
import sys
import tempfile
import threading
from argparse import Namespace
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dronetank.mission.errors import DroneTankError, InputError

if TYPE_CHECKING:
    from dronetank.adapters.mavlink.hosted import HostedChannel
    from dronetank.mission.plan import Plan
    from dronetank.mission.progress import Event


@dataclass
class Session:
    """What outlasts a job."""

    outbox: "queue.SimpleQueue[tuple[int, Any]]" = field(default_factory=queue.SimpleQueue)  # by system
    lines: "queue.SimpleQueue[str]" = field(default_factory=queue.SimpleQueue)
    stale: "queue.SimpleQueue[str]" = field(default_factory=queue.SimpleQueue)  # modules to refresh
    folder: Path | None = None
    plan: "Plan | None" = None
    summary: str = "No plan yet. Make one with `dronetank plan FILE`."
    sortie: int | None = None  # the one last uploaded, of this plan
    uploaded: str = "This plan has not been uploaded from here."

    def status(self) -> str:
        return f"{self.summary}\n{self.uploaded}" if self.plan else self.summary


class Job(threading.Thread):
    """One `plan`, `upload`, `follow` or `collect`. Each gives its closing line."""

    def __init__(self, session: Session, options: Namespace, source: tuple[int, int], system: int) -> None:
        super().__init__(name=f"dronetank {options.action}", daemon=True)
        self.action: str = options.action
        self.inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.stop = threading.Event()
        self.listening = self.done = False
        self.progress = "starting"
        self._session, self._options = session, options
        self._source, self._system = source, system
        self._say = session.lines.put

    def run(self) -> None:
        try:
            closing = getattr(self, f"_{self.action}")()
        except (DroneTankError, OSError) as error:
            closing = f"Error: {error}"
        finally:
            self.listening, self.done = False, True
        self._say(closing)

    def _plan(self) -> str:
        """In another process: the search holds Python's lock for seconds at a time."""
        from dronetank.adapters.project.folder import find_project

        options = self._options
        project = None if options.flags and not options.flags[0].startswith("-") else find_project()
        if not (options.flags or project):
            raise InputError("Name the sensors' file, or start MAVProxy in a project's folder.")
        given = options.folder or (None if project else "out")
        folder = Path(given).expanduser() if given else None
        self._say("Planning.")
        with tempfile.TemporaryDirectory(prefix="dronetank-") as scratch:
            flags = self._vehicle_flags(Path(scratch)) if self._options.connect else []
            # -P, or a folder of the user's named dronetank would hide the package.
            command = [sys.executable, "-P", "-m", "dronetank", "plan", *flags, *options.flags]
            command += ["-o", str(folder)] if folder else []
            self.progress = "searching"
            with (output := Path(scratch) / "output").open("wb") as file:
                status = self._wait(subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=file, stderr=file))
            for line in output.read_text(errors="replace").splitlines():
                if not line.startswith("Next: "):  # that is a command for the shell
                    self._say(line)
        if status != 0:
            raise DroneTankError("No new plan was made.")
        self._session.folder = None  # a project's is then that of the new visit
        which = " --sortie 1" if len(self._open(folder).sorties) > 1 else ""
        return f"Next: dronetank upload{which}"

    def _wait(self, planner: "subprocess.Popen[bytes]") -> int:
        while planner.poll() is None:
            if self.stop.wait(0.1):
                planner.terminate()
                break
        return planner.wait()

    def _vehicle_flags(self, scratch: Path) -> list[str]:
        from dronetank.adapters.mavlink.vehicle import read_vehicle

        if any(flag.partition("=")[0] in ("--home", "--params") for flag in self._options.flags):
            raise InputError("--connect takes both from the vehicle: leave out --home and --params.")
        channel = self._channel()
        self.progress = "reading the vehicle"
        state = read_vehicle(channel, channel.catch_up())
        self.listening = False
        if not state.parameters:
            raise DroneTankError("The vehicle gave no parameters. Try a lower `set streamrate`.")
        if state.home is None:
            raise DroneTankError("The vehicle has no home yet. Wait for its position fix.")
        file = scratch / "vehicle.param"
        file.write_text("".join(f"{name},{value}\n" for name, value in state.parameters.items()))
        flags = [f"--home={state.home.lat},{state.home.lon},{state.home.amsl_m}", f"--params={file}"]
        # Several --keep-in add up, so the pilot's own would be widened. `upload` checks that route instead.
        if state.keep_in and not any(flag.partition("=")[0] == "--keep-in" for flag in self._options.flags):
            rings = [[[lon, lat] for lat, lon in (*zone.corners, zone.corners[0])] for zone in state.keep_in]
            fence = scratch / "inclusion fence.geojson"
            fence.write_text(json.dumps({"type": "MultiPolygon", "coordinates": [[ring] for ring in rings]}))
            flags.append(f"--keep-in={fence}")
        return flags

    def _upload(self) -> str:
        from dronetank.adapters.mavlink.hosted import upload_sortie
        from dronetank.adapters.mavlink.listener import only_sortie
        from dronetank.adapters.store.edits import refuse_edits
        from dronetank.mission.wording import count

        session, options = self._session, self._options
        plan = self._open(options.folder)
        sortie = only_sortie(plan, options.sortie)
        if not options.ignore_edit:
            to_adopt = f"run `dronetank upload {self._folder} --adopt` in a shell"
            refuse_edits(self._folder, plan, sortie, to_adopt)
        channel = self._channel()
        self._say(f"Uploading sortie {sortie} of {session.folder} to system {channel.target[0]}.")
        session.sortie, session.uploaded = None, "The upload has not been verified."
        try:
            upload = upload_sortie(
                channel,
                plan,
                sortie,
                self._say,
                fence=not options.no_fence,
                replace_fence=options.replace_fence,
                allow_armed=options.allow_armed,
                on_progress=lambda done: setattr(self, "progress", f"{done:.0%}"),
            )
        except DroneTankError as error:
            session.uploaded = f"The last upload failed: {error}"
            raise
        fence = f" and {count(upload.fence_items, 'fence point')}" if upload.fence_items else ""
        session.sortie = sortie
        session.uploaded = f"Uploaded sortie {sortie}, {count(upload.items, 'item')}{fence}; the read-back matches."
        with suppress(DroneTankError):  # a late answer to us would end MAVProxy's own download
            channel.catch_up()
        session.stale.put("wp")
        if upload.fence_items or options.replace_fence:
            session.stale.put("fence")
        return session.uploaded

    def _follow(self) -> str:
        from dronetank.adapters.mavlink.listener import Listener, event_line, log_path, only_sortie
        from dronetank.mission.wording import REHEARSAL

        def emit(event: "Event") -> None:
            self.progress = "no sensor is sending" if event.kind == "stop" else f"{event.sensor} is sending"
            self._say(event_line(event))

        session, options = self._session, self._options
        plan = self._open(options.folder)
        sortie = only_sortie(plan, session.sortie if options.sortie is None else options.sortie)
        listener = Listener(plan, sortie, emit, self._say)
        log = log_path(plan, sortie, self._folder)
        channel = self._channel()
        self.progress = "no sensor called yet"
        self._say(f"Following sortie {sortie}. Recording to {log}")
        # MAVProxy asks for the streams, and reopens a lost link.
        flight = listener.listen(channel, log, patience_s=float("inf"), may_ask=False, stop=self.stop)
        if flight and flight.rehearsal:
            self._say(REHEARSAL)
        return f"Following has ended. Score it in a shell: dronetank replay {session.folder} {log}"

    def _collect(self) -> str:
        from dronetank.adapters.mavproxy.collecting import collect_hosted

        plan = self._open(self._options.folder)
        self.progress = "collecting"
        folder = self._folder
        return collect_hosted(plan, folder, self._options, self._channel, self._say, self.stop)

    @property
    def _folder(self) -> Path:
        """Of the plan that is open."""
        folder = self._session.folder or Path()
        return folder if folder.is_dir() else folder.parent

    def _open(self, given: str | Path | None) -> "Plan":
        """The plan in that folder, in the last one or in a project's current one, read afresh."""
        from dronetank.adapters.project.folder import find_project
        from dronetank.adapters.store.plan_file import load_plan
        from dronetank.mission.wording import amount, count

        session = self._session
        folder = Path(given).expanduser() if given else session.folder
        if folder is None and (project := find_project()):
            folder = project.current_visit()
        if folder is None:
            raise InputError("No plan yet. Name its folder, or make one with `dronetank plan FILE`.")
        plan = load_plan(folder)
        if plan != session.plan:
            session.plan, session.sortie, session.uploaded = plan, None, Session.uploaded
        session.folder = folder
        session.summary = (
            f"{folder}: {amount(plan.data, plan.model)} from {count(len(plan.sensors), 'sensor')} "
            f"in {count(len(plan.sorties), 'sortie')}."
        )
        return plan

    def _channel(self) -> "HostedChannel":
        from dronetank.adapters.mavlink.hosted import HostedChannel

        self.listening = True
        outbox, system = self._session.outbox, self._system
        return HostedChannel(self.inbox, lambda message: outbox.put((system, message)), self._source, system)
