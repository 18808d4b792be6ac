import random
import struct
import subprocess
import sys
from dataclasses import astuple, replace

import numpy as np
import pytest
from pymavlink import DFReader

from dronetank.adapters.logs.dataflash import MAGIC
from dronetank.adapters.logs.reader import read_flights
from dronetank.adapters.mavlink.links.wire import mavlink
from dronetank.adapters.missions.reader import read_mission
from dronetank.mission.errors import InputError
from dronetank.mission.flight import Battery
from support.telemetry import LOGS, heartbeat, position, recorded, records, text

STARTS_S = {1: 42.3106, 2: 50.3723, 3: 50.3723, 4: 59.208}  # as pymavlink's mavlogdump shows them
BIN, TLOG = (LOGS / "hop.BIN").read_bytes(), (LOGS / "hop.tlog").read_bytes()
NO_TEXTS = BIN.replace(b"Mission: ", b"Nothing: ")
BOTH = pytest.mark.parametrize("data", [BIN, TLOG], ids=["BIN", "tlog"])


@pytest.fixture
def read(tmp_path):
    def read(data):
        # A path that pymavlink's opener would run as a program.
        (file := tmp_path / "bin" / "flight.elf").parent.mkdir(exist_ok=True)
        file.write_bytes(data)
        return read_flights(file)

    return read


def test_both_logs_of_one_flight_agree():
    (onboard,), (ground,) = read_flights(LOGS / "hop.BIN"), read_flights(LOGS / "hop.tlog")
    assert onboard.item_starts_s == pytest.approx(STARTS_S, abs=0.001)
    assert ground.item_starts_s == pytest.approx(STARTS_S, abs=0.25)
    assert ground.disarmed_s == pytest.approx(onboard.disarmed_s, abs=0.25)
    sent = read_mission(LOGS / "hop.waypoints").items
    for flight in (onboard, ground):
        assert [(i.command, i.lat_e7) for i in flight.mission] == [(i.command, i.lat_e7) for i in sent]
        assert flight.notes == ()
    t_s, lat, alt_m = np.array([(fix.t_s, fix.lat, fix.alt_m) for fix in onboard.fixes]).T
    for fix in ground.fixes:
        assert fix.lat == pytest.approx(np.interp(fix.t_s, t_s, lat), abs=1e-6)
        assert fix.alt_m == pytest.approx(np.interp(fix.t_s, t_s, alt_m), abs=0.1)


def test_onboard_positions_equal_pymavlinks():
    fixes = read_flights(LOGS / "hop.BIN")[0].fixes
    with DFReader.DFReader_binary(str(LOGS / "hop.BIN")) as log:
        for fix in fixes:
            pos = log.recv_match(type="POS")
            assert (fix.t_s, fix.lat, fix.lon, fix.alt_m) == pytest.approx(
                (pos.TimeUS / 1e6, pos.Lat, pos.Lng, pos.RelHomeAlt), abs=1e-9
            )
    assert len(fixes) == 242


def test_a_long_recorded_flight():
    (flight,) = read_flights(LOGS.parent / "flights" / "stops.tlog")
    assert list(flight.item_starts_s) == list(range(1, 11))
    assert len(flight.mission) == 11
    assert flight.disarmed_s - flight.item_starts_s[1] == pytest.approx(245.5, abs=0.2)


def test_without_texts_cmd_gives_the_starts_but_not_where_it_lists_the_mission(read):
    assert read(NO_TEXTS)[0].item_starts_s == pytest.approx(STARTS_S, abs=0.001)


def test_from_4_6_mise_gives_the_starts(read):
    columns = b"TimeUS,CTot,CNum,CId,Prm1,Prm2,Prm3,Prm4,Lat,Lng,Alt,Frame"
    described = b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", 255, 46, b"MISE", b"QHHHffffLLfB", columns)
    started = b"\xa3\x95\xff" + struct.pack("<QHHH29x", 50_372_343, 5, 3, 16)
    at = NO_TEXTS.index(struct.pack("<Q", 50_372_343)) - 3
    assert read(NO_TEXTS[:at] + described + started + NO_TEXTS[at:])[0].item_starts_s == {3: 50.372343}


def test_without_pos_the_gps_stands_in(read):
    (flight,) = read(BIN.replace(b"POS\0QLL", b"XXX\0QLL"))
    assert len(flight.fixes) > 100
    assert max(fix.alt_m for fix in flight.fixes) == pytest.approx(5, abs=0.3)
    assert flight.fixes[-1].lat == pytest.approx(47.0001, abs=5e-6)


