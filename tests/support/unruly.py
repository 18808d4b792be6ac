"""One seeded season of a sensor that grows, rotates, stalls, breaks off and lies.

Each contact runs in a process of its own, which may be killed. The judge sees only the disk, the
logger's history and whether the contact said "done".
"""

import multiprocessing
import os
import random
import re
import threading
import time
from collections import Counter
from contextlib import suppress
from functools import partial
from multiprocessing.connection import wait
from signal import SIGKILL

from dronetank.adapters.fetching.choice import open_fetcher
from dronetank.adapters.fetching.jobs import Call
from dronetank.adapters.fetching.transfers import Transfers
from dronetank.adapters.onboard.collecting import collect
from dronetank.adapters.store.plan_file import load_plan
from support.loggers import SERVERS, BreakOff, Logger, on_disk
from support.telemetry import recorded

QUIRKS = {
    "http": (
        *("no range", "no length", "chunked", "redirect", "no date", "new tag each time", "bare list"),
        *("short ranges", "early ranges", "200 for a part", "gzip", "no clock"),
    ),
    "ftp": ("no REST", "no MLSD", "no SIZE", "no MDTM", "no clock"),
    "sftp": ("short reads", "no clock"),
}
LIES = {"http": "login page", "ftp": "wrong size", "sftp": "short reads"}  # for one contact
# The fork server does not see the tests' own folder, so it loads what these files import.
PRELOADED = [
    *("asyncio", "http.server", "pytest", collect.__module__, load_plan.__module__),
    *(f"dronetank.adapters.fetching.remotes.{scheme}" for scheme in QUIRKS),
]

_PROCESSES = multiprocessing.get_context("forkserver")
_PROCESSES.set_forkserver_preload(PRELOADED)


def fetch_once(url, folder, said_done):
    """The part of `collect` that fetches."""
    ended = []
    folder.mkdir(parents=True, exist_ok=True)
    with open_fetcher(url, print) as fetcher:
        transfers = Transfers(fetcher, {"a": Call("a", None, folder)}, {"a": 1e6}, ended.append, print, {})
        transfers.keep(["a"], 0.0)
        while not ended:
            time.sleep(0.002)
            transfers.watch()
    if ended[0].status == 0:
        said_done.touch()
    return ended[0].ending


class _Playback:
    """A vehicle's telemetry at about 50 times its speed."""

    source, target, mavlink2 = (255, 25), (1, 1), True

    def __init__(self, log):
        self._messages = iter(recorded(log))

    def send(self, _message):
        pass

    def receive(self, _timeout_s):
        message = next(self._messages, None)
        time.sleep(0.002 * (message is None or message.get_type() == "GLOBAL_POSITION_INT"))
        return message


def collect_once(flown, url, folder, said_done):
    """The whole of `collect`, hearing the flight that `rehearse` left in the folder `flown`."""
    over = threading.Event()
    endings = ["never called"]

    def on_contact(contact):
        endings.append(contact.ending)
        if contact.done:
            said_done.touch()
        if contact.done or len(endings) > 3:
            over.set()

    log = folder.parents[1] / f"{time.monotonic_ns()}.tlog"
    options = {"passive": True, "stop": over, "on_contact": on_contact, "on_note": lambda _: None, "timeout_s": 5}
    collect(load_plan(flown), _Playback(next(flown.glob("*.tlog"))), url, into=folder.parent, log=log, **options)
    return endings[-1]


def rehearse(folder):
    """Returns a `fetch` for a `Season`."""
    import dronetank
    from dronetank.mission.site import Sensor, Site

    site = Site((Sensor("a", 47.0005, 8.0, data_mb=100),))
    plan = dronetank.plan(site, dronetank.Settings(method="hover"), homes=(47.0, 8.0))
    dronetank.export(plan, folder)
    dronetank.fly(plan, folder, simulator="built-in")
    return partial(collect_once, folder)


def _child(fetch, home, *given):
    os.environ["HOME"] = str(home)
    os.environ.pop("SSH_AUTH_SOCK", None)
    (home / "ending").write_text(str(fetch(*given)))


