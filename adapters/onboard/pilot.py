"""What the pilot reads in the ground station. The vehicle passes it on, and logs it."""

import unicodedata
from collections import Counter
from collections.abc import Mapping
from enum import IntEnum

from dronetank.adapters.mavlink.links.wire import Channel, mavlink
from dronetank.adapters.onboard.recovery import OUR_ENDINGS
from dronetank.mission.fetched import Fetched, Harvested
from dronetank.mission.flying.tally import Tally
from dronetank.mission.wording import amount, count

_PREFIX = "DT: "
_LONGEST = 50  # characters in one STATUSTEXT
_PROGRESS_S = 30.0  # between lines, so that the vehicle's own are not drowned


class Tone(IntEnum):
    """MAV_SEVERITY. QGroundControl speaks NOTICE and worse; Mission Planner's HUD shows WARNING."""

    WARNING = 4
    NOTICE = 5
    INFO = 6


class Pilot:
    """With no channel it says nothing."""

    def __init__(self, channel: Channel | None) -> None:
        self._channel = channel
        self._emptied = 0
        self._progress_s = -_PROGRESS_S

    def say(self, text: str, tone: Tone = Tone.INFO) -> None:
        if self._channel:
            letters = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
            line = (_PREFIX + letters).encode("ascii", "replace")[:_LONGEST]
            self._channel.send(mavlink.MAVLink_statustext_message(int(tone), line))

    def progress(self, sensors: Mapping[str, Fetched], now_s: float) -> None:
        """Two figures to put on the screen, and now and then a line."""
        data = sum(sensor.bytes for sensor in sensors.values())
        emptied = sum(sensor.done for sensor in sensors.values())
        if self._channel:
            for name, value in ((b"DT_MB", data / 1e6), (b"DT_EMPTIED", emptied)):
                self._channel.send(
                    mavlink.MAVLink_named_value_float_message(round(now_s * 1000), name, value),
                )
        if emptied > self._emptied and now_s - self._progress_s >= _PROGRESS_S:
            self._emptied = emptied
            self._progress_s = now_s
            self.say(f"{emptied} emptied, {amount(data)}")

    def landed(self, flight: Harvested, left: Tally) -> list[str]:
        """What came, what is left, and whether to fly again. Gives the lines, to be repeated."""
        sensors = flight.sensors
        data = sum(sensor.bytes for sensor in sensors.values())
        lines = [f"got {amount(data)}, {left.emptied} emptied so far"]
        if left.silent:
            lines.append(f"no data from {len(left.silent)}: {', '.join(left.silent)}")
            # A wrong path or password looks like silence, but is mended on the ground.
            failed = (each for each in flight.contacts if each.sensor in left.silent and each.ending not in OUR_ENDINGS)
            lines += [f"why: {ending}" for ending, _ in Counter(each.ending for each in failed).most_common(1)]
        if left.waiting:
            lines.append(f"left: {amount(left.bytes)} in {count(len(left.waiting), 'sensor')}")
        if left.next_sortie:
            lines.append(f"next battery: sortie {left.next_sortie}")
        elif left.worth_a_battery:
            lines.append("another battery is worth it")
        else:
            lines.append(
                "another battery is not worth it" if left.waiting else "all fetched, nothing left",
            )
        for line in lines:
            self.say(line, Tone.NOTICE)
        return lines
