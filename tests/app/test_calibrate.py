"""Calibration from log to settings, on made-up flights of a known drone and on ArduCopter's."""

import json
import math
import random
import re
import tomllib
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import dronetank
from dronetank import InputError
from dronetank.adapters.logs.reader import read_flights
from dronetank.adapters.mavlink.links.wire import mavlink
from dronetank.calibrating import calibrate
from dronetank.mission.flying.battery import draw
from dronetank.mission.flying.calibration.fitting import Logged, calibrate_flights
from dronetank.mission.flying.calibration.pace import leg_paces
from dronetank.mission.flying.calibration.seconds import airborne_seconds
from dronetank.mission.physics.power import level_w
from dronetank.mission.physics.predict import predict
from dronetank.mission.settings import Navigation
from support.invoke import run_command
from support.known_drone import KnownDrone, hexacopter_w, known_flight, rising_w, rotor_theory_w
from support.telemetry import LOGS, heartbeat, position, recorded, records

pytestmark = pytest.mark.slow

FLIGHTS = LOGS.parent / "flights"
WINDY = known_flight(wind=(5, 240))


@pytest.fixture
def log(tmp_path):
    def log(data, name="flight.tlog"):
        (tmp_path / name).write_bytes(data)
        return tmp_path / name

    return log


def parameters(**values):
    return b"".join(records([mavlink.MAVLink_param_value_message(k.encode(), v, 9, 1, 0) for k, v in values.items()]))


@pytest.mark.parametrize("true_w", [hexacopter_w, rotor_theory_w, rising_w])
@pytest.mark.parametrize("attitude", [True, False])
def test_a_known_curve_is_recovered_in_wind(log, true_w, attitude):
    """Without attitudes the wind shows only in the power."""
    found = calibrate(log(known_flight(KnownDrone(true_w), wind=(5, 240), noise=0.3, attitude=attitude)))
    drone, wind, speeds = found.settings.drone, found.flights[0].wind, np.arange(2, 15)
    assert level_w(drone, speeds) == pytest.approx(true_w(speeds), rel=0.025)
    assert -0.02 < drone.hover_w / true_w(0) - 1 < (0.12 if true_w is rotor_theory_w else 0.03)  # see the docs
    assert (wind.speed_m_s, wind.from_deg) == (pytest.approx(5, abs=0.5), pytest.approx(240, abs=6))
    assert drone.climb_percent_per_m_s == pytest.approx(7, abs=1)
    assert drone.top_airspeed_m_s == pytest.approx(18, abs=0.7 if attitude else 2.5)
    assert found.settings.flight.wind_m_s == 0
    assert found.warnings == []


@pytest.mark.parametrize("seed", range(6))
def test_no_saving_is_promised_at_speeds_that_were_not_flown(log, seed):
    fastest_m_s, wind = 2 + seed, (seed % 3, 70 * seed)
    drone = calibrate(log(known_flight(speeds_m_s=[fastest_m_s], wind=wind, seed=seed))).settings.drone
    beyond = np.linspace(fastest_m_s + wind[0] + 1.5, 15)
    assert level_w(drone, beyond).min() >= drone.hover_w * (1 - 1e-9)
    assert np.all(level_w(drone, beyond) >= 0.97 * hexacopter_w(beyond))
    assert level_w(drone, 10) <= 1.21 * drone.hover_w  # nor is an ordinary speed priced out
    assert drone.top_airspeed_m_s <= max(10.6, 1.5 * (fastest_m_s + wind[0] + 0.5))


def test_a_hover_shows_only_the_hover_and_says_what_to_fly(log):
    found = calibrate(log(known_flight(speeds_m_s=[])))
    assert found.table["drone"].keys() == {"hover_power_w", "climb_percent_per_m_s"}
    assert found.settings.drone.hover_w == pytest.approx(391, rel=0.03)
    assert "Fly legs" in next(finding.advice for finding in found.findings if finding.topic == "Power curve")


