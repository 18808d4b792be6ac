"""Cuts what one vehicle reports into flights. Telemetry and onboard logs both feed it."""

import math
import re
from dataclasses import dataclass, field

from dronetank.mission.flight import Attitude, Battery, Fix, Flight
from dronetank.mission.items import MissionItem

AUTO_MODE = 3  # ArduCopter's number
REHEARSAL_MARK = "DroneTank rehearsal"

_ITEM_TEXT = re.compile(r"Mission: (\d+) ")
_VERSION_TEXT = re.compile(r"(?:ArduCopter|APM:Copter) V(\d+)\.(\d+)")
_REBOOT_S = 5.0  # a clock that steps back less than this is a packet that came late
_MAX_BLUR_S = 5.0  # a change between two reports further apart than this is left without a time


def started_item(text: str) -> int | None:
    """The item whose start a status text announces.

    >>> started_item("Mission: 12 WP"), started_item("Reached command #12")
    (12, None)
    """
    match = _ITEM_TEXT.match(text)
    return int(match[1]) if match else None


@dataclass
class _Draft:
    """What is known of the flight under way, or of the next one."""

    fixes: list[Fix] = field(default_factory=list)
    batteries: list[Battery] = field(default_factory=list)
    attitudes: list[Attitude] = field(default_factory=list)
    announced_s: dict[int, float] = field(default_factory=dict)
    noticed_s: dict[int, float] = field(default_factory=dict)
    mission: tuple[MissionItem, ...] | None = None

    def item_starts_s(self) -> dict[int, float]:
        """Announcements are exact, but one long after the item was noticed is its restart after a pause."""
        exact = {
            item: t_s for item, t_s in self.announced_s.items() if t_s < self.noticed_s.get(item, t_s) + _MAX_BLUR_S
        }
        starts = dict(sorted((self.noticed_s | exact).items()))
        # On disarming in AUTO the mission rewinds and announces item 1, before a heartbeat shows why.
        if len(starts) > 1 and starts.get(1, 0) > max(self.fixes[-1].t_s - _MAX_BLUR_S, min(starts.values())):
            starts.pop(1, None)
        return starts