class Season:
    def __init__(self, scheme, seed, scratch, fetch=fetch_once, folders=True):
        self.counts = Counter()
        self.faults = []  # the promises that were broken
        self._scheme = scheme
        self._scratch = scratch
        self._fetch = fetch
        self._random = dice = random.Random(f"{scheme} {seed}")
        self._logger = Logger(scratch / "sensor", *(quirk for quirk in QUIRKS[scheme] if dice.random() < 0.25))
        self._header = dice.randbytes(dice.choice([0, 100, 5000]))  # the same in all of its files
        self._is_folder = dice.random() < 0.6 and folders
        self._folder = scratch / "data" / "a"
        self._process = None
        self._logger.write("log.csv", self._content())
        for _ in range(dice.choice([0, 2, 12]) * self._is_folder):
            self._add()

    def run(self, contacts):
        with SERVERS[self._scheme](self._logger, self._scratch) as url:
            url += "" if self._is_folder else "log.csv"
            for _ in range(contacts):
                for _ in range(self._random.choice([0, 1, 1, 3])):
                    self._change(in_place=self._random.random() < 0.5)
                self._contact(url, calm=self._random.random() < 0.25)
            if not self._contact(url, calm=True):
                ending = (self._scratch / "ending").read_text()
                self.faults.append(f"never done: {ending}, with {self._logger.quirks}")
        return self

    def _content(self, size=None):
        size = self._random.choice([0, 700, 9000, 40_000]) + self._random.randrange(500) if size is None else size
        return (self._header + self._random.randbytes(size))[:size] if size else b""

    def _add(self):
        self._logger.write(
            f"{self._random.choice(['', '', 'old logs/'])}{self._random.randrange(999)}.bin", self._content()
        )

    def _change(self, in_place):
        logger, dice = self._logger, self._random
        name = dice.choice(sorted(logger.files))
        kind = dice.choice(["grown", "grown", "rotated", "rotated", "added", "removed"])
        if kind == "grown":
            logger.grow(name, dice.randbytes(dice.choice([1, 300, 20_000])))
        elif kind == "rotated":
            size = len(logger.files[name])
            logger.write(name, self._content(dice.choice([size, size // 2, size + 7000, 0])), in_place)
        elif kind == "added" and self._is_folder:
            self._add()
        elif kind == "removed" and name != "log.csv":
            logger.remove(name)
        self.counts[kind] += 1

    def _mishap(self):
        """Before each block."""
        luck = self._random.random()
        if luck < 0.03:
            # An HTTP or FTP server that reads a file while it is rewritten sends a mixture itself.
            self._change(in_place=self._scheme == "sftp" and len(self._header) < 256)
        elif luck < 0.05:
            self.counts["broken off"] += 1
            raise BreakOff
        elif luck < 0.08:
            self.counts["stalled"] += 1
            time.sleep(0.02)
        elif luck < 0.11:
            time.sleep(self._random.random() / 500)
            # Asking for its exit code would take that from the thread that waits for it.
            with suppress(OSError, ValueError):
                if not wait([self._process.sentinel], 0):
                    os.kill(self._process.pid, SIGKILL)

    def _contact(self, url, calm):
        logger = self._logger
        lies = {LIES[self._scheme]} - logger.quirks if not calm and self._random.random() < 0.15 else set()
        self.counts["lied"] += bool(lies)
        logger.quirks |= lies
        held = list(logger.files.items())
        first = len(logger.versions)
        before = on_disk(self._folder)
        said_done = self._scratch / "done"
        said_done.unlink(missing_ok=True)
        given = self._fetch, self._scratch, url, self._folder, said_done
        self._process = _PROCESSES.Process(target=_child, args=given)
        logger.on_block = (lambda: None) if calm else self._mishap
        self._process.start()
        self._process.join()
        logger.on_block = lambda: None
        logger.quirks -= lies
        assert self._process.exitcode in (0, -SIGKILL)
        self.counts.update({"contacts": 1, "killed": self._process.exitcode != 0, "done": said_done.exists()})
        self._judge(before, held if said_done.exists() else [], logger.versions[first:])
        return said_done.exists()

    def _judge(self, before, owed, newer):
        now = [(_own(name), data) for name, data in on_disk(self._folder).items()]
        for name, data in now:
            if not _covers(self._logger.versions, name, data):
                self.faults.append(f"wrong file: {name} is the start of no version")
        for name, data in before.items():
            if not _covers(now, _own(name), data):
                self.faults.append(f"lost bytes: of {name}")
        for name, data in owed:
            since = [data, *(later for other, later in newer if other == name)]
            if name in self._logger.files and not any(_covers(now, name, one) for one in since):
                self.faults.append(f"false done: {name} is not whole")


def _own(name):
    return re.sub(r"\.old-\d+", "", name)


def _covers(files, name, data):
    return any(other == name and whole.startswith(data) for other, whole in files)
