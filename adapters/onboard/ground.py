"""The wait for a flight: which sortie the vehicle holds, and whether all is ready for it."""

import math
from collections.abc import Callable, Sequence

from dronetank.adapters.mavlink.links.wire import Message
from dronetank.adapters.mavlink.listener import FlightListener
from dronetank.adapters.mavlink.steering.watch import Watch
from dronetank.adapters.onboard.pilot import Pilot, Tone
from dronetank.mission.flight import Fix, Flight
from dronetank.mission.flying.readiness import Remark
from dronetank.mission.items import Mission

_LOOK_S = 0.5  # between two looks at the vehicle on the ground
_GAUGES_S = 6.0  # a gauge that has not answered by then is taken to be missing
_READ_AGAIN_S = 8.0  # after arming; the take-off lasts longer
_FIRST_READING_S = 30.0  # the same for a mission that was not read on the ground
_REPEAT_S = 25.0  # for a ground station that connects later
_LANDED_S = 60.0  # for so long a spent pack is no news, and would hide what the flight brought
_LOOKS_TO_CHANGE = 6  # a reading near its limit must not set off a warning every second


class Ground(FlightListener):
    """`listen` ends once the vehicle is armed and its mission is known, or has not come in time."""

    def __init__(
        self,
        watch: Watch,
        remarks: Callable[[Mission | None], Sequence[Remark]],
        pilot: Pilot,
        on_note: Callable[[str], None],
        repeated: Sequence[str] = (),
    ) -> None:
        """`remarks` gets the vehicle's mission, or None if it cannot be read.

        `repeated` is of the last flight.
        """
        super().__init__(on_note, watch.telemetry)
        self.fixes: list[Fix] = []  # since arming
        self._watch = watch
        self._remarks = remarks
        self._pilot = pilot
        self._repeated = repeated
        self._since_s: float | None = None
        self._looked_s = -math.inf
        self._said_s = 0.0
        self._said: dict[
            str,
            int,
        ] = {}  # the subject of each remark, and the looks since it last held
        self._mission = watch.mission.held

    @property
    def is_armed(self) -> bool:
        return self._done

    def _hear(self, message: Message) -> Flight | None:
        super()._hear(message)  # a flight that ends now was all but over when we came
        return None

    def _on_blind(self) -> None:
        """Nobody is being called yet."""

    def _start_over(self) -> None:
        self.fixes.clear()

    def _on_message(self, message: Message, fix: Fix | None) -> None:
        watch = self._watch
        watch.hear(message)
        if message.get_type() != "GLOBAL_POSITION_INT":
            return
        now_s = watch.gauges.now_s
        if self._since_s is None or now_s < self._looked_s - _GAUGES_S:  # it has a new pack
            self._repeated = self._repeated if self._since_s is None else ()
            self._since_s = self._said_s = now_s
            self._looked_s = -math.inf
            self._said.clear()
        heard_all = now_s - self._since_s > _GAUGES_S
        if fix:
            self._on_fix(fix, heard_all)
        elif not watch.telemetry.state.armed:
            self.fixes.clear()
            known = watch.mission.is_whole or not watch.may_read
            measured = watch.gauges.pack.resting and watch.gauges.home and watch.gauges.pack.full_v
            if known and (measured or heard_all) and now_s - self._looked_s >= _LOOK_S:
                self._look(now_s)

    def _on_fix(self, fix: Fix, heard_all: bool) -> None:
        watch = self._watch
        self.fixes.append(fix)
        patience_s = _READ_AGAIN_S if watch.mission.held else _FIRST_READING_S
        known = watch.mission.is_whole or not watch.may_read or fix.t_s - self.fixes[0].t_s > patience_s
        # Whether a flight under way was ours shows by the time at which the vehicle booted.
        if known and (watch.gauges.seen_disarmed or watch.gauges.zero_utc or heard_all):
            self._look(fix.t_s)
            self._done = True

    def _look(self, now_s: float) -> None:
        self._looked_s = now_s
        if self._watch.mission.held is not self._mission:
            self._mission = self._watch.mission.held
            self._said.clear()
            self._repeated = ()
        if self._repeated and (self.fixes or now_s - (self._since_s or 0.0) > _LANDED_S):
            self._repeated = ()
        remarks = [] if self._repeated else self._remarks(self._mission)
        new = [remark for remark in remarks if remark.subject not in self._said]
        self._said = {subject: looks + 1 for subject, looks in self._said.items() if looks < _LOOKS_TO_CHANGE}
        self._said |= {remark.subject: 0 for remark in remarks}
        for remark in new:
            if remark.text:
                self._on_note(f"Warning: {remark.text}" if remark.warns else remark.text)
            if remark.brief:
                self._pilot.say(remark.brief, Tone.WARNING if remark.warns else Tone.NOTICE)
        if new:
            self._said_s = now_s
        elif now_s - self._said_s >= _REPEAT_S:
            self._said_s = now_s
            for line in self._repeated or [remark.brief for remark in remarks if remark.brief]:
                self._pilot.say(line)
