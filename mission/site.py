"""What is on the ground: sensors, launch points, no-fly zones and terrain. Degrees are WGS 84."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

MAX_SENSORS = 100_000
BYTES_PER_MB = 1e6
FENCE_STORE_BYTES = 555  # in SITL, and on boards with 16 kB of storage


@dataclass(frozen=True)
class Sensor:
    """One sensor. A property that is None takes its default from the settings."""

    id: str
    lat: float
    lon: float
    order: float | None = None
    energy_j: float | None = None
    data_mb: float | None = None
    priority: float | None = None
    height_m: float | None = None
    address: str | None = None  # for the command that fetches its data
    link_gain_db: float | None = None  # how much better than the radio model an earlier flight found its link
    mb_per_day: float | None = None  # how fast it fills; this and the next three have no default
    capacity_mb: float | None = None
    when_full: Literal["stop", "overwrite"] | None = None
    emptied_on: date | None = None
    # What flights showed, and so how sure the figures above are. `mission.known` keeps these.
    data_spread: float | None = None  # of the logarithm of data_mb: 0 if listed; None, the site's
    link_flights: int = 0  # on which it answered; link_gain_db rests on those
    silent_flights: int = 0  # in a row, on which it had a fair try and never answered


@dataclass(frozen=True)
class RadioKnown:
    """What flights showed of the sensors as a whole. The defaults believe the settings and the file."""

    flights: int = 0  # how many it rests on
    gain_db: float = 0.0  # of the typical link, against the radio model
    gain_doubt_db: float = 0.0  # the standard error of that
    ceiling_kbps: float | None = None  # no sensor sent faster, though its link allowed it
    connect_s: float | None = None
    size_factor: float = 1.0  # what sensors held, over what the plan was told
    size_spread: float | None = None  # of the logarithm of that, from sensor to sensor
    silent_share: float = 0.0  # of the sensors that had a fair try


class Blur(NamedTuple):
    """How far a sensor may be from where its file puts it."""

    size_m: float
    cause: str  # opens a sentence


@dataclass(frozen=True)
class Site:
    """Sensors with unique ids, and what the reader has to say about their file."""

    sensors: tuple[Sensor, ...]
    name: str = "site"
    notes: tuple[str, ...] = ()
    has_ids: bool = True  # False if the ids only count rows, and so must not shape the plan
    height_column: str | None = None  # the file's heading for height_m, for messages
    known_on: date | None = None  # the day for which data_mb holds, where that is known
    radio: RadioKnown = RadioKnown()
    amsl_m: Mapping[str, float] = field(default_factory=dict, compare=False)  # as stated, by id
    blurs: Mapping[str, Blur] = field(default_factory=dict, compare=False)  # by id

    def __repr__(self) -> str:
        """Short, since a notebook prints it. The notes are shown because they may call for action."""
        ids = ", ".join(sensor.id for sensor in self.sensors[:5]) + ", ..." * (len(self.sensors) > 5)
        sensors = f"{len(self.sensors):,} sensor{'s' * (len(self.sensors) != 1)}"
        return "\n".join([f"<Site {self.name!r}: {sensors} ({ids})>", *self.notes])


@dataclass(frozen=True)
class Home:
    """A launch point. Its height above sea level is None unless the user or the vehicle gave one."""

    lat: float
    lon: float
    amsl_m: float | None = None
    name: str = "home"


@dataclass(frozen=True)
class Zone:
    """A polygon to keep out of, or in, without holes: (lat, lon) corners, the first not repeated at the end."""

    name: str
    corners: tuple[tuple[float, float], ...]


def fence_bytes(zones: Sequence[Zone]) -> int:
    """What a vehicle needs to store these as a fence: 2 bytes for a zone, and 8 for each corner."""
    return sum(2 + 8 * len(zone.corners) for zone in zones)


def fits_fence_store(zones: Sequence[Zone]) -> bool:
    return fence_bytes(zones) <= FENCE_STORE_BYTES


class Terrain(Protocol):
    """An elevation model."""

    @property
    def name(self) -> str:
        """Its file, for messages."""

    @property
    def cell_m(self) -> float:
        """The shorter side of a cell."""

    @property
    def notes(self) -> tuple[str, ...]:
        """Warnings for the pilot."""

    def elevation_m(self, lat: NDArray[np.float64], lon: NDArray[np.float64]) -> NDArray[np.float64]:
        """Metres above sea level, bilinear between cell centres; NaN outside the model and at no-data."""
