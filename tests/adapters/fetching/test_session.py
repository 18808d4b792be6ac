"""A session hears a recorded rehearsal, with stand-ins for the commands."""

import pytest

from dronetank.adapters.fetching.contacts import Contacts
from dronetank.adapters.fetching.jobs import Call
from dronetank.adapters.fetching.session import Errand, Session
from dronetank.mission.fetched import Fetched
from dronetank.sitl.flying import fly_plan
from support.following import small_plan
from support.telemetry import recorded

pytestmark = pytest.mark.slow

WAKE_S = 8.0


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    (record,) = fly_plan(small_plan(), tmp_path_factory.mktemp("flown"), simulator="built-in")
    return recorded(record.log)


class Playback:
    def __init__(self, messages):
        self._messages, self.now_s = iter(messages), 0.0

    def receive(self, _timeout_s):
        message = next(self._messages)
        self.now_s = max(self.now_s, getattr(message, "time_boot_ms", 0) / 1000)
        return message


class Starts:
    """A fetcher, and its jobs, which all end at once with one status."""

    def __init__(self, channel, status):
        self.times_s, self._channel = {}, channel
        self.status, self.last_words = lambda: status, lambda: "no"

    def start(self, call):
        self.times_s.setdefault(call.id, []).append(self._channel.now_s)
        return self


def listen(plan, channel, folder, fetcher, waker=None):
    had = {sensor.id: Fetched(sensor.id, 10**6) for sensor in plan.sensors}  # so that an empty sensor is believed
    calls = {sensor.id: Call(sensor.id, None, folder) for sensor in plan.sensors}
    contacts = Contacts(lambda *_: None, lambda _: None, pytest.fail)
    assert Session(Errand(plan, 1, calls, fetcher, waker, had=had), channel, contacts, pytest.fail).listen(channel)


def test_each_sensor_is_woken_in_time_and_fetched_once(flown, tmp_path):
    settings = small_plan().settings
    settings = settings.model_copy(update={"radio": settings.radio.model_copy(update={"wake_s": WAKE_S})})
    channel = Playback(flown)
    fetcher, waker = Starts(channel, 0), Starts(channel, 0)
    listen(small_plan().model_copy(update={"settings": settings}), channel, tmp_path, fetcher, waker)
    for sensor in ("north", "east"):
        (fetched_s,) = fetcher.times_s[sensor]
        assert fetched_s - waker.times_s[sensor][0] >= WAKE_S - 1


def test_a_command_that_fails_at_once_is_tried_again_but_not_in_a_storm(flown, tmp_path):
    channel = Playback(flown)
    listen(small_plan(), channel, tmp_path, fetcher := Starts(channel, 1))
    times_s = fetcher.times_s["north"]
    assert 2 < len(times_s) < times_s[-1] - times_s[0] + 2
