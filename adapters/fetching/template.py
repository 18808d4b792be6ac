"""The user's command line, and how a sensor's id and address go into it as text and nothing more."""

import re
import shlex
import shutil
import sys

from dronetank.adapters.fetching.jobs import Call
from dronetank.adapters.fetching.passwords import without_password
from dronetank.mission.errors import InputError

EXAMPLE = "./fetch.sh {address} {dir}"

_FIELD = re.compile(r"\{(id|address|dir)\}")
_LIKE_A_FIELD = re.compile(r"(?<![$%])\{\w+\}")  # curl has %{name}, and shells have ${name}
_SHELL_WORDS = {"|", "||", "&&", "&", ">", ">>", "<", "2>", "2>&1"}
_SCRIPT_FLAG = re.compile(r"-[a-z]*c|-e")  # sh -c, bash -lc, python -c, perl -e
_UPWARDS = re.compile(r"(^|[/\\])\.\.([/\\]|$)")
_READ_BY_CMD = re.compile(r'[&|<>^%!"()\r\n]')  # even inside a batch file's arguments


def split(text: str, on_windows: bool) -> list[str]:
    r"""A command's words. On Windows a backslash is part of a path.

    >>> print(*split(r'C:\bin\get.exe "D:\my data\" {dir}\log', on_windows=True), sep=" + ")
    C:\bin\get.exe + D:\my data\ + {dir}\log
    """
    reader = shlex.shlex(text, posix=True)
    reader.whitespace_split = True
    reader.commenters = ""
    reader.escape = "" if on_windows else "\\"
    return list(reader)


class Template:
    """Split once, as a shell would split it. Whatever is filled in stays inside its word."""

    def __init__(self, text: str, flag: str = "--fetch") -> None:
        try:
            self._words = words = split(text, on_windows=sys.platform == "win32")
        except ValueError as error:
            raise InputError(f"{flag}: cannot split the command ({error}). Check its quotes.") from error
        if not words:
            raise InputError(f"{flag}: the command is empty. Write it like '{EXAMPLE}'.")
        if _FIELD.search(words[0]):
            raise InputError(f"{flag}: a sensor may not choose the program ({words[0]}). Pass it to a script instead.")
        program = shutil.which(words[0])
        if program is None:
            raise InputError(
                f"{flag}: cannot run {without_password(words[0])!r}. Install it, or give its path "
                "and make it executable. A URL starts with its scheme, such as http://."
            )
        if sys.platform == "win32":  # where only a shell would find fetch.bat by the name fetch
            words[0] = program
        if operator := next((word for word in words if word in _SHELL_WORDS), None):
            raise InputError(f"{flag}: the command runs without a shell, so {operator} would not work. Use a script.")
        self._runs_in_cmd = words[0].lower().endswith((".bat", ".cmd", "cmd.exe"))
        self.flag = flag
        self.fields = set(_FIELD.findall(text))
        self.unknown_fields = [name for name in _LIKE_A_FIELD.findall(text) if not _FIELD.fullmatch(name)]

    def filled(self, call: Call) -> list[str]:
        """The words for one sensor."""
        return [_filled(word, call) for word in self._words]

    def objection(self, call: Call) -> str | None:
        """Why this sensor's id or address could be taken for more than text."""
        if "address" in self.fields and not call.address:
            return "it has no address"
        for before, word in zip(self._words, self._words[1:], strict=False):
            is_script = bool(_SCRIPT_FLAG.fullmatch(before)) and " " in word
            for name in _FIELD.findall(word):
                value = _values(word, call)[name]
                if "\0" in value:
                    return f"its {name} holds a null character"
                if is_script and shlex.quote(value) != value:
                    return f"its {name} would be read as part of the script after {before}; pass it as an argument"
                if self._runs_in_cmd and _READ_BY_CMD.search(value):
                    return f"its {name} would be read as part of the command by cmd.exe"
                if name == "dir":
                    continue
                if value.startswith("-") and (is_script or word.startswith(f"{{{name}}}")):
                    return f"its {name} would be taken for an option"
                if _UPWARDS.search(value) or (name == "id" and value.startswith(("/", "\\"))):
                    return f"its {name} could lead out of the folder"
        return None


def _values(word: str, call: Call) -> dict[str, str]:
    # In a path below {dir}, the id is a file's name, so it is spelt as in the folder's.
    name = call.dir.name if "{dir}" in word else call.id
    return {"id": name, "address": call.address or "", "dir": str(call.dir)}


def _filled(word: str, call: Call) -> str:
    values = _values(word, call)
    return _FIELD.sub(lambda match: values[match[1]], word)  # in one pass: an id may itself hold "{dir}"