@BOTH
def test_a_log_cut_short_gives_the_flight_so_far(read, data):
    whole, (flight,) = read(data)[0], read(data[: len(data) * 3 // 4])
    assert 10 < len(flight.fixes) < len(whole.fixes)
    assert flight.fixes == whole.fixes[: len(flight.fixes)]
    assert flight.disarmed_s is None
    assert "ends in the middle of a record" in flight.notes[0]


@BOTH
def test_a_reboot_separates_flights(read, data):
    first, second = read(data + data)
    assert (first.fixes, first.item_starts_s) == (second.fixes, pytest.approx(second.item_starts_s, abs=0.25))


@BOTH
@pytest.mark.parametrize("seed", range(10))
def test_damage_costs_only_the_records_it_hits(read, data, seed):
    whole, rng, damaged = read(data)[0], random.Random(seed), bytearray(data)
    for _ in range(4):
        start = rng.randrange(len(data) // 2, len(data) - 300)
        damaged[start : start + rng.randrange(60)] = rng.randbytes(rng.randrange(20, 60))
    (flight,) = read(damaged)
    assert len(flight.fixes) >= len(whole.fixes) - 12
    places = {fix.t_s: (fix.lat, fix.lon, fix.alt_m) for fix in whole.fixes}
    assert all(places[fix.t_s] == (fix.lat, fix.lon, fix.alt_m) for fix in flight.fixes)
    assert "damaged" in flight.notes[0]


@pytest.mark.parametrize("offset", [4, 11, 15, 23])  # in the time, latitude, longitude and height
def test_a_flipped_bit_in_an_onboard_position_is_noticed(read, offset):
    whole, damaged = read(BIN)[0], bytearray(BIN)
    fix = whole.fixes[100]
    damaged[BIN.index(struct.pack("<Qi", round(fix.t_s * 1e6), round(fix.lat * 1e7))) + offset] ^= 0x04
    assert read(damaged)[0].fixes == whole.fixes[:100] + whole.fixes[101:]


def test_padding_after_the_last_record_is_no_damage(read):
    assert read(BIN + b"\xff" * 500) == read(BIN)


def test_mavlink_1_among_other_senders(read):
    ours = recorded(LOGS / "hop.tlog")
    crowd = [
        records(ours, mavlink2=False),
        records([heartbeat(False, kind=mavlink.MAV_TYPE_GCS, autopilot=8)] * len(ours), (255, 190)),
        records([heartbeat(False, kind=mavlink.MAV_TYPE_GIMBAL)] * len(ours), (1, 154)),
        records([heartbeat(kind=mavlink.MAV_TYPE_FIXED_WING), position(1, lat=10)] * len(ours), (3, 1)),
        records([heartbeat(), text("Mission: 7 WP"), position(5000, lat=20)] * len(ours), (2, 1)),
    ]
    first, second = read(b"".join(b"".join(turn) for turn in zip(*crowd, strict=False)))
    assert first == replace(read(TLOG)[0], item_starts_s=first.item_starts_s)
    assert [fix.lat for fix in second.fixes] == [20]


def test_signed_packets(read):
    codec = mavlink.MAVLink(None, 1, 1)
    codec.signing.secret_key, codec.signing.sign_outgoing = bytes(32), True
    (flight,) = read(b"".join(bytes(8) + m.pack(codec) for m in (heartbeat(), position(1), position(2))))
    assert (len(flight.fixes), flight.notes) == (2, ())


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (b"QGC WPL 110\n" * 50, "not a flight log"),
        (random.Random(0).randbytes(100_000), "not a flight log"),
        (b"\xa3\x95" + random.Random(0).randbytes(100_000), "not a flight log"),
        (b"".join(records([heartbeat(armed=False), position(1)])), "holds no flight"),
        (b"".join(records([heartbeat(kind=1), position(1)])), "nothing from an ArduPilot copter"),
        (BIN.replace(b"ArduCopter V", b"ArduPlane  V"), "nothing from an ArduPilot copter"),
    ],
    ids=range(7),
)
def test_a_file_without_a_flight_is_named_as_such(read, data, message):
    with pytest.raises(InputError, match=f"flight.elf: .*{message}"):
        read(data)


def test_a_folder_is_no_log(tmp_path):
    with pytest.raises(InputError, match="cannot read"):
        read_flights(tmp_path)


def test_onboard_battery_attitude_and_parameters_equal_pymavlinks(read, tmp_path):
    """The log describes these three types, under these numbers, but was recorded without them."""
    at, t_us, nan = BIN.index(struct.pack("<Q", 50_372_343)) - 3, 50_372_000, float("nan")
    more = [
        MAGIC + struct.pack("<BQ16sff", 32, t_us, b"WPNAV_SPEED", 1200, 1000),
        MAGIC + struct.pack("<BQhhhhHHHHB", 70, t_us, 1, 250, 2, -1200, 3, 27000, 0, 0, 0),
        MAGIC + struct.pack("<BQ17x", 70, t_us + 2500),  # too soon after the last to be kept
        MAGIC + struct.pack("<BQBfffffhfBBB", 86, t_us, 0, 15.5, 16, 12.25, 230, 3.5, 0, 0, 80, 1, 0),
        MAGIC + struct.pack("<BQBfffffhfBBB", 86, t_us, 1, 5, 5, nan, nan, nan, 0, 0, 255, 1, 0),
    ]
    (flight,) = read(BIN[:at] + b"".join(more) + BIN[at:])
    with DFReader.DFReader_binary(str(tmp_path / "bin" / "flight.elf")) as log:
        attitude, _, battery = (log.recv_match(type=["ATT", "BAT"]) for _ in range(3))
    assert [astuple(a)[1:] for a in flight.attitudes] == [
        pytest.approx(np.radians([attitude.Roll, attitude.Pitch, attitude.Yaw]))
    ]
    assert [astuple(reading)[1:] for reading in flight.batteries] == [
        (battery.Volt, battery.Curr, battery.RemPct, battery.EnrgTot, 0),
        (5.0, None, None, None, 1),
    ]
    assert (flight.parameters, flight.firmware) == ({"WPNAV_SPEED": 1200}, (4, 5))


def test_parameters_saved_long_after_the_landing_are_no_damage(read):
    saved = [MAGIC + struct.pack("<BQ16sff", 32, t_s * 10**6, b"STAT_RUNTIME", t_s, 0) for t_s in (100, 131, 162)]
    assert read(BIN + b"".join(saved)) == read(BIN)


def test_the_simulator_is_known_by_what_only_it_says(read):
    at = BIN.index(struct.pack("<Q", 50_372_343)) - 3
    speedup = MAGIC + struct.pack("<BQ16sff", 32, 50_372_000, b"SIM_SPEEDUP", 20, 1)  # removed from the sample
    assert read(BIN[:at] + speedup + BIN[at:])[0].is_simulated
    assert read(TLOG)[0].is_simulated
    assert not read(b"".join(records([heartbeat(), text("Mission: 1 Takeoff"), position(1)])))[0].is_simulated


def test_a_fix_carries_the_velocity_the_mode_and_the_latest_battery(read):
    cells = [4000, 4000, 4100, *[65535] * 7]
    messages = [
        heartbeat(mode=5),
        position(1),
        mavlink.MAVLink_battery_status_message(0, 0, 0, 0, cells, 1000, 500, 360, 75),
        mavlink.MAVLink_battery_status_message(1, 0, 0, 0, cells, 50, 5, 1, 99),
        mavlink.MAVLink_global_position_int_message(2000, 470_000_000, 80_000_000, 0, 0, 300, -400, -150, 0),
        mavlink.MAVLink_sys_status_message(0, 0, 0, 0, 65535, -1, -1, 0, 0, 0, 0, 0, 0),
        position(3),
    ]
    first, second, third = read(b"".join(records(messages)))[0].fixes
    assert (first.battery, second.velocity_m_s, second.mode) == (None, (3, -4, 1.5), 5)
    assert second.battery == Battery(1, voltage_v=12.1, current_a=10, remaining_percent=75, consumed_wh=10)
    assert third.battery == Battery(2, consumed_wh=10)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize(
    "start",
    [
        "FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns\r\n",
        "1\n\nArduCopter V3.1\nFree RAM: 1044\nFMT,128,89,FMT,BBnNZ,Type\n",
        "2024-05-01 10:00:00.12: FMT {Type : 128, Length : 89, Name : FMT}\n",
    ],
    ids=["Mission Planner", "old", "mavlogdump"],
)
def test_a_text_log_is_named_and_the_onboard_log_asked_for(read, start, encoding):
    with pytest.raises(InputError, match=r"is a text log.*Give the \.BIN"):
        read((start + "MSG, 1000000, ArduCopter V4.5.7\n").encode(encoding))


@pytest.mark.slow
def test_reading_a_log_loads_nothing_heavy_since_the_drone_does_it_too():
    code = f"import sys, {read_flights.__module__} as r; r.read_flights(sys.argv[1]); print(*sys.modules)"
    ran = subprocess.run([sys.executable, "-c", code, LOGS / "hop.BIN"], capture_output=True, check=True)
    assert not {b"scipy", b"pydantic", b"pyproj", b"shapely", b"numba"} & set(ran.stdout.split())
