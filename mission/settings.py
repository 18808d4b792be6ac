"""Everything that a user can set, with its default and its limits. The names are those of the TOML file."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

Model = Literal["copter", "paper"]
Method = Literal["joint", "uav-fp", "exhaustive", "overfly", "hover"]

MAX_SORTIES = 1000
DEFAULT_HOVER_POWER_W = 390.95  # the hexacopter that the power curve was measured on


class Section(BaseModel):
    """Frozen, finite, and without unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Navigation(Section):
    """The autopilot's limits, in metres and seconds. The defaults are ArduCopter's."""

    speed_m_s: float = Field(10.0, ge=0.2, le=50)
    speed_up_m_s: float = Field(2.5, ge=0.1, le=20)
    speed_down_m_s: float = Field(1.5, ge=0.1, le=20)
    accel_m_s2: float = Field(2.5, ge=0.1, le=20)
    accel_z_m_s2: float = Field(1.0, ge=0.1, le=20)
    accel_corner_m_s2: float = Field(0.0, ge=0, le=40)  # 0: twice accel_m_s2
    jerk_m_s3: float = Field(1.0, ge=0.1, le=50)
    input_time_s: float = Field(0.15, ge=0, le=2)
    radius_m: float = Field(2.0, ge=0.05, le=100)
    rtl_alt_m: float = Field(15.0, ge=0, le=3000)
    rtl_speed_m_s: float = Field(0.0, ge=0, le=50)  # 0: speed_m_s
    rtl_loiter_s: float = Field(5.0, ge=0, le=600)
    land_speed_m_s: float = Field(0.5, ge=0.1, le=5)
    land_speed_high_m_s: float = Field(0.0, ge=0, le=20)  # 0: speed_down_m_s
    land_alt_low_m: float = Field(10.0, ge=0, le=100)


class Drone(Section):
    """The aircraft, by what its pilot knows."""

    battery_wh: float = Field(100.0, gt=0, le=100_000)
    hover_power_w: float | None = Field(None, ge=5, le=100_000)
    hover_time_min: float | None = Field(None, ge=0.5, le=1000)  # from a full battery to an empty one
    reserve_percent: float = Field(25.0, ge=0, lt=100)
    top_airspeed_m_s: float = Field(10.6, ge=2, le=50)

    @model_validator(mode="after")
    def _one_source_of_power(self) -> Self:
        if self.hover_power_w is not None and self.hover_time_min is not None:
            raise ValueError("give hover_power_w or hover_time_min, not both")
        return self

    @property
    def hover_w(self) -> float:
        if self.hover_time_min is not None:
            return self.battery_wh * 60 / self.hover_time_min
        return self.hover_power_w or DEFAULT_HOVER_POWER_W

    @property
    def usable_wh(self) -> float:
        return self.battery_wh * (1 - self.reserve_percent / 100)


class FlightRules(Section):
    """How and in what air to fly."""

    altitude_m: float = Field(30.0, ge=2, le=1000)  # above the ground
    speed_m_s: float | None = Field(None, ge=0.5, le=50)  # the most to plan; None: navigation.speed_m_s
    clearance_m: float = Field(5.0, ge=0, le=500)
    terrain_tolerance_m: float = Field(5.0, ge=1, le=100)
    no_fly_margin_m: float = Field(10.0, ge=3, le=1000)
    max_items: int = Field(300, ge=6, le=30_000)
    wind_m_s: float = Field(0.0, ge=0, le=40)
    wind_from_deg: float = Field(0.0, ge=0, le=360)


_NORDIC = {
    "frequency_mhz": 2440.0,
    "max_power_dbm": 8.0,
    "amplifier_efficiency": 0.17,
    "circuit_power_mw": 12.0,
}
RADIO_PRESETS: dict[str, dict[str, float]] = {
    "wifi": {},
    "ble": _NORDIC | {"sensitivity_dbm": -95.0, "min_rate_kbps": 700.0, "max_rate_kbps": 700.0},
    "802.15.4": _NORDIC | {"sensitivity_dbm": -100.0, "min_rate_kbps": 125.0, "max_rate_kbps": 125.0},
    "lora": {
        "frequency_mhz": 868.0,
        "max_power_dbm": 14.0,
        "amplifier_efficiency": 0.25,
        "circuit_power_mw": 35.0,
        "sensitivity_dbm": -124.0,
        "min_rate_kbps": 5.47,
        "max_rate_kbps": 5.47,
        "duty_cycle_percent": 1.0,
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
    edge_margin_db: float = Field(1.5, ge=0, le=30)  # plans stay this far above the sensitivity

    @model_validator(mode="before")
    @classmethod
    def _fill_from_preset(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return RADIO_PRESETS.get(str(given.get("preset")), {}) | given

    @model_validator(mode="after")
    def _rates_agree(self) -> Self:
        if self.min_rate_kbps > self.max_rate_kbps:
            raise ValueError("min_rate_kbps is above max_rate_kbps; set both")
        if self.max_rate_kbps > 30 * self.bandwidth_khz:
            raise ValueError("max_rate_kbps is over 30 bits per hertz; raise bandwidth_khz")
        return self


class SensorDefaults(Section):
    """For sensors whose file does not say."""

    energy_j: float = Field(20.0, ge=0, le=1e9)
    data_mb: float = Field(20.0, ge=0, le=1e9)
    priority: float = Field(1.0, ge=0, le=1e9)
    height_m: float = Field(0.0, ge=0, le=1000)


class Paper(Section):
    """The paper's model (its Section 7.2)."""

    budget: float = Field(300.0, ge=0, le=1e9)
    turn_cost: float = Field(20.0, ge=0, le=1e9)
    speed_m_s: float = Field(7.0, ge=0.5, le=50)
    altitude_m: float = Field(5.0, ge=1, le=1000)
    range_m: float = Field(15.0, gt=0, le=1e5)
    max_power_mw: float = Field(330.0, gt=0, le=1e9)
    path_loss_exponent: float = Field(2.0, ge=1, le=6)
    ramp_m: float = Field(7.0, ge=0.1, le=1000)
    ramp_s: float = Field(3.0, ge=0.1, le=1000)
    energy_mj: float = Field(250.0, ge=0, le=1e12)


class Settings(Section):
    """All settings. Sections may be given as dictionaries.

    >>> Settings(method="hover", drone={"battery_wh": 80}).drone.usable_wh
    60.0
    """

    model: Model = "copter"
    method: Method = "joint"
    sorties: Annotated[int, Field(ge=1, le=MAX_SORTIES)] | Literal["auto"] = 1
    seed: int = Field(0, ge=0, lt=2**63)
    effort: float = Field(1.0, ge=0, le=10_000)
    time_limit_s: float | None = Field(None, gt=0)
    flight: FlightRules = FlightRules()
    drone: Drone = Drone()
    navigation: Navigation = Navigation()
    radio: Radio = Radio()
    sensors: SensorDefaults = SensorDefaults()
    paper: Paper = Paper()
    columns: dict[str, str] = {}  # a sensor property -> the file's name for it
