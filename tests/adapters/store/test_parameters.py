import numpy as np
import pytest

from dronetank.adapters.store.parameters import (
    NAVIGATION,
    NAVIGATION_NAMES,
    navigation_from,
    parameters_for,
    read_parameters,
)
from dronetank.mission.checks.parameters import relevant
from dronetank.mission.errors import InputError
from dronetank.mission.settings import Navigation

FILES = {
    "Mission Planner": "#NOTE: 1/2/2025 Frame : Quad\r\nATC_INPUT_TC,0.2\r\nWPNAV_SPEED,750\r\n",
    "MAVProxy": "ATC_INPUT_TC     0.200000\nWPNAV_SPEED      750.000000\n",
    "QGroundControl": "# Onboard parameters for Vehicle 1\n1\t1\tATC_INPUT_TC\t0.2\t9\n"
    "1\t1\tWPNAV_SPEED\t750\t9\n1\t154\tWPNAV_SPEED\t5\t9\n",
    "defaults": "WPNAV_SPEED 500\nATC_INPUT_TC=0.2 # softer\nWPNAV_SPEED 750 @READONLY\n",
}


@pytest.mark.parametrize("station", FILES)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_each_ground_stations_file(tmp_path, station, encoding):
    (file := tmp_path / "copter.param").write_bytes(FILES[station].encode(encoding))
    assert read_parameters(file) == {"ATC_INPUT_TC": 0.2, "WPNAV_SPEED": 750}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("RTL_ALT,1500\nATC_INPUT_TC,0,2\n", "line 2: 'ATC_INPUT_TC,0,2' is not a name and a number"),
        ("WPNAV_SPEED 1,000\n", "line 1"),
        ("WPNAV_SPEED\n", "line 1"),
        ("1 1 RTL_ALT 1500 6\n2 1 RTL_ALT 3000 6\n", "several vehicles"),
        ("# nothing\n", "no parameters"),
        ("1\t1\tMPC_XY_CRUISE\t5.0\t9\n1\t1\tRTL_RETURN_ALT\t30\t9\n", "MPC_XY_CRUISE is a parameter of PX4"),
        ("FENCE_ENABLE,1\nTECS_CLMB_MAX,5\n", "ArduPlane"),
        ("WP_RADIUS,2\nCRUISE_SPEED,2\nBATT_CAPACITY,3300\n", "Rover"),
        ("nav_auto_speed = 300\n", "no navigation parameter of ArduCopter"),
    ],
)
def test_a_doubtful_file_is_refused(tmp_path, text, message):
    (file := tmp_path / "copter.param").write_text(text)
    with pytest.raises(InputError, match=message):
        read_parameters(file)


def test_old_and_new_names_mean_the_same_in_their_own_units():
    both = {"RTL_LOIT_TIME": 2000, "ATC_INPUT_TC": float(np.float32(0.2)), "FRAME_CLASS": 1}
    old = {"WPNAV_SPEED": 750, "WPNAV_JERK": 2, "RTL_ALT": 4000, "LAND_SPEED_HIGH": 300}
    new = {"WP_SPD": 7.5, "WP_JERK": 2, "RTL_ALT_M": 40, "LAND_SPD_HIGH_MS": 3}
    expected = Navigation(
        speed_m_s=7.5, jerk_m_s3=2, rtl_alt_m=40, land_speed_high_m_s=3, rtl_loiter_s=2, input_time_s=0.2
    )
    for names, firmware in ((old, "4.6"), (new, "4.7"), (old | new, "4.7")):
        assert navigation_from(names | both, Navigation()) == expected.model_copy(update={"firmware": firmware})


@pytest.mark.parametrize(
    ("text", "firmware"),
    [
        ("# Stack: ArduPilot\n# Version: 4.5.7 official\n1 1 WPNAV_SPEED 900 9\n", "4.5"),
        ("# ArduCopter V4.3.8 (8d2ba15)\nWPNAV_SPEED,900\n", "4.5"),
        ("# Version: 4.10.0\nFENCE_ENABLE,0\n", "4.7"),
        ("WPNAV_SPEED,900\n" + "".join(f"SERVO{n}_MIN,1100\n" for n in range(400)), "4.5"),
        ("FENCE_AUTOENABLE,0\n" + "".join(f"SERVO{n}_MIN,1100\n" for n in range(400)), "4.6"),
        ("WPNAV_SPEED,900\n", "4.6"),
        ("ATC_ANGLE_MAX,30\n", "4.7"),
    ],
    ids=["heading", "older", "newer", "full 4.5", "full 4.6", "old names", "new names"],
)
def test_the_firmware_is_told_by_the_heading_or_the_names_and_survives_in_a_plan(tmp_path, text, firmware):
    (file := tmp_path / "copter.param").write_text(text)
    for parameters in (read_parameters(file), relevant(read_parameters(file))):
        assert navigation_from(parameters, Navigation()).firmware == firmware


def test_the_base_fills_in_and_defaults_stay_unset():
    navigation = navigation_from({"WP_SPD": 4}, Navigation(speed_m_s=9, radius_m=3))
    assert navigation.model_dump(exclude_unset=True) == {"speed_m_s": 4, "radius_m": 3}


def test_every_setting_has_a_parameter_and_comes_back_from_it():
    assert set(NAVIGATION) == set(Navigation.model_fields) - {"firmware", "pace_percent"}
    odd = Navigation(firmware="4.6", **{key: round(getattr(Navigation(), key) + 0.37, 2) for key in NAVIGATION})
    assert set(parameters_for(odd)) < set(NAVIGATION_NAMES)
    assert navigation_from(parameters_for(odd), Navigation()) == odd


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"WPNAV_SPEED": 10}, "WPNAV_SPEED is 10, which makes speed_m_s 0.1"),
        ({"WP_SPD": 1000}, "WP_SPD is 1000"),
        ({"WP_SPD": float("nan")}, "WP_SPD is nan"),
        ({"WP_SPD": 5, "WPNAV_SPEED": 1000}, "WPNAV_SPEED and WP_SPD disagree"),
    ],
)
def test_a_value_in_the_wrong_unit_is_named(parameters, message):
    with pytest.raises(InputError, match=message):
        navigation_from(parameters, Navigation())
