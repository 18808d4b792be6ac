"""A project's season: its sensors' file, with all that the records and listings add to it."""

import math
import time
from dataclasses import dataclass, replace
from datetime import date, datetime

from dronetank.adapters.project.folder import ProjectFolder
from dronetank.adapters.project.listing_files import read_listings, write_listing
from dronetank.adapters.project.records import read_records
from dronetank.adapters.project.writing import add_renames
from dronetank.mission.errors import InputError
from dronetank.mission.season.ledger import Ledger, ledger_on
from dronetank.mission.season.listings import (
    Entry,
    Listing,
    found_renames,
    last_entries,
    link_model,
    present_ids,
    with_comparable_links,
    with_lasting_ids,
)
from dronetank.mission.season.sightings import Sightings
from dronetank.mission.settings import Radio
from dronetank.mission.site import Sensor, Site
from dronetank.mission.wording import count, some_of


@dataclass(frozen=True)
class Season:
    """As it stands at the end of the day `on`."""

    on: date
    site: Site  # as the file has it. The ledger's has the retired sensors after these
    ledger: Ledger
    warnings: list[str]
    notes: list[str]  # sound, and still good to know
    changes: Listing | None  # what is new in the file
    renames: dict[str, str]  # that dronetank.toml does not have yet

    @property
    def flights_today(self) -> int:
        return sum(day.flights for day in self.ledger.days if day.day == self.on.toordinal())

    @property
    def fetched_today(self) -> dict[str, float]:
        """Bytes, by id."""
        sensors = self.ledger.site.sensors
        today = (day.heard for day in self.ledger.days if day.day == self.on.toordinal())
        pairs = (pair for heard in today for pair in zip(heard.rows, heard.data, strict=True))
        return {sensors[row].id: data for row, data in pairs}

    def remember(self, project: ProjectFolder) -> None:
        """Keep what is new in the sensors' file, with its date."""
        if self.renames:
            add_renames(project.file, self.renames)
        if self.changes:
            write_listing(project, self.changes)


def read_season(
    project: ProjectFolder,
    site: Site,
    default_mb: float,
    radio: Radio,
    on: date | None,
) -> Season:
    """Without a day: today, or the day of the last record if that is later."""
    records = read_records(project)
    latest = records.sightings.latest
    today = date.fromordinal(max(date.today().toordinal(), latest.day if latest else 1))
    warnings = [*site.notes, *records.notes]
    notes = []
    if on is None and today != date.today():
        warnings.append(
            f"The last record is of {today}, which this computer takes for the future. That day is used.",
        )
    on = on or today
    if latest and latest.day > on.toordinal():
        warnings.append(
            f"The records after {on} are left out. The last is of {date.fromordinal(latest.day)}.",
        )
    if records.rehearsals:
        notes.append(f"Not counted: {count(records.rehearsals, 'rehearsal')} in a simulator.")
    if on_bench := sum(outing.on_bench for outing in records.sightings.outings):
        notes.append(
            f"A simulated vehicle fetched real files on {count(on_bench, 'flight')}. "
            "The files count, but not the links.",
        )

    listings = read_listings(project)
    site, present, renames = _identified(project, site, listings)
    notes += _said_of(renames)
    before = last_entries(listings, present)
    changed_on = min(today, max(on, date.fromordinal(latest.day if latest else 1)))
    changes = Listing(
        number=1 + max((listing.number for listing in listings), default=0),
        on=changed_on,
        at_s=max(min(time.time(), _start_s(changed_on)), latest.at_s + 1 if latest else 0.0),
        sensors={s.id: Entry.of(s) for s in site.sensors if before.get(s.id) != Entry.of(s)},
        radio=link_model(radio),
    )
    is_new_radio = bool(listings) and listings[-1].radio != changes.radio
    if is_new_radio and latest:
        notes.append("The radio's settings have changed, so the links are measured anew.")
    listings.append(changes)
    sightings = with_comparable_links(records.sightings, listings)
    everyone = replace(
        site,
        sensors=(*site.sensors, *_retired(site, before, records.sightings, present)),
    )
    ledger = ledger_on(on, everyone, default_mb, sightings, listings, present)
    to_keep = changes if changes.sensors or is_new_radio else None
    return Season(on, site, ledger, warnings, notes, to_keep, renames)


def _start_s(day: date) -> float:
    return datetime(day.year, day.month, day.day).timestamp()


def _identified(
    project: ProjectFolder,
    site: Site,
    listings: list[Listing],
) -> tuple[Site, dict[str, str], dict[str, str]]:
    """The site with ids that last, each former id's present one, and the renames that are new."""
    renamed = project.choices.renamed
    try:
        present = present_ids(renamed)
    except InputError as error:
        raise InputError(f"{project.file}: {error}") from error
    before = last_entries(listings, present)
    site = with_lasting_ids(site, before)
    if reused := [sensor.id for sensor in site.sensors if sensor.id in present]:
        raise InputError(
            f"{project.file}: [renamed] {reused[0]}: the sensors' file still has this id, so two "
            "histories would mix. Change it there, or remove this line.",
        )
    renames = found_renames(
        site,
        {name: entry for name, entry in before.items() if name not in renamed},
    )
    return site, present_ids(renamed | renames), renames


def _said_of(renames: dict[str, str]) -> list[str]:
    if not renames:
        return []
    pairs = some_of([f"{old} to {new}" for old, new in renames.items()])
    return [
        f"Taken as renamed, as they stand in the same place: {pairs}. "
        'If one is another logger, write "OLD ID" = "" under [renamed] in dronetank.toml.',
    ]


def _retired(
    site: Site,
    before: dict[str, Entry],
    sightings: Sightings,
    present: dict[str, str],
) -> list[Sensor]:
    """Those that were once listed or heard, and are no longer in the file."""
    heard = {present.get(name, name) for name in set(sightings.ids)}
    nowhere = Entry(math.nan, math.nan, None, None)
    names = sorted((before.keys() | heard) - {sensor.id for sensor in site.sensors})
    return [Sensor(name, *before.get(name, nowhere)[:2], data_mb=0.0) for name in names]
