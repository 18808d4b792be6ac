"""A host that has fallen behind its link, as MAVProxy does while our code loads."""

import queue
import threading
import time
from contextlib import contextmanager

import pytest

from dronetank.adapters.mavlink.hosted import HostedChannel
from dronetank.adapters.mavlink.vehicle import read_vehicle
from support.vehicles import connect

pytestmark = pytest.mark.slow


@contextmanager
def host(proxy, behind_s):
    """Passes on a heartbeat, and the rest only after `behind_s`."""
    inbox, over = queue.SimpleQueue(), threading.Event()

    def read():
        time.sleep(behind_s)
        while not over.is_set():
            if message := link.receive(0.05):
                inbox.put(message)

    with connect(proxy) as link:
        inbox.put(link.heartbeat)
        (reader := threading.Thread(target=read)).start()
        try:
            yield HostedChannel(inbox, link.send, link.source, 1)
        finally:
            over.set()
            reader.join()


def test_answers_behind_a_backlog_are_not_given_up_on(built_in):
    began_s = time.monotonic()
    with host(built_in, behind_s=2) as channel:
        patience_s = channel.catch_up()
        assert time.monotonic() - began_s >= 2
        state = read_vehicle(channel, patience_s)
    assert state.home
    assert state.parameters["WPNAV_SPEED"] == built_in.built_in.parameters["WPNAV_SPEED"]
