"""Plays a rehearsal's telemetry to the listener, on a clock that the test moves."""

from itertools import count
from types import SimpleNamespace

import pytest

from dronetank.adapters.mavlink import listener
from dronetank.adapters.mavlink.links.ports import LinkLostError
from dronetank.adapters.mavlink.links.wire import Codec, mavlink
from dronetank.adapters.mavlink.listener import Listener
from dronetank.mission.errors import DroneTankError, InputError
from dronetank.sitl.flying import fly_plan
from support.following import replayed, small_plan
from support.telemetry import LOITER, heartbeat, position, recorded, text


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    (record,) = fly_plan(small_plan(), tmp_path_factory.mktemp("flown"), simulator="built-in")
    return recorded(record.log)


class Playback:
    """A channel. None in its script is a second of silence, and an exception is raised."""

    target = (1, 1)

    def __init__(self, log):
        self.log, self.now_s = log, 0.0
        self.events, self.notes, self.sent = [], [], []
        self.send = self.sent.append

    def play(self, script, **options):
        self._script = iter(script)
        return Listener(small_plan(), 1, self.events.append, self.notes.append).listen(self, self.log, **options)

    def receive(self, _timeout_s):
        message = next(self._script, None)
        if isinstance(message, BaseException):
            raise message
        self.now_s += message is None
        return message and Codec().parse(Codec(self.target).pack(message))[0]


@pytest.fixture
def playback(tmp_path, monkeypatch):
    playback = Playback(tmp_path / "live.tlog")
    monkeypatch.setattr(listener, "time", SimpleNamespace(monotonic=lambda: playback.now_s))
    return playback


@pytest.fixture(scope="module")
def midway(flown):
    """The index of a message a second after the first sensor was called."""
    channel = Playback(None)
    steps = count()
    script = (message for message in flown if not channel.events and next(steps) >= 0)
    with pytest.raises(LinkLostError):
        channel.play(script, patience_s=0.001)
    return next(steps) + 12


def test_the_events_equal_those_of_its_log_and_nothing_is_sent(playback, flown):
    flight = playback.play(flown)
    assert flight.disarmed_s is not None
    assert playback.events == replayed(playback.log)
    assert playback.sent == playback.notes == []


def test_a_dropped_link_stops_the_sender_and_following_goes_on(playback, flown, midway):
    def script():
        yield from [*flown[:midway], *[None] * 5]
        assert playback.events[-1].kind == "stop"
        yield from flown[midway + 60 :]

    playback.play(script(), may_ask=False)
    assert playback.events == replayed(playback.log)
    assert "No position" in playback.notes[0]


def test_a_pilot_who_takes_over_and_lands_ends_the_calls(playback, flown, midway):
    last = next(m for m in reversed(flown[:midway]) if m.get_type() == "GLOBAL_POSITION_INT")
    hover = [position(last.time_boot_ms / 1000 + n / 10, last.lat / 1e7, last.lon / 1e7) for n in range(1, 300)]
    playback.play([*flown[:midway], heartbeat(mode=LOITER), *hover, heartbeat(armed=False)])
    assert playback.events[-1].kind == "stop"
    assert playback.events[-1].t_s <= last.time_boot_ms / 1000 + 0.11


@pytest.mark.parametrize(("ending", "error"), [([KeyboardInterrupt()], KeyboardInterrupt), ([], LinkLostError)])
def test_however_it_ends_the_sender_is_stopped_and_the_log_kept(playback, flown, midway, ending, error):
    with pytest.raises(error):
        playback.play([*flown[:midway], *ending])
    assert (playback.events[0].kind, playback.events[-1].kind) == ("start", "stop")
    assert len(recorded(playback.log)) == midway


def test_arming_on_the_ground_is_not_the_flight(playback, flown):
    home = small_plan().sorties[0].home
    idle = [
        heartbeat(),
        text("Mission: 1 Takeoff"),
        position(0.001, home.lat, home.lon, 0),
        heartbeat(False, LOITER),
    ]
    playback.play([*idle, *flown])
    assert playback.events == replayed(playback.log)


@pytest.mark.parametrize(("may_ask", "asked"), [(True, {33, 42}), (False, set())])
def test_positions_are_asked_for_only_when_none_come(playback, may_ask, asked):
    with pytest.raises(LinkLostError):
        playback.play([heartbeat(armed=False), None] * 6, may_ask=may_ask)
    assert {message.param1 for message in playback.sent} == asked
    assert all(message.command == mavlink.MAV_CMD_SET_MESSAGE_INTERVAL for message in playback.sent)


def test_another_kind_of_vehicle_is_refused(playback):
    with pytest.raises(DroneTankError, match="not an ArduPilot copter"):
        playback.play([heartbeat(kind=mavlink.MAV_TYPE_FIXED_WING)])


def test_an_earlier_log_is_never_overwritten(playback):
    playback.log.write_bytes(b"flown")
    with pytest.raises(InputError, match="cannot start the log"):
        playback.play([])
    assert playback.log.read_bytes() == b"flown"


def test_a_sensor_is_started_when_its_connection_should_start(playback, flown):
    """Not when its data does, which is `connect_s` later."""
    playback.play(flown)
    plan, rows = small_plan(), small_plan().sorties[0].schedule
    for number, sensor in enumerate(plan.sensors):
        slots = zip(rows.slot, rows.sensor, rows.data, strict=True)
        first_data = min(slot for slot, sender, data in slots if sender == number and data)
        started = next(event for event in playback.events if event.sensor == sensor.id)
        assert (started.kind, first_data - started.slot) == ("start", plan.settings.radio.connect_s)
