"""Fetches the pinned official ArduCopter SITL into the user's cache. It is GPL-3, so it is never bundled."""

import hashlib
import http.client
import json
import platform
import re
import subprocess
import tempfile
import urllib.error
import urllib.request
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from urllib.parse import urlsplit

from dronetank.adapters.files import write_atomically
from dronetank.mission.errors import DroneTankError, InputError
from dronetank.sitl.locate import PINNED_VERSION, VARIABLE, cached_binary

OFFICIAL_SERVER = "https://firmware.ardupilot.org"

_BUILDS = {"x86_64": "SITL_x86_64_linux_gnu", "armv7l": "SITL_arm_linux_gnueabihf"}
_MOST_BYTES = 500_000_000  # it is under 10 MB
_TIMEOUT_S = 30
_OTHERWISE = f"Build ArduCopter SITL yourself and name it in {VARIABLE}; until then the built-in vehicle stands in."


@dataclass(frozen=True)
class Installed:
    """What is recorded beside the binary."""

    version: str
    url: str
    sha256: str


def install(
    mirror: str | None = None, sha256: str | None = None, on_progress: Callable[[float], None] | None = None
) -> Installed:
    """Download, check and install it. On any failure an earlier installation stays as it was."""
    if sha256 is not None and not re.fullmatch(r"[0-9a-fA-F]{64}", sha256):
        raise InputError(f"--sha256 {sha256}: a SHA-256 is 64 hexadecimal digits.")
    url, target = download_url(mirror), cached_binary()
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".download-", dir=target.parent) as folder:
            draft = Path(folder) / target.name
            _download(url, draft, on_progress or (lambda _: None))
            installed = Installed(PINNED_VERSION, url, sha256_of(draft))
            if sha256 and installed.sha256 != sha256.lower():  # before it is ever run
                raise DroneTankError(
                    f"{url}: its SHA-256 is {installed.sha256}, not the one given. Nothing was installed."
                )
            draft.chmod(0o755)
            if problem := start_problem(draft):
                raise DroneTankError(f"{url}: {problem}, so it was not installed. {_OTHERWISE}")
            draft.replace(target)
    except OSError as error:
        raise DroneTankError(
            f"{target.parent}: cannot write there ({error.strerror}). Set XDG_CACHE_HOME to another folder."
        ) from error
    write_atomically(_record_file(), json.dumps(asdict(installed), indent=2) + "\n")
    return installed


def download_url(mirror: str | None = None) -> str:
    """`mirror` is a server laid out like the official one, or the address of an `arducopter` file itself."""
    server = (OFFICIAL_SERVER if mirror is None else mirror).rstrip("/")
    try:
        parts = urlsplit(server)
        valid = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        valid = False
    if not valid or not re.fullmatch(r"[!-~]+", server) or parts.username:
        raise InputError(f"--mirror {mirror}: give an address that starts with https:// or http://, with no login.")
    if parts.path.endswith("/arducopter"):
        return server
    system, machine = platform.system(), platform.machine()
    if system != "Linux" or machine not in _BUILDS:
        hint = "Use WSL. Or: " if system == "Windows" else ""
        raise DroneTankError(
            f"ArduPilot publishes no simulator for {system} on {machine}, only for Linux on x86-64 and "
            f"32-bit ARM. {hint}{_OTHERWISE}"
        )
    return f"{server}/Copter/stable-{PINNED_VERSION}/{_BUILDS[machine]}/arducopter"


def recorded() -> Installed | None:
    """What `install` last recorded, if that can be read."""
    try:
        return Installed(**json.loads(_record_file().read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def start_problem(binary: Path) -> str | None:
    """Why it does not start as a simulator, or None if it does."""
    try:
        with tempfile.TemporaryDirectory() as folder:
            done = subprocess.run(
                [binary, "--help"], cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=_TIMEOUT_S
            )
    except subprocess.TimeoutExpired:
        return "it hangs when started"
    except OSError as error:
        return f"it is not a program for this machine ({error.strerror})"
    output = (done.stdout + done.stderr).decode(errors="replace").strip()
    if "--speedup" in output and "--home" in output:
        return None
    return f"it does not start as ArduCopter SITL ({output[-200:] or f'status {done.returncode}'})"


def _record_file() -> Path:
    return cached_binary().with_name("installed.json")


def _download(url: str, path: Path, on_progress: Callable[[float], None]) -> None:
    remedy = f"Check the network, or use --mirror. {_OTHERWISE}"
    with path.open("wb") as file:
        try:
            with urllib.request.urlopen(url, timeout=_TIMEOUT_S) as response:
                size = response.length
                while chunk := response.read(65536):
                    file.write(chunk)
                    if file.tell() > _MOST_BYTES:
                        raise DroneTankError(f"{url}: far too large to be ArduCopter. Check the address.")
                    on_progress(file.tell() / size if size else 0.0)
        except urllib.error.HTTPError as error:
            error.close()
            raise DroneTankError(f"{url}: the server answered {error.code} {error.reason}. {remedy}") from error
        except (OSError, ValueError, http.client.HTTPException) as error:
            reason = getattr(error, "reason", error)
            raise DroneTankError(f"{url}: cannot be downloaded ({reason}). {remedy}") from error
        if size is not None and file.tell() != size:
            raise DroneTankError(f"{url}: the download broke off after {file.tell():,} of {size:,} bytes. Try again.")
