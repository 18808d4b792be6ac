"""What the built-in fetcher remembers of a sensor's files. Losing it costs checks, never data."""

import json
from contextlib import suppress
from pathlib import Path

from pydantic import BaseModel, ConfigDict, NonNegativeInt

from dronetank.adapters.fetching.folders import NOTES
from dronetank.adapters.files import write_atomically
from dronetank.mission.errors import InputError

_STALE_LINES = 200  # the file is written afresh when it holds this many that no longer count


class Note(BaseModel):
    """Of one file, at the end of the last contact."""

    model_config = ConfigDict(frozen=True)

    name: str
    safe_bytes: NonNegativeInt = 0  # so many had reached the disk, beyond harm from a power cut
    size: int | None = None  # on the sensor
    stamp: str | None = None  # the server's date or tag
    doubt_from: NonNegativeInt | None = None  # from here on, every byte is still to be compared
    false_alarm: bool = False  # the stamp changed, and the bytes had not
    listed: str | None = None  # its line in the folder's list, if it was whole and no longer active


class Notes:
    """One JSON line for each change. A file's last line counts."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / NOTES
        self._notes: dict[str, Note] = {}
        try:
            lines = self._path.read_bytes().splitlines()
        except OSError:
            return
        for line in lines:
            with suppress(ValueError):  # torn by a power cut
                note = Note.model_validate_json(line)
                self._notes[note.name] = note
        if len(lines) > len(self._notes) + _STALE_LINES:
            with suppress(InputError):
                write_atomically(self._path, "".join(map(_line, self._notes.values())))

    def get(self, name: str) -> Note:
        return self._notes.get(name) or Note(name=name)

    def put(self, note: Note) -> None:
        if note != self.get(note.name):
            self._notes[note.name] = note
            with self._path.open("a", encoding="utf-8") as file:
                file.write(_line(note))


def _line(note: Note) -> str:
    """It starts on a new line, whatever a power cut left before it."""
    return "\n" + json.dumps(note.model_dump(exclude_defaults=True))
