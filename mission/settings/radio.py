"""The keys under [radio], and their presets."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from dronetank.mission.settings.section import Section

_LEAST_POWER_DBM = 2.0  # of common Wi-Fi and LoRa chips
_NORDIC = {
    "frequency_mhz": 2440.0,
    "max_power_dbm": 8.0,
    "min_power_dbm": -20.0,
    "amplifier_efficiency": 0.17,
    "circuit_power_mw": 12.0,
    "connect_s": 1.0,
}
RADIO_PRESETS: dict[str, dict[str, float]] = {
    "wifi": {},
    "ble": _NORDIC | {"sensitivity_dbm": -95.0, "min_rate_kbps": 700.0, "max_rate_kbps": 700.0},
    # Under a drone it carried 25 kbit/s over about 100 m at 5 dBm: 5 dB short of the data sheet's sensitivity.
    "802.15.4": _NORDIC | {"sensitivity_dbm": -95.0, "min_rate_kbps": 25.0, "max_rate_kbps": 25.0},
    "lora": {
        "frequency_mhz": 868.0,
        "max_power_dbm": 14.0,
        "amplifier_efficiency": 0.25,
        "circuit_power_mw": 35.0,
        "sensitivity_dbm": -124.0,
        "min_rate_kbps": 5.47,
        "max_rate_kbps": 5.47,
        "duty_cycle_percent": 1.0,
        "connect_s": 0.0,
    },
}


class Radio(Section):
    """The sensors' link. A preset fills in every key that is not given; the defaults here are Wi-Fi's."""

    preset: Literal["wifi", "ble", "802.15.4", "lora"] = "wifi"
    frequency_mhz: float = Field(2440.0, ge=1, le=100_000)
    path_loss_exponent: float = Field(2.0, ge=1, le=6)
    fade_margin_db: float = Field(20.0, ge=0, le=100)
    ground: Literal["open", "suburban", "urban", "dense-urban"] = "open"
    sensitivity_dbm: float = Field(-93.0, ge=-160, le=0)
    min_rate_kbps: float = Field(2000.0, gt=0, le=1e7)  # at the sensitivity
    max_rate_kbps: float = Field(20_000.0, gt=0, le=1e7)
    bandwidth_khz: float = Field(3600.0, gt=0, le=1e7)  # how fast the rate grows between the two
    max_power_dbm: float = Field(13.0, ge=-40, le=50)
    amplifier_efficiency: float = Field(0.1, gt=0, le=1)
    circuit_power_mw: float = Field(400.0, ge=0, le=1e6)
    duty_cycle_percent: float = Field(100.0, gt=0, le=100)
    duty_window_s: float = Field(100.0, ge=1, le=86_400)  # the time over which the duty cycle is counted
    edge_margin_db: float = Field(1.5, ge=0, le=30)  # plans stay this far above the sensitivity
    connect_s: float = Field(2.0, ge=0, le=600)  # in range and on the channel, before each contact carries data
    wake_s: float = Field(0.0, ge=0, le=3600)  # how long before its contact a sensor must be called
    spread_db: float = Field(6.0, ge=0, le=30)  # the standard deviation of the real loss around the model's
    antenna: Literal["even", "whip"] = "even"  # a whip is weak overhead
    min_power_dbm: float | None = Field(_LEAST_POWER_DBM, ge=-100, le=50)  # the least that it can send at; None: any

    @model_validator(mode="before")
    @classmethod
    def _fill_from_preset(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        filled = RADIO_PRESETS.get(str(given.get("preset")), {}) | given
        most_dbm, least_dbm = filled.get("max_power_dbm"), filled.get("min_power_dbm", _LEAST_POWER_DBM)
        if "min_power_dbm" not in given and isinstance(most_dbm, int | float) and most_dbm < least_dbm:
            filled["min_power_dbm"] = most_dbm  # the user's greatest power beats the preset's least
        return filled

    @model_validator(mode="after")
    def _rates_agree(self) -> Self:
        if self.min_rate_kbps > self.max_rate_kbps:
            raise ValueError("min_rate_kbps is above max_rate_kbps; set both")
        if self.min_power_dbm is not None and self.min_power_dbm > self.max_power_dbm:
            raise ValueError("min_power_dbm is above max_power_dbm; set both")
        if self.max_rate_kbps > 30 * self.bandwidth_khz:
            raise ValueError("max_rate_kbps is over 30 bits per hertz; raise bandwidth_khz")
        return self
