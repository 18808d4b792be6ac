"""Gets the bytes and the text of local files, within the size limit."""

import codecs
import io
import re
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from dronetank.adapters.geodata.layer import MAX_FILE_MB
from dronetank.mission.errors import InputError

_REMOTE = re.compile(r"[a-z][a-z0-9+.-]+:[/\\]|[/\\]vsi[a-z0-9_]+[/\\?]", re.IGNORECASE)
_XML_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")
_MARKS = (  # UTF-32 first: its mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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


def decode(source: str, data: bytes) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be assumed."""
    notes = []
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding)
    except (UnicodeError, LookupError) as error:
        if encoding.startswith(("utf-16", "utf-32")):
            raise InputError(f"{source}: damaged {encoding.upper()} text. Save it as UTF-8.") from error
        # Digits are the same in every code page, so a wrong guess can only misspell a name.
        text = data.decode(errors="replace")
        damaged = text.count("\ufffd")
        if 2 * damaged <= len(text) - len(text.encode("ascii", errors="ignore")):  # mostly sound UTF-8
            line = text.count("\n", 0, text.find("\ufffd")) + 1
            notes.append(f"line {line} has a byte that is not UTF-8, so a name may be misspelt.")
        else:
            text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
            notes.append("not UTF-8, so read as Windows-1252. If names look wrong, save it as UTF-8.")
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")  # DOS ended its files with Ctrl-Z
    return text.replace("\r\n", "\n").replace("\r", "\n"), notes


def _marked_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    if head.count(0) > len(head) / 4:  # UTF-16 without a mark: every other byte of ASCII is zero
        return "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    declared = _XML_ENCODING.match(head)
    name = declared[1].decode().lower() if declared else "utf-8"
    # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    return "utf-8" if name.startswith("utf") else name


def _check_size(source: str, size: int) -> None:
    if size > MAX_FILE_MB * 1e6:
        raise InputError(
            f"{source}: {size / 1e6:,.0f} MB is over the limit of {MAX_FILE_MB} MB. Export only what the flight needs."
        )
