"""The keys under [drone]."""

from typing import Literal, Self

from pydantic import Field, model_validator

from dronetank.mission.settings.section import Section

DEFAULT_HOVER_POWER_W = 390.95  # the hexacopter that the power curve was measured on

Chemistry = Literal["lipo", "lihv", "li-ion"]


class Drone(Section):
    """The aircraft, by what its pilot knows."""

    battery_wh: float = Field(100.0, gt=0, le=100_000)
    cells: int | None = Field(None, ge=1, le=32)  # in series; None: the worst that the voltage allows
    chemistry: Chemistry | None = None  # the same
    hover_power_w: float | None = Field(None, ge=5, le=100_000)
    hover_time_min: float | None = Field(None, ge=0.5, le=1000)  # from a full battery to an empty one
    reserve_percent: float = Field(25.0, ge=0, lt=100)
    top_airspeed_m_s: float = Field(10.6, ge=2, le=50)
    cruise_saving_percent: float = Field(0.0, ge=-30, le=40)  # how far the least power lies below hover
    # The rest is what `dronetank calibrate` measures. docs/models/power.md explains each.
    cruise_airspeed_m_s: float | None = Field(None, ge=1, le=40)  # where that saving is; None: 7.7
    fast_extra_percent: float | None = Field(None, ge=0, le=1000)  # above hover, at twice that airspeed
    fastest_flown_m_s: float | None = Field(None, ge=0, le=100)  # above this airspeed no saving is counted on
    climb_percent_per_m_s: float = Field(10.0, ge=0, le=100)  # of hover power; 10 lifts 2 kg at 50 % efficiency
    takeoff_extra_s: float = Field(0.0, ge=-3, le=60)  # longer than in ArduCopter SITL
    landing_extra_s: float = Field(0.0, ge=-2, le=120)

    @model_validator(mode="after")
    def _one_source_of_power(self) -> Self:
        if self.hover_power_w is not None and self.hover_time_min is not None:
            raise ValueError("give hover_power_w or hover_time_min, not both")
        return self

    @model_validator(mode="after")
    def _faster_costs_more(self) -> Self:
        if self.fast_extra_percent is not None and self.fast_extra_percent < -self.cruise_saving_percent:
            raise ValueError(
                f"flying fast cannot cost less than cruising: raise fast_extra_percent to "
                f"{-self.cruise_saving_percent:g} or more, or leave it out"
            )
        return self

    @property
    def hover_w(self) -> float:
        if self.hover_time_min is not None:
            return self.battery_wh * 60 / self.hover_time_min
        return self.hover_power_w or DEFAULT_HOVER_POWER_W

    @property
    def usable_wh(self) -> float:
        return self.battery_wh * (1 - self.reserve_percent / 100)
