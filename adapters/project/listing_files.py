"""Keeps the listings of the sensors' file in visits/sensors/. None is ever changed."""

import hashlib

from pydantic import ValidationError

from dronetank.adapters.files import cannot_write, write_atomically
from dronetank.adapters.project.folder import ProjectFolder
from dronetank.mission.errors import InputError
from dronetank.mission.season.listings import Listing

_FOLDER = "sensors"


def read_listings(project: ProjectFolder) -> list[Listing]:
    """The oldest first."""
    listings = []
    for file in sorted((project.all_visits / _FOLDER).glob("[0-9]*.json")):
        try:
            listings.append(Listing.model_validate_json(file.read_bytes()))
        except (OSError, ValidationError) as error:
            raise InputError(
                f"{file}: cannot be read as a listing of sensors. Restore it, or delete it: "
                "the sensors in it then count as added today.",
            ) from error
    return sorted(listings, key=lambda listing: (listing.number, listing.at_s))


def write_listing(project: ProjectFolder, listing: Listing) -> None:
    """Its name comes from its content, so two copies of a project never disagree about a file."""
    text = listing.model_dump_json()
    folder = project.all_visits / _FOLDER
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise cannot_write(folder, error, "Make the project's folder writable.") from error
    mark = hashlib.sha256(text.encode()).hexdigest()[:8]
    write_atomically(folder / f"{listing.on}-{mark}.json", text)