def test_a_hover_in_wind_is_not_taken_for_the_dearer_one_in_still_air(log):
    found = calibrate(log(known_flight(speeds_m_s=[], wind=(5, 0))))
    assert 0.96 < found.settings.drone.hover_w / 391 < 1.05  # it drew 14 % less
    assert "never flew slower" in found.findings[0].text


def test_each_flight_has_its_own_wind_and_another_load_is_named(log):
    light, heavy = log(WINDY), log(known_flight(KnownDrone(lambda v: 1.3 * hexacopter_w(v)), wind=(3, 90)), "b.tlog")
    found = calibrate(light, heavy, light)
    assert [flight.wind.from_deg for flight in found.flights] == pytest.approx([240, 90], abs=8)
    assert any(warning.startswith("b.tlog drew 1") and "more" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    ("current", "before", "said"),
    [
        (lambda amps: 0 * amps, b"", "has no battery current"),
        (lambda amps: 0 * amps - 0.01, b"", "has no battery current"),
        (lambda amps: amps / 100, b"", "implausible battery current: no copter flies on 0.1"),
        (lambda amps: -amps, b"", "implausible battery current: no copter flies on -1"),
        (lambda amps: 0 * amps + 59.4, b"", "implausible battery current: it stays at 59.4 A"),
        (lambda amps: amps / 10, parameters(BATT_CAPACITY=8000), "BATT_CAPACITY of 8000 mAh would last"),
        (lambda amps: np.repeat(np.random.default_rng(0).uniform(0, 60, len(amps)), 20)[: len(amps)], b"", "jumps"),
    ],
    ids=range(7),
)
def test_a_missing_or_implausible_current_is_named_and_not_used(log, tmp_path, current, before, said):
    found = calibrate(log(before + known_flight(speeds_m_s=[10], current=current)), output=tmp_path / "drone.toml")
    assert said in found.warnings[0]
    assert dronetank.load_settings(tmp_path / "drone.toml").drone.model_fields_set == {"top_airspeed_m_s"}


def test_parameters_in_the_log_give_the_limits_the_lean_and_the_firmware(log, tmp_path):
    version = records([mavlink.MAVLink_statustext_message(6, b"ArduCopter V4.6.2 (1ebd4d99)")])[0]
    (file := tmp_path / "copter.param").write_text("WPNAV_SPEED,500\nLAND_SPEED,35\n")
    found = calibrate(log(version + parameters(WPNAV_SPEED=1200, ANGLE_MAX=2000) + WINDY), params=file)
    assert found.table["navigation"] == {"speed_m_s": 12, "land_speed_m_s": 0.35, "firmware": "4.6"}
    top_m_s = found.settings.drone.top_airspeed_m_s
    assert KnownDrone().drag_m_s2(np.array([[top_m_s, 0]]))[0, 0] == pytest.approx(9.81 * math.tan(0.349), rel=0.05)


def test_arducopters_own_flight_needs_no_correction():
    found = calibrate(FLIGHTS / "stops.tlog")
    drone = found.settings.drone
    assert (drone.takeoff_extra_s, drone.landing_extra_s) == (0, 0)
    assert {"takeoff_extra_s", "landing_extra_s"} <= drone.model_fields_set
    assert drone.hover_w == pytest.approx(354, rel=0.01)
    assert found.table.get("navigation", {}).keys() <= {"firmware"}


def test_the_wind_that_arducopter_was_given_is_found():
    wind = calibrate(FLIGHTS / "speeds-wind.tlog").flights[0].wind
    assert (wind.speed_m_s, wind.from_deg) == (pytest.approx(7, abs=0.5), pytest.approx(20, abs=10))


def test_a_landing_speed_that_no_parameter_gave_is_measured():
    """That flight had LAND_SPEED 100, and no battery monitor."""
    found = calibrate(LOGS / "hop.BIN")
    assert found.table["navigation"] == {"land_speed_m_s": 1.0, "firmware": "4.5"}
    assert "hop.BIN has no battery current" in found.warnings[0]


