"""What `collect` really brought home: measured on disk, not computed."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, Literal

from pydantic import Field

from dronetank.mission.plan import Record
from dronetank.mission.site import RadioKnown


class Contact(Record):
    """One try at one sensor. Times are on the vehicle's clock."""

    sensor: str
    start_s: float
    end_s: float
    # The growth of the sensor's folder; below 0 if the command began a file again and got less far.
    bytes: int
    done: bool  # the command said that the sensor is empty
    link_gain_db: float | None = Field(
        default=None,
        ge=-200,
        le=200,
    )  # against the radio model, as known by then
    ending: str = ""  # why it ended, for people
    left_bytes: int | None = Field(
        default=None,
        ge=0,
    )  # listed by the sensor and not yet on disk; None if not told
    connect_s: float | None = Field(
        default=None,
        ge=0,
    )  # from the call to the sensor's first answer
    # Called where it should have been heard, and never answered in this flight.
    silent: bool = False
    folder_bytes: int | None = Field(default=None, ge=0)  # in the sensor's folder at the start
    radio: RadioKnown | None = None  # the radio as a whole, as known by then


@dataclass(frozen=True)
class Fetched:
    """All contacts with one sensor."""

    id: str
    bytes: int = 0
    done: bool = False
    link_gain_db: float | None = None


@dataclass(frozen=True)
class Harvested:
    """The contacts of one flight, or of one probe on the ground."""

    sortie: int  # 0 for a probe, and for a mission that no plan has
    contacts: tuple[Contact, ...]
    simulated: bool = False  # the sensors were simulated
    # The absolute path of the folder that got the data, unless that was simulated.
    into: str | None = None
    plan_digest: str | None = None  # tells the plan that was flown from any other
    # Unique. After a restart, the new record has this id and all contacts so far.
    id: str | None = None
    kind: Literal["flight", "unplanned", "probe"] = "flight"
    zero_utc: datetime | None = None  # when the contacts' clock read 0, by the vehicle's GPS
    # None if there was none, or not known.
    vehicle: Literal["real", "sitl", "built-in"] | None = None
    drone: int = 1
    steered: bool = False
    edited: bool = False  # the vehicle's mission was not quite this sortie's
    restarts: int = 0
    ended: bool = False  # it was seen to its end, so every contact is final
    memory: dict[str, Any] | None = field(
        default=None,
        repr=False,
        hash=False,
    )  # the guard's, for a restart

    @property
    def utc(self) -> datetime | None:
        """When the first contact began."""
        start_s = min((contact.start_s for contact in self.contacts), default=0.0)
        return self.zero_utc and self.zero_utc + timedelta(seconds=start_s)

    @property
    def sensors(self) -> dict[str, Fetched]:
        """By id. A sensor that was never called is absent."""
        return sum_contacts(self.contacts)


def fullest(harvests: Iterable[Harvested]) -> list[Harvested]:
    """One for each flight: of records with the same id, the one that knows most."""
    found: dict[object, Harvested] = {}
    for place, harvest in enumerate(harvests):
        key = harvest.id or place
        found[key] = max(found.get(key, harvest), harvest, key=_extent)
    return list(found.values())


def _extent(harvest: Harvested) -> tuple[int, int, bool, float, int]:
    contacts = harvest.contacts
    seconds = sum(contact.end_s for contact in contacts)
    data = sum(contact.bytes for contact in contacts)
    return harvest.restarts, len(contacts), harvest.ended, seconds, data


def sum_contacts(contacts: Iterable[Contact]) -> dict[str, Fetched]:
    """By sensor, for contacts in the order in which they were made."""
    by_sensor: dict[str, list[Contact]] = {}
    for contact in contacts:
        by_sensor.setdefault(contact.sensor, []).append(contact)
    return {name: _summed(name, theirs) for name, theirs in by_sensor.items()}


def _summed(name: str, contacts: list[Contact]) -> Fetched:
    gains_db = [contact.link_gain_db for contact in contacts if contact.link_gain_db is not None]
    return Fetched(
        name,
        max(0, sum(contact.bytes for contact in contacts)),
        any(contact.done for contact in contacts),
        gains_db[-1] if gains_db else None,
    )