class FlightBuilder:
    """Takes one vehicle's reports in the order recorded. Times are on its clock."""

    def __init__(self) -> None:
        self.flights: list[Flight] = []  # those that have ended
        self.mission: tuple[MissionItem, ...] | None = None  # what the vehicle holds now, if known
        self.rehearsal = False
        self.parameters: dict[str, float] = {}
        self.firmware: tuple[int, int] | None = None
        self.old_protocol = False
        self.from_simulator = False
        self.battery: Battery | None = None  # the latest reading of the first monitor
        self.mode: int | None = None
        self.now_s = 0.0
        self.armed = False
        self.auto = False
        self.item = 0
        self._draft = _Draft()
        self._state_s: float | None = None  # when it last said whether it is armed and in AUTO
        self._item_s: float | None = None  # when it last said which item is current

    def set_clock(self, t_s: float) -> bool:
        """Note the vehicle's time. True if that shows a reboot, which ends the flight."""
        rebooted = t_s < self.now_s - _REBOOT_S
        if rebooted:
            if self._draft.fixes:
                self.end_flight(None)
            # Whatever was announced since the last flight belongs to the new clock.
            self._draft = _Draft(announced_s=dict.fromkeys(self._draft.announced_s, t_s))
            self.mission, self._state_s, self._item_s, self.battery = None, None, None, None
        self.now_s = t_s if rebooted else max(t_s, self.now_s)
        return rebooted

    def set_state(self, armed: bool, auto: bool) -> None:
        """Note whether the vehicle is armed and in AUTO. Disarming ends the flight."""
        if self.armed and not armed:
            self.end_flight(self.now_s)
        elif not armed:
            # In AUTO on the ground the first item is announced early, and really starts with arming.
            early = self._draft.announced_s if auto else {}
            self._draft.announced_s = dict.fromkeys(early, self.now_s)
        elif auto and not (self.armed and self.auto):
            self._notice(self.item, self._state_s)
        elif not auto and not self.armed:
            self._draft.announced_s.clear()
        self.armed, self.auto, self._state_s = armed, auto, self.now_s

    def announce_item(self, item: int) -> None:
        """The vehicle says that an item starts now, which it does only in AUTO."""
        self._draft.announced_s.setdefault(item, self.now_s)
        self.auto = True
        # A DO item can start after the waypoint that follows it, which is still the one being flown.
        self.item = max(self.item, item)

    def retime_item(self, item: int, old_s: float, new_s: float) -> None:
        """Correct the time of an announcement that was taken to be at `old_s`."""
        if self._draft.announced_s.get(item) == old_s:
            self._draft.announced_s[item] = new_s

    def set_item(self, item: int) -> None:
        """The vehicle says which item is current, but not since when."""
        if item != self.item and self.armed and self.auto:
            self._notice(item, self._item_s)
        self.item, self._item_s = item, self.now_s

    def read_text(self, text: str) -> None:
        """Note what a status text gives away about the firmware."""
        self.from_simulator |= text in ("Arming motors", "Disarming motors")
        if match := _VERSION_TEXT.match(text):
            self.firmware = int(match[1]), int(match[2])

    def set_parameter(self, name: str, value: float) -> None:
        if math.isfinite(value):
            self.parameters[name] = value

    def add_battery(self, reading: Battery) -> None:
        if reading.monitor == 0:
            self.battery = reading
        if self.armed:
            self._draft.batteries.append(reading)

    def add_attitude(self, attitude: Attitude) -> None:
        """Kept if it belongs to a flight, is sound, and is newer than the last."""
        attitudes = self._draft.attitudes
        upright = abs(attitude.roll_rad) < math.pi / 2 and abs(attitude.pitch_rad) < math.pi / 2
        is_new = not attitudes or attitude.t_s > attitudes[-1].t_s
        if self.armed and upright and math.isfinite(attitude.yaw_rad) and is_new:
            attitudes.append(attitude)

    def add_position(
        self, t_s: float, lat: float, lon: float, alt_m: float, velocity_m_s: tuple[float, float, float] | None = None
    ) -> Fix | None:
        """The fix, if it belongs to a flight: armed, with a position, and newer than the last."""
        draft = self._draft
        placed = (lat, lon) != (0, 0) and abs(lat) <= 90 and abs(lon) <= 180
        if not self.armed or not placed or (draft.fixes and t_s <= draft.fixes[-1].t_s):
            return None
        if self.auto and draft.mission is None:
            draft.mission = self.mission
        draft.fixes.append(Fix(t_s, lat, lon, alt_m, self.item, self.auto, velocity_m_s, self.mode, self.battery))
        return draft.fixes[-1]

    def end_flight(self, disarmed_s: float | None) -> None:
        """Close the flight under way, if any; with None where the record stops before it disarmed."""
        draft, self._draft = self._draft, _Draft()
        if draft.fixes:
            flight = Flight(
                tuple(draft.fixes),
                draft.item_starts_s(),
                disarmed_s,
                draft.mission or self.mission,
                self.rehearsal,
                batteries=tuple(draft.batteries),
                attitudes=tuple(draft.attitudes),
                parameters=dict(self.parameters),
                firmware=self.firmware,
                old_protocol=self.old_protocol,
                from_simulator=self.from_simulator,
            )
            self.flights.append(flight)
        self.armed, self.item = False, 0

    def _notice(self, item: int, since_s: float | None) -> None:
        """The item began between the report at `since_s` and this one."""
        if item and since_s is not None and self.now_s - since_s <= _MAX_BLUR_S:
            self._draft.noticed_s.setdefault(item, (since_s + self.now_s) / 2)
