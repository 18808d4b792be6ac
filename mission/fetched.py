"""What `collect` really brought home: measured on disk, not computed."""

from collections.abc import Iterable
from dataclasses import dataclass

from pydantic import Field

from dronetank.mission.plan import Record


class Contact(Record):
    """One run of the user's command for one sensor. Times are on the vehicle's clock."""

    sensor: str
    start_s: float
    end_s: float
    bytes: int  # the growth of the sensor's folder; below 0 if the command began a file again and got less far
    done: bool  # the command said that the sensor is empty
    link_gain_db: float | None = Field(default=None, ge=-200, le=200)  # against the radio model, as known by then
    ending: str = ""  # why it ended, for people
    left_bytes: int | None = Field(default=None, ge=0)  # listed by the sensor and not yet on disk; None if not told
    connect_s: float | None = Field(default=None, ge=0)  # from the call to the sensor's first answer


@dataclass(frozen=True)
class Fetched:
    """All contacts with one sensor."""

    id: str
    bytes: int = 0
    done: bool = False
    link_gain_db: float | None = None


@dataclass(frozen=True)
class Harvested:
    """The contacts of one flight."""

    sortie: int
    contacts: tuple[Contact, ...]
    simulated: bool = False  # the sensors were simulated
    into: str | None = None  # the absolute path of the folder that got the data, unless that was simulated
    plan_digest: str | None = None  # tells the plan that was flown from any other

    @property
    def sensors(self) -> dict[str, Fetched]:
        """By id. A sensor that was never called is absent."""
        return sum_contacts(self.contacts)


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
