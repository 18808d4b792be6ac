"""Runs the user's command without a shell, and makes sure that it ends, with all that it started."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import Self

from dronetank.adapters.fetching import windows
from dronetank.adapters.fetching.jobs import Call, Job
from dronetank.adapters.fetching.passwords import without_password
from dronetank.adapters.fetching.template import Template

GRACE_S = 2.0  # by the wall, for a command to save what it has

_CANNOT_START = 127
_KEPT_BYTES = 2000

# Reads "+GROUP" and "-GROUP" until our end of the pipe closes, as it does even if we are killed outright.
_WARDEN = f"""
import os, signal, sys, time
groups = set()
for line in sys.stdin:
    (groups.add if line[0] == "+" else groups.discard)(int(line[1:]))
for number in (signal.SIGTERM, signal.SIGKILL):
    for group in list(groups):
        try:
            os.killpg(group, number)
        except OSError:
            groups.discard(group)
    if groups and number == signal.SIGTERM:
        time.sleep({GRACE_S})
"""


class Warden:
    """A small process that ends the commands if we die. One left running would write into the next run's file."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        if sys.platform != "win32":
            self._process = subprocess.Popen(
                [sys.executable, "-I", "-S", "-c", _WARDEN],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._process:
            self._process.communicate()

    def tell(self, line: str) -> None:
        if self._process and self._process.stdin:
            with suppress(OSError):
                self._process.stdin.write(f"{line}\n".encode())


class Command:
    """A `Fetcher` that starts a process."""

    def __init__(self, template: Template, warden: Warden) -> None:
        self._template, self._warden = template, warden
        self.objection = template.objection

    def start(self, call: Call) -> Job:
        return _Process(self._template.filled(call), self._warden)


class _Process:
    """Has a session of its own: it cannot ask for a password, and its children can be stopped with it."""

    def __init__(self, words: list[str], warden: Warden) -> None:
        self._warden = warden
        self._status: int | None = None
        self._stopped_at: float | None = None
        self._said = b""
        try:
            self._start(words)
        except (OSError, ValueError) as error:
            self._status, self._said = _CANNOT_START, str(error).encode(errors="replace")
            self._reader = None
            return
        warden.tell(f"+{self._process.pid}")
        self._reader = threading.Thread(target=self._read_errors, name="dronetank command", daemon=True)
        self._reader.start()

    def status(self) -> int | None:
        if self._status is not None:
            return self._status
        if (status := self._process.poll()) is None:
            if self._stopped_at is not None and time.monotonic() - self._stopped_at > GRACE_S:
                self._signal(force=True)
            return None
        self._signal(force=True)  # whatever it left in the background
        self._warden.tell(f"-{self._process.pid}")
        # A script that tidies up when it is stopped may exit with 0, and has not emptied the sensor.
        self._status = status or int(self._stopped_at is not None)
        return self._status

    def stop(self) -> None:
        if self.status() is None and self._stopped_at is None:
            self._stopped_at = time.monotonic()
            self._signal(force=False)

    def last_words(self) -> str:
        if self._reader:
            self._reader.join(0.05)
        lines = self._said.decode(errors="replace").strip().splitlines()
        status = self._status or 0
        ending = f"killed by signal {-status}" if status < 0 else f"exit status {status}"
        return f"{ending}: {without_password(lines[-1])[:200]}" if lines else ending

    def _start(self, words: list[str]) -> None:
        self._process = subprocess.Popen(
            words,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            bufsize=0,
            start_new_session=True,
            creationflags=windows.CREATION_FLAGS if sys.platform == "win32" else 0,
        )
        if sys.platform == "win32":
            try:
                self._family = windows.Family(self._process.pid)
            except OSError:
                self._process.kill()
                raise

    def _signal(self, force: bool) -> None:
        with suppress(OSError):  # it has gone already
            if sys.platform == "win32":
                self._family.end()
            else:
                os.killpg(self._process.pid, signal.SIGKILL if force else signal.SIGTERM)

    def _read_errors(self) -> None:
        assert self._process.stderr is not None
        with self._process.stderr as stream:
            while data := stream.read(65536):
                self._said = (self._said + data)[-_KEPT_BYTES:]
                time.sleep(0.002)  # one that never stops talking must not take the processor
