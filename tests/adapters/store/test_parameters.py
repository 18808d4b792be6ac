import numpy as np
import pytest

from dronetank.adapters.store.parameters import (
    NAVIGATION,
    NAVIGATION_NAMES,
    navigation_from,
    parameters_for,
    read_parameters,
)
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
    for names in (old, new, old | new):
        assert navigation_from(names | both, Navigation()) == expected


def test_the_base_fills_in_and_defaults_stay_unset():
    navigation = navigation_from({"WP_SPD": 4}, Navigation(speed_m_s=9, radius_m=3))
    assert navigation.model_dump(exclude_unset=True) == {"speed_m_s": 4, "radius_m": 3}


def test_every_setting_has_a_parameter_and_comes_back_from_it():
    assert set(NAVIGATION) == set(Navigation.model_fields)
    odd = Navigation(**{key: round(value + 0.37, 2) for key, value in Navigation()})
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
