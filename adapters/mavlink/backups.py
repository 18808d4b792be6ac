"""Keeps what a vehicle held before an upload, in files that ground stations load."""

import os
from datetime import datetime
from pathlib import Path

from platformdirs import user_state_path

from dronetank.adapters.files import write_atomically
from dronetank.adapters.mavlink.transfer import Backup
from dronetank.adapters.missions.waypoints_format import waypoints_text
from dronetank.mission.errors import InputError

VARIABLE = "DRONETANK_BACKUPS"


def save_backup(backup: Backup) -> list[Path]:
    """Write the mission and the fence, where there were any.

    Names are never reused: a second attempt would otherwise save the broken mission over the good one.
    """
    folder = Path(os.environ.get(VARIABLE) or user_state_path("dronetank") / "backups")
    stamp = datetime.now().strftime("%Y%m%d-%H%M%S-%f")
    lists = {"mission": backup.mission if len(backup.mission) > 1 else None, "fence": backup.fence}
    files = {folder / f"{stamp}-{name}.waypoints": items for name, items in lists.items() if items}
    try:
        for path, items in files.items():
            folder.mkdir(parents=True, exist_ok=True)
            write_atomically(path, waypoints_text(items))
    except (OSError, InputError) as error:
        raise InputError(
            f"{folder}: cannot save the vehicle's mission there, so nothing was uploaded. "
            f"Set {VARIABLE} to a folder that you can write to."
        ) from error
    return list(files)
