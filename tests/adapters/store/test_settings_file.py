import re
import tomllib
from pathlib import Path

import pytest

from dronetank.adapters.store.settings_file import load_settings
from dronetank.mission.errors import InputError
from dronetank.mission.settings import Settings

EXAMPLE = Path(__file__).parents[3] / "examples" / "settings.toml"


@pytest.fixture
def load(tmp_path):
    def load(text, *arguments, **keywords):
        (file := tmp_path / "site.toml").write_text(text)
        return load_settings(file, *arguments, **keywords)

    return load


def test_the_example_loads():
    assert load_settings(EXAMPLE, {}).drone.hover_w == 400


def test_the_example_shows_every_key_with_its_true_default():
    text = re.sub(r"(?m)^# (\w+ = )", r"\1", EXAMPLE.read_text())
    shown, defaults = tomllib.loads(re.sub(r"(?m)^.*# example.*$", "", text)), Settings().model_dump(mode="json")
    del shown["drone"]["hover_time_min"]
    for name, default in defaults.items():
        if isinstance(default, dict):
            default = {key: value for key, value in default.items() if value is not None}
        assert shown.get(name) == default


def test_flags_beat_the_file_and_only_what_was_given_is_set(load):
    overrides = {"seed": None, "flight": {"altitude_m": 50, "speed_m_s": None}, "drone": {"battery_wh": None}}
    settings = load("seed = 3\n[flight]\naltitude_m = 40\nclearance_m = 8", overrides)
    assert settings.model_dump(exclude_unset=True) == {
        "seed": 3,
        "flight": {"altitude_m": 50, "clearance_m": 8},
    }
    assert load_settings(None, {}).model_fields_set == set()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[drone]\nbatery_wh = 1", "[drone] batery_wh: unknown key. Did you mean battery_wh?"),
        ("[flight]\naltitude = 1", "Did you mean altitude_m?"),
        ("[flight]\nbattery_wh = 1", "Did you mean battery_wh, under [drone]?"),
        ("battery_wh = 1", "battery_wh: unknown key. Did you mean battery_wh, under [drone]?"),
        ("[drone]\nmethod = 'hover'", "Did you mean method, at the top"),
        ("[drone]\nparams_file = 'a'", "Did you mean param_file?"),
        ("[drones]\nbattery_wh = 1", "Did you mean [drone]?"),
        ("[sensors]\nzzz = 1", "use one of energy_j, data_mb"),
        ("[drone]\nbattery_wh = -1", "[drone] battery_wh: should be greater than 0, not -1"),
        ("[drone]\nbattery_wh = true", "[drone] battery_wh: should be a number, not true"),
        ("[drone]\nbattery_wh = nan", "should be a finite number"),
        ("[drone]\nbattery_wh = '80 Wh'", "should be a valid number, not '80 Wh'"),
        (
            "[drone]\nhover_power_w = 300\nhover_time_min = 20",
            "[drone]: give hover_power_w or hover_time_min",
        ),
        ("[drone]\nparam_file = 'absent.param'", "[drone] param_file: "),
        ("[drone]\nparam_file = 3", "should be a path"),
        ("[radio]\npreset = 'zigbee'", "[radio] preset: should be 'wifi', 'ble'"),
        ("radio = 'lora'", "[radio]: should be a section"),
        ("sorties = 'many'", "sorties: should be 'auto' or a whole number"),
        ("[drone]\nbattery_wh = 99,5", "at line 2"),
        ("\n", "is empty"),
    ],
)
def test_a_mistake_is_named_with_file_key_and_remedy(load, text, message):
    with pytest.raises(InputError, match=r"site\.toml: .*" + re.escape(message)):
        load(text, {})


def test_a_wrong_override_is_blamed_on_its_flag(load):
    with pytest.raises(InputError, match=r"^--altitude: should be greater than or equal to 2, not -5"):
        load("[flight]\naltitude_m = 40", {"flight": {"altitude_m": -5}}, {"flight.altitude_m": "--altitude"})


def test_navigation_comes_from_the_param_file_then_the_keys_then_the_vehicle(load, tmp_path):
    (tmp_path / "copter.param").write_text("WPNAV_SPEED,500\nWPNAV_ACCEL,100\nRTL_ALT,4000\n")
    text = "[drone]\nparam_file = 'copter.param'\n[navigation]\naccel_m_s2 = 2\nrtl_alt_m = 50"
    navigation = load(text, {}, parameters={"RTL_ALT_M": 60}).navigation
    assert navigation.model_dump(exclude_unset=True) == {
        "speed_m_s": 5,
        "accel_m_s2": 2,
        "rtl_alt_m": 60,
        "firmware": "4.7",
    }


def test_a_param_file_without_navigation_is_refused(load, tmp_path):
    (tmp_path / "px4.params").write_text("1 1 MPC_XY_CRUISE 5 9\n")
    with pytest.raises(InputError, match="parameter of PX4"):
        load("[drone]\nparam_file = 'px4.params'", {})


def test_a_smaller_battery_does_not_make_the_drone_thriftier(load):
    text = "[drone]\nbattery_wh = 100\nhover_time_min = 20"
    drone = load(text, {"drone": {"battery_wh": 50}}).drone
    assert (drone.battery_wh, drone.hover_w) == (50, 300)
    assert load(text, {"drone": {"hover_power_w": 450}}).drone.hover_w == 450
    assert load("[drone]\nhover_time_min = 20", {"drone": {"battery_wh": 50}}).drone.hover_w == 150


def test_another_preset_drops_the_files_radio_but_keeps_its_site(load):
    text = "[radio]\npreset = 'ble'\nmax_power_dbm = 0\nground = 'urban'"
    assert load(text, {"radio": {"preset": "ble"}}).radio.max_power_dbm == 0
    lora = load(text, {"radio": {"preset": "lora"}}).radio
    assert (lora.max_power_dbm, lora.ground) == (14, "urban")
