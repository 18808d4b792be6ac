"""Link strings, every kind of port, and finding the autopilot."""

import os
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from dronetank.adapters.mavlink.links.link import Link, open_link
from dronetank.adapters.mavlink.links.ports import Address, LinkLostError, open_port, parse_link
from dronetank.adapters.mavlink.links.wire import Codec, mavlink
from dronetank.adapters.mavlink.transfer import UploadError, upload_mission
from dronetank.mission.errors import InputError
from support.proxy import free_udp_port
from support.vehicles import connect, essence, held, ring_mission, square_zone

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("text", "address"),
    [
        ("tcp:127.0.0.1:5760", Address("tcp", "127.0.0.1", 5760)),
        ("tcpin::5760", Address("tcpin", "0.0.0.0", 5760)),
        ("udp:0.0.0.0:14550", Address("udpin", "0.0.0.0", 14550)),
        ("localhost:14550", Address("udpin", "localhost", 14550)),
        (":14550", Address("udpin", "0.0.0.0", 14550)),
        ("UDPOUT:[::1]:14550", Address("udpout", "::1", 14550)),
        ("/dev/ttyUSB0", Address("serial", "/dev/ttyUSB0", 57600)),
        ("/dev/ttyACM0,115200", Address("serial", "/dev/ttyACM0", 115200)),
        ("/dev/serial/by-path/usb-0:1:1.0", Address("serial", "/dev/serial/by-path/usb-0:1:1.0", 57600)),
        ("/dev/serial/by-path/usb-0:2", Address("serial", "/dev/serial/by-path/usb-0:2", 57600)),
        ("com14:921600", Address("serial", "com14", 921600)),
    ],
)
def test_link_strings_read_as_in_mavproxy(text, address):
    assert parse_link(text) == address


@pytest.mark.parametrize(
    "text", ["", "14550", "tcp:5760", "tcp::5760", "tcp:host:70000", "ws:host:80", "flight.tlog", "COM3,57"]
)
def test_anything_else_is_bad_input(text):
    with pytest.raises(InputError):
        parse_link(text)


def test_a_program_given_as_a_link_is_not_run(tmp_path):
    """pymavlink's own opener runs anything under a `bin` folder."""
    program = tmp_path / "bin" / "tool"
    program.parent.mkdir()
    program.write_text(f"#!/bin/sh\ntouch {tmp_path}/ran\n")
    program.chmod(0o755)
    with pytest.raises(LinkLostError, match="cannot open the link"):
        open_link(str(program))
    assert not (tmp_path / "ran").exists()


def test_a_udp_port_that_another_program_holds_is_named():
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", 0))
        with pytest.raises(LinkLostError, match="no other program holds it"):
            open_link(f"udp:127.0.0.1:{other.getsockname()[1]}")


@pytest.mark.parametrize("mavlink1", [False, True], ids=["mavlink2", "mavlink1"])
@pytest.mark.parametrize("way", ["tcp", "udpin", "udpout", "serial"])
def test_uploads_work_over_every_port_in_both_versions(built_in, way, mavlink1):
    if way == "serial" and os.name != "posix":
        pytest.skip("needs a pseudo-terminal")
    built_in.mavlink1 = mavlink1  # it then drops our version 2 frames, as an old autopilot would
    text = built_in.link
    if way == "udpin":
        port = free_udp_port()
        built_in.udp_to(port)
        text = f"udp:127.0.0.1:{port}"
    elif way != "tcp":
        text = built_in.udp_server() if way == "udpout" else f"{built_in.serial()},115200"
    with open_link(text, sysid=1) as link:
        upload_mission(link, ring_mission(10))
        assert link.mavlink2 is not mavlink1
    assert essence(held(built_in)) == essence(ring_mission(10))


def test_tcpin_waits_for_the_vehicle_to_call():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = probe.getsockname()
    with ThreadPoolExecutor() as pool:
        opening = pool.submit(open_link, f"tcpin:127.0.0.1:{address[1]}", sysid=3, timeout_s=60)
        while not opening.done():
            with suppress(ConnectionRefusedError), socket.create_connection(address) as vehicle:
                vehicle.sendall(heartbeat((3, 1)))
                opening.exception()  # stay connected until it has heard us
        with opening.result() as link:
            assert link.target == (3, 1)


