"""Fetches the pinned official ArduCopter SITL into the user's cache. It is GPL-3, so it is never bundled."""

import hashlib
import json
import platform
import re
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from urllib.parse import urljoin, urlsplit

from dronetank.adapters.files import write_atomically
from dronetank.mission.errors import DroneTankError, InputError
from dronetank.sitl.download import DownloadError, NotOnServerError, download, is_tamperproof
from dronetank.sitl.locate import PINNED_VERSION, VARIABLE, cached_binary, version_of

OFFICIAL_SERVER = "https://firmware.ardupilot.org"

_BUILDS = {"x86_64": "SITL_x86_64_linux_gnu", "armv7l": "SITL_arm_linux_gnueabihf"}
# What Mission Planner fetches: a Cygwin program, despite its name, of whichever version is stable now.
_WINDOWS_BUILD = "Tools/MissionPlanner/sitl/CopterStable/ArduCopter.elf"
_CYGWIN_LIBRARIES = (
    *("cygwin1.dll", "cygstdc++-6.dll", "cyggcc_s-seh-1.dll", "cyggcc_s-1.dll", "cygiconv-2.dll"),
    *("cygintl-8.dll", "cygatomic-1.dll", "cyggomp-1.dll", "cygquadmath-0.dll", "cygssp-0.dll"),
)
_RECORD = "installed.json"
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
    url, target = download_url(mirror, sha256), cached_binary()
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".download-", dir=target.parent) as folder:
            draft = Path(folder) / target.name
            download(url, draft, on_progress or (lambda _: None), checked_later=bool(sha256))
            installed = Installed(version_of(draft) or PINNED_VERSION, url, sha256_of(draft))
            if sha256 and installed.sha256 != sha256.lower():  # before it is ever run
                raise DroneTankError(
                    f"{url}: its SHA-256 is {installed.sha256}, not the one given. Nothing was installed."
                )
            libraries = _download_libraries(url, Path(folder)) if platform.system() == "Windows" else []
            draft.chmod(0o755)
            if problem := start_problem(draft):
                raise DroneTankError(f"{url}: {problem}, so it was not installed. {_OTHERWISE}")
            for file in (*libraries, draft):
                file.replace(target.with_name(file.name))
    except DownloadError as error:
        raise DroneTankError(f"{error} Check the network, or use --mirror. {_OTHERWISE}") from error
    except OSError as error:
        raise DroneTankError(
            f"{target.parent}: cannot write there ({error.strerror}). Set XDG_CACHE_HOME to another folder."
        ) from error
    write_atomically(target.with_name(_RECORD), json.dumps(asdict(installed), indent=2) + "\n")
    return installed


def download_url(mirror: str | None = None, sha256: str | None = None) -> str:
    """`mirror` is a server laid out like the official one, or the address of the program itself."""
    if sha256 is not None and not re.fullmatch(r"[0-9a-fA-F]{64}", sha256):
        raise InputError(f"--sha256 {sha256}: a SHA-256 is 64 hexadecimal digits.")
    server = (OFFICIAL_SERVER if mirror is None else mirror).rstrip("/")
    try:
        parts = urlsplit(server)
        valid = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        valid = False
    if not valid or not re.fullmatch(r"[!-~]+", server) or parts.username:
        raise InputError(f"--mirror {mirror}: give an address that starts with https://, with no login.")
    system, machine = platform.system(), platform.machine()
    if not is_tamperproof(server) and (sha256 is None or system == "Windows"):
        remedy = ": --sha256 does not cover its libraries" if system == "Windows" else ", or give --sha256"
        raise InputError(
            f"--mirror {mirror}: over plain HTTP anyone on the way could swap the program. Use https://{remedy}."
        )
    if parts.path.endswith(("/arducopter", "/ArduCopter.elf")):
        return server
    if system == "Windows":
        return f"{server}/{_WINDOWS_BUILD}"
    if system != "Linux" or machine not in _BUILDS:
        raise DroneTankError(
            f"ArduPilot publishes no simulator for {system} on {machine}, only for Windows and for Linux on x86-64 "
            f"and 32-bit ARM. {_OTHERWISE}"
        )
    return f"{server}/Copter/stable-{PINNED_VERSION}/{_BUILDS[machine]}/arducopter"


def recorded(binary: Path | None = None) -> Installed | None:
    """What `install` recorded beside a binary, by default the pinned one, if that can be read."""
    try:
        return Installed(**json.loads((binary or cached_binary()).with_name(_RECORD).read_bytes()))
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


def _download_libraries(program_url: str, folder: Path) -> list[Path]:
    """Those that stand beside the program. Builds differ in which they need; starting it shows a missing one."""
    files = [folder / name for name in _CYGWIN_LIBRARIES]
    for file in files:
        try:
            download(urljoin(program_url, file.name), file, lambda _: None)
        except NotOnServerError:
            file.unlink()
    return [file for file in files if file.exists()]
