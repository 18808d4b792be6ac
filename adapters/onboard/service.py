"""The systemd unit that starts `dronetank onboard` at boot."""

import subprocess
from collections.abc import Sequence
from pathlib import Path

from dronetank.mission.errors import DroneTankError, InputError

UNIT_FILE = Path("/etc/systemd/system/dronetank.service")

_UNIT = """\
[Unit]
Description=DroneTank: collects from the sensors on every flight
After=network.target
StartLimitIntervalSec=0

[Service]
User={user}
SupplementaryGroups=dialout
WorkingDirectory={folder}
ExecStart={command}
Restart=always
RestartSec=3
SuccessExitStatus=143

[Install]
WantedBy=multi-user.target
"""


def unit_text(folder: Path, words: Sequence[str], user: str) -> str:
    """For running this command in that folder."""
    if any(not text.isprintable() for text in (str(folder), user, *words)):
        raise InputError(
            f"{folder}: a systemd unit cannot hold control characters. Rename the folder.",
        )
    command = " ".join(map(_quoted, words))
    return _UNIT.format(user=user, folder=str(folder).replace("%", "%%"), command=command)


def _quoted(word: str) -> str:
    """systemd expands % and $ even between quotes.

    >>> print(_quoted("/home/pi/my env/python"), _quoted("50%"))
    "/home/pi/my env/python" 50%%
    """
    word = word.replace("%", "%%").replace("$", "$$")
    if not any(mark in word for mark in " \"'\\;"):
        return word
    return '"' + word.replace("\\", "\\\\").replace('"', '\\"') + '"'


def install(text: str, file: Path) -> None:
    """Write the unit, and start it now and at every boot."""
    try:
        file.write_text(text, encoding="utf-8")
    except OSError as error:
        raise DroneTankError(
            f"{file}: cannot be written ({error.strerror}). On the drone's computer, run this as "
            '`sudo "$(command -v dronetank)" onboard --install ...`.',
        ) from error
    for words in (["daemon-reload"], ["enable", file.name], ["restart", file.name]):
        try:
            subprocess.run(["systemctl", *words], check=True, capture_output=True, text=True)
        except (OSError, subprocess.CalledProcessError) as error:
            said = getattr(error, "stderr", None) or str(error)
            raise DroneTankError(
                f"{file} is written, but `systemctl {' '.join(words)}` failed: {said.strip()}",
            ) from error