def test_mavlink1_carries_a_mission_but_no_fence(vehicle):
    vehicle.mavlink1 = True
    with connect(vehicle) as link:
        with pytest.raises(UploadError, match=r"needs MAVLink 2.*Nothing on the vehicle was changed"):
            upload_mission(link, ring_mission(), [square_zone()])
        assert upload_mission(link, ring_mission()).items == 6


def heartbeat(source, kind=mavlink.MAV_TYPE_QUADROTOR, autopilot=mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA):
    return Codec(source).pack(mavlink.MAVLink_heartbeat_message(kind, autopilot, 0, 0, 0, 3))


BYSTANDERS = [
    heartbeat((255, 190), mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID),
    heartbeat((7, 154), mavlink.MAV_TYPE_GIMBAL),  # some gimbals claim to be ArduPilot
    heartbeat((51, 68), mavlink.MAV_TYPE_GENERIC, mavlink.MAV_AUTOPILOT_INVALID),
]


class Recorded:
    """A port that has these bytes to give, and no more."""

    def __init__(self, *frames):
        self.data, self.written = b"".join(frames), b""

    def read(self, timeout_s):
        data, self.data = self.data, b""
        threading.Event().wait(0 if data else timeout_s)
        return data

    def write(self, data):
        self.written += data


def test_the_autopilot_is_chosen_among_bystanders_and_noise():
    link = Link(Recorded(b"AT\r\n", *BYSTANDERS, heartbeat((7, 1)), *BYSTANDERS), "radio")
    link.find_autopilot()
    assert link.target == (7, 1)
    assert link.receive(0).get_srcComponent() == 1
    assert link.receive(0) is None


def test_two_vehicles_need_a_sysid():
    both = (heartbeat((1, 1)), heartbeat((2, 1)))
    with pytest.raises(InputError, match=r"systems 1 and 2.*--sysid"):
        Link(Recorded(*both), "radio").find_autopilot()
    link = Link(Recorded(*both), "radio")
    link.find_autopilot(sysid=2)
    assert link.target == (2, 1)


@pytest.mark.parametrize(
    ("frames", "sysid", "words"),
    [
        ([], None, "no heartbeat"),
        (BYSTANDERS, None, "no autopilot"),
        ([heartbeat((1, 1))], 9, "heard system 1"),
    ],
    ids=["silence", "bystanders", "other vehicle"],
)
def test_a_missing_autopilot_is_told_from_a_silent_link(frames, sysid, words):
    with pytest.raises(LinkLostError, match=words):
        Link(Recorded(*frames), "radio").find_autopilot(sysid, timeout_s=0.3)


def test_our_heartbeats_can_neither_start_nor_mask_the_ground_station_failsafe():
    """It watches the heartbeats of a system that the pilot chooses, which is never the vehicle's own."""
    port = Recorded(heartbeat((7, 1)))
    link = Link(port, "radio")
    link.find_autopilot(sysid=7)
    link._greeted_at -= 1
    link.receive(0)
    link.receive(0)
    beats = [sent for sent in Codec().parse(port.written) if sent.get_type() == "HEARTBEAT"]
    assert {(sent.get_srcSystem(), sent.get_srcComponent()) for sent in beats} == {(7, 191)}


def test_a_udp_link_can_shut_out_a_second_vehicle_with_the_same_ids():
    address = ("127.0.0.1", free_udp_port())
    port = open_port(f"udp:{address[0]}:{address[1]}")
    with socket.socket(type=socket.SOCK_DGRAM) as real, socket.socket(type=socket.SOCK_DGRAM) as simulated:
        for vehicle in (real, simulated):
            vehicle.sendto(b"hello", address)
            assert port.read(30) == b"hello"
        port.keep_to_latest()
        port.write(b"arm")
        port.close()
        assert simulated.recv(9) == b"arm"
        real.setblocking(False)
        with pytest.raises(BlockingIOError):
            real.recv(9)
