"""The keys under [navigation]."""

from typing import Literal, Self

from pydantic import Field, model_validator

from dronetank.mission.settings.section import Section

Firmware = Literal["4.5", "4.6", "4.7"]


def firmware_for(major: int, minor: int) -> Firmware:
    """The modelled firmware that is nearest to an ArduCopter version.

    >>> firmware_for(4, 3), firmware_for(4, 6), firmware_for(5, 0)
    ('4.5', '4.6', '4.7')
    """
    if (major, minor) < (4, 6):
        return "4.5"
    return "4.6" if (major, minor) == (4, 6) else "4.7"


class Navigation(Section):
    """The autopilot's limits, in metres and seconds. The defaults are ArduCopter's."""

    firmware: Firmware = "4.7"  # corners changed in 4.6, and the default input time in 4.7
    speed_m_s: float = Field(10.0, ge=0.2, le=50)
    speed_up_m_s: float = Field(2.5, ge=0.1, le=20)
    speed_down_m_s: float = Field(1.5, ge=0.1, le=20)
    accel_m_s2: float = Field(2.5, ge=0.1, le=20)
    accel_z_m_s2: float = Field(1.0, ge=0.1, le=20)
    accel_corner_m_s2: float = Field(0.0, ge=0, le=40)  # 0: twice accel_m_s2
    jerk_m_s3: float = Field(1.0, ge=0.1, le=50)
    input_time_s: float = Field(0.10, ge=0, le=2)  # 0.15 before 4.7
    radius_m: float = Field(2.0, ge=0.05, le=100)
    rtl_alt_m: float = Field(15.0, ge=0, le=3000)
    rtl_climb_min_m: float = Field(0.0, ge=0, le=3000)
    rtl_alt_final_m: float = Field(0.0, ge=0, le=3000)  # above 0, RTL ends in a hover
    rtl_speed_m_s: float = Field(0.0, ge=0, le=50)  # 0: speed_m_s
    rtl_loiter_s: float = Field(5.0, ge=0, le=600)
    land_speed_m_s: float = Field(0.5, ge=0.1, le=5)
    land_speed_high_m_s: float = Field(0.0, ge=0, le=20)  # 0: speed_down_m_s
    land_alt_low_m: float = Field(10.0, ge=0, le=100)
    pace_percent: float = Field(100.0, ge=80, le=100)  # no parameter: some vehicles fly every leg this much slower

    @model_validator(mode="after")
    def _defaults_of_older_firmware(self) -> Self:
        if self.firmware != "4.7" and "input_time_s" not in self.model_fields_set:
            vars(self)["input_time_s"] = 0.15  # it stays a default: a vehicle's own value may still replace it
        return self
