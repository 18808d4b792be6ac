"""The user's command line, and how a sensor's id and address go into it as text and nothing more."""

import re
import shlex
import shutil

from dronetank.adapters.fetching.jobs import Call
from dronetank.mission.errors import InputError

EXAMPLE = "curl -sf -C - -o {dir}/data http://{address}/log"

_FIELD = re.compile(r"\{(id|address|dir)\}")
_LIKE_A_FIELD = re.compile(r"(?<![$%])\{\w+\}")  # curl has %{name}, and shells have ${name}
_SHELL_WORDS = {"|", "||", "&&", "&", ">", ">>", "<", "2>", "2>&1"}
_SCRIPT_FLAG = re.compile(r"-[a-z]*c|-e")  # sh -c, bash -lc, python -c, perl -e
_UPWARDS = re.compile(r"(^|[/\\])\.\.([/\\]|$)")


class Template:
    """Split once, as a shell would split it. Whatever is filled in stays inside its word."""

    def __init__(self, text: str, flag: str = "--fetch") -> None:
        try:
            self._words = words = shlex.split(text)
        except ValueError as error:
            raise InputError(f"{flag}: cannot split the command ({error}). Check its quotes.") from error
        if not words:
            raise InputError(f"{flag}: the command is empty. Write it like '{EXAMPLE}'.")
        if _FIELD.search(words[0]):
            raise InputError(f"{flag}: a sensor may not choose the program ({words[0]}). Pass it to a script instead.")
        if shutil.which(words[0]) is None:
            raise InputError(f"{flag}: cannot run {words[0]!r}. Install it, or give its path and make it executable.")
        if operator := next((word for word in words if word in _SHELL_WORDS), None):
            raise InputError(f"{flag}: the command runs without a shell, so {operator} would not work. Use a script.")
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