@pytest.mark.parametrize(("wait_s", "extra_s"), [(3, 3), (40, 0)])
def test_a_slow_take_off_is_learnt_but_not_a_wait_for_the_pilot(log, wait_s, extra_s):
    messages = recorded(FLIGHTS / "short-legs-through.tlog")
    positions = [message for message in messages if message.get_type() == "GLOBAL_POSITION_INT"]
    lifts_ms = next(message.time_boot_ms for message in positions if message.relative_alt > 100) - 1000
    waited = []
    for message in messages:
        if getattr(message, "time_boot_ms", 0) >= lifts_ms:
            if message is next(p for p in positions if p.time_boot_ms >= lifts_ms):
                waited += [
                    position(lifts_ms / 1000 + s, message.lat / 1e7, message.lon / 1e7, 0) for s in range(wait_s)
                ]
            message = type(message)(**{k: v for k, v in message.to_dict().items() if k != "mavpackettype"})
            message.time_boot_ms += 1000 * wait_s
        waited.append(message)
    assert calibrate(log(b"".join(records(waited)))).settings.drone.takeoff_extra_s == pytest.approx(extra_s, abs=0.3)


def slow_motion(share, without=""):
    """ArduCopter's flight, at this share of its speed."""
    slowed = []
    for message in recorded(FLIGHTS / "stops.tlog"):
        fields = {key: value for key, value in message.to_dict().items() if key != "mavpackettype"}
        if "time_boot_ms" in fields:
            fields["time_boot_ms"] = round(fields["time_boot_ms"] / share)
            fields |= {axis: round(share * fields[axis]) for axis in ("vx", "vy", "vz") if axis in fields}
            message = type(message)(**fields)
        slowed += [message] * (message.get_type() != without)
    return b"".join(records(slowed))


@pytest.mark.parametrize(
    ("share", "without", "given", "speed_m_s"),
    [
        (0.85, "", {}, 8.5),
        (0.7, "MISSION_ITEM_INT", {}, 7),
        (0.7, "MISSION_ITEM_INT", {"WPNAV_SPEED": 1000, "TUNE": 10}, 7),
        (0.7, "MISSION_ITEM_INT", {"WPNAV_SPEED": 1000}, 10),  # then the mission asked for less
        (1.0, "", {}, 10),
    ],
)
def test_a_lower_speed_is_taken_from_the_log(log, share, without, given, speed_m_s):
    found = calibrate(log(parameters(**given) + slow_motion(share, without)))
    assert found.settings.navigation.speed_m_s == pytest.approx(speed_m_s, abs=0.15)


@pytest.mark.parametrize(
    ("second_share", "given", "packs"),
    [
        (0.998, {}, 1),
        (0.93, {"BATT_MONITOR": 4, "BATT2_MONITOR": 9}, 1),  # the motors' controllers
        (0.93, {}, 1.93),
        (1, {"BATT_MONITOR": 4, "BATT2_MONITOR": 4, "BATT_CURR_PIN": 3, "BATT2_CURR_PIN": 14}, 2),
    ],
)
def test_two_monitors_on_one_battery_count_once(log, second_share, given, packs):
    (flight,) = read_flights(log(WINDY))
    second = [replace(one, monitor=1, current_a=second_share * one.current_a) for one in flight.batteries]
    flight = replace(flight, batteries=(*flight.batteries, *second), parameters=given)
    found = calibrate_flights([Logged("flight", flight, Navigation())])
    assert found.settings.drone.hover_w == pytest.approx(packs * 391, rel=0.04)
    assert "2 battery monitors" in found.warnings[0]


def test_a_vehicle_that_flies_slower_than_told_is_then_predicted(log):
    flight = read_flights(log(slow_motion(0.95)))[0]
    navigation = Navigation(firmware="4.5")
    seconds = airborne_seconds(flight, draw(flight))
    pace = np.median(leg_paces(flight, seconds, navigation, np.full(len(seconds.t_s), True)))
    assert pace == pytest.approx(0.95, abs=0.005)
    usual_s, slow_s = (
        predict(flight.mission, navigation.model_copy(update={"pace_percent": percent})).item_starts_s
        for percent in (100, 100 * pace)
    )
    flown_s = flight.item_starts_s[10] - flight.item_starts_s[2]
    assert slow_s[10] - slow_s[2] == pytest.approx(flown_s, rel=0.012)
    assert usual_s[10] - usual_s[2] < 0.96 * flown_s


