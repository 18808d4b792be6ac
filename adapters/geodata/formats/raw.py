"""Gets the bytes of local files, within the size limit."""

import io
import re
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from dronetank.adapters.geodata.layer import MAX_FILE_MB
from dronetank.mission.errors import InputError

_REMOTE = re.compile(r"[a-z][a-z0-9+.-]+:[/\\]|[/\\]vsi[a-z0-9_]+[/\\?]", re.IGNORECASE)


def local_file(name: str | Path) -> Path:
    """The path, if it names a file on this computer."""
    if _REMOTE.match(str(name)):
        raise InputError(f"{name}: only local files are read. Download it, and give its path.")
    path = Path(name)
    try:
        if path.is_file():
            return path
        problem = "not a file" if path.exists() else "no such file"
    except OSError as error:
        problem = f"cannot read it ({error.strerror})"
    raise InputError(f"{path}: {problem}. Check the path.")


def read_bytes(path: Path, first: int | None = None) -> bytes:
    """All of a file that is within the limit, or the first bytes of any."""
    try:
        if first is None:
            _check_size(str(path), path.stat().st_size)
        with path.open("rb") as file:
            return file.read(first)
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}). Check its permissions.") from error


def unzip(source: str, data: bytes) -> dict[str, bytes]:
    """The files in an archive, without the copies that macOS adds."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_size(f"{source}, unpacked", sum(member.file_size for member in archive.infolist()))
            files = {}
            for member in archive.infolist():
                if not member.is_dir() and not PurePosixPath(member.filename).name.startswith("._"):
                    with archive.open(member) as file:
                        files[member.filename] = file.read(member.file_size)
            return files
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError) as error:
        raise InputError(f"{source}: a damaged or locked archive ({error}). Save it again.") from error


def _check_size(source: str, size: int) -> None:
    if size > MAX_FILE_MB * 1e6:
        raise InputError(
            f"{source}: {size / 1e6:,.0f} MB is over the limit of {MAX_FILE_MB} MB. Export only what the flight needs."
        )