def test_a_log_without_time_in_the_air_is_refused(log):
    standing = [heartbeat(), *(position(t_s, alt_m=0) for t_s in range(1, 60))]
    with pytest.raises(InputError, match=r"flight\.tlog: shows less than 10 s of flight"):
        calibrate(log(b"".join(records(standing))))


@pytest.mark.parametrize("seed", range(4))
def test_a_damaged_log_with_gaps_gives_the_same_drone(log, seed):
    rng, damaged = random.Random(seed), bytearray(WINDY)
    for _ in range(10):
        start = rng.randrange(200, len(damaged))
        damaged[start : start + rng.randrange(4000)] = rng.randbytes(30)
    found, speeds = calibrate(log(damaged)), np.arange(3, 13)
    assert level_w(found.settings.drone, speeds) == pytest.approx(hexacopter_w(speeds), rel=0.04)
    assert "damaged" in found.warnings[0]


def test_calibrating_again_keeps_what_the_user_added(log, tmp_path):
    file = tmp_path / "drone.toml"
    file.write_text(
        mine := 'seed = 4\n[drone]\nbattery_wh = 80 # new\nhover_time_min = 12\n[columns]\nid = "Név"\n', "utf-8"
    )
    found = calibrate(log(WINDY, "<a>\n.tlog"), output=file)
    settings = dronetank.load_settings(file)
    assert (settings.seed, settings.drone.battery_wh, settings.columns) == (4, 80, {"id": "Név"})
    assert settings.drone == found.settings.drone.model_copy(update={"battery_wh": 80})
    assert (tmp_path / "drone-old-1.toml").read_text("utf-8") == mine
    calibrate(tmp_path / "<a>\n.tlog", output=file)
    assert not (tmp_path / "drone-old-2.toml").exists()
    assert "Power in level flight" in "".join(ElementTree.parse(tmp_path / "drone-fit.svg").getroot().itertext())


@pytest.mark.parametrize(("name", "said"), [("flight.tlog", "ends in .toml"), ("notes.toml", "no settings file")])
def test_another_file_is_never_written_over(log, tmp_path, name, said):
    flight, _ = log(WINDY), log(b"my notes", "notes.toml")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match=said):
        calibrate(flight, output=tmp_path / name)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_command_writes_settings_that_estimate_uses(log, tmp_path):
    file, mission = tmp_path / "new" / "drone.toml", FLIGHTS / "stops.waypoints"
    said = run_command("calibrate", log(WINDY), "-o", file).stdout
    assert re.search(r"Wind +[45]\.\d ± 0\.\d m/s from 2[34]\d degrees", said)
    result = json.loads(run_command("calibrate", FLIGHTS / "stops.tlog", "-o", tmp_path / "sitl.toml", "--json").stdout)
    written = tomllib.loads(Path(result["file"]).read_text())
    assert result["settings"] == {section: keys for section, keys in written.items() if keys}
    estimate = json.loads(run_command("estimate", mission, "--config", result["file"], "--json").stdout)
    assert estimate["energy_wh"] == pytest.approx(24.6, rel=0.03)  # as that flight's autopilot counted


def test_in_a_project_it_says_how_the_plans_come_to_use_it(log, tmp_path, monkeypatch):
    (tmp_path / "dronetank.toml").write_text('[plan]\nsensors = "sensors.csv"\n')
    (tmp_path / "visits").mkdir()
    monkeypatch.chdir(tmp_path / "visits")
    said = " ".join(run_command("calibrate", log(WINDY)).stdout.split())
    assert 'add "visits/drone.toml" to config' in said
    assert said.endswith("Next: dronetank plan")
