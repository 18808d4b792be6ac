"""Everything that a user can set, with its default and its limits. The names are those of the TOML file."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, ValidationError, model_validator

from dronetank.mission.settings.crew import Crew
from dronetank.mission.settings.drone import Drone
from dronetank.mission.settings.navigation import Navigation
from dronetank.mission.settings.problems import SettingsError, first_problem, place_of
from dronetank.mission.settings.radio import Radio
from dronetank.mission.settings.section import Section

__all__ = ["Crew", "Drone", "Navigation", "Radio", "Section", "Settings"]

Model = Literal["copter", "paper"]
Method = Literal["joint", "uav-fp", "exhaustive", "overfly", "hover"]

MAX_SORTIES = 1000
UNLIMITED_J = 1e9  # more than any sensor could spend; a number, so that sums and JSON work


class Conventions(NamedTuple):
    """What those who read a plan must know of its model."""

    is_real: bool  # bytes, watt-hours and a flight from take-off to landing; or the paper's units, sensor to sensor
    scored_early_s: float  # how long before its end a slot is scored
    altitude_m: float
    full_energy: float  # the battery, or the budget


class FlightRules(Section):
    """How and in what air to fly."""

    altitude_m: float = Field(30.0, ge=2, le=1000)  # above the ground; the highest, if there is a range
    lowest_altitude_m: float | None = Field(None, ge=2, le=1000)  # given, the search chooses heights
    speed_m_s: float | None = Field(None, ge=0.5, le=50)  # the most to plan; None: navigation.speed_m_s
    clearance_m: float = Field(5.0, ge=0, le=500)
    terrain_tolerance_m: float = Field(5.0, ge=1, le=100)
    no_fly_margin_m: float = Field(10.0, ge=3, le=1000)
    max_items: int = Field(300, ge=6, le=30_000)
    wind_m_s: float = Field(0.0, ge=0, le=40)
    wind_from_deg: float = Field(0.0, ge=0, le=360)
    wind_margin_m_s: float = Field(4.0, ge=0, le=40)  # untold wind, from any side, that leaves half the reserve
    max_distance_m: float | None = Field(None, ge=10, le=1e6)  # from the launch point

    @model_validator(mode="after")
    def _heights_agree(self) -> Self:
        if (self.lowest_altitude_m or 0) > self.altitude_m:
            raise ValueError("lowest_altitude_m is above altitude_m; set both")
        return self


class SensorDefaults(Section):
    """For sensors whose file does not say."""

    energy_j: float = Field(UNLIMITED_J, ge=0, le=UNLIMITED_J)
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
    crew: Crew = Crew()
    paper: Paper = Paper()
    columns: dict[str, str] = Field(default_factory=dict)  # a sensor property -> the file's name for it
    param_file: Path | None = Field(None, exclude=True)  # read when planning, since no file is opened here

    if not TYPE_CHECKING:  # checkers keep the signature that the fields give

        def __init__(self, /, **given):
            try:
                super().__init__(**given)
            except ValidationError as error:
                keys, problem = first_problem(error, Settings)
                raise SettingsError(f"{place_of(keys, Settings)}: {problem}") from None

        __init__.__pydantic_base_init__ = True  # so that reading a plan does not go through it

    @property
    def conventions(self) -> Conventions:
        if self.model == "paper":
            return Conventions(False, 0.0, self.paper.altitude_m, self.paper.budget)
        return Conventions(True, 0.5, self.flight.altitude_m, self.drone.battery_wh)

    @model_validator(mode="before")
    @classmethod
    def _take_param_file(cls, given: Any) -> Any:
        """The file has that key under [drone]."""
        drone = given.get("drone") if isinstance(given, dict) else None
        if not isinstance(drone, dict) or "param_file" not in drone:
            return given
        return given | {"param_file": drone["param_file"], "drone": {k: drone[k] for k in drone if k != "param_file"}}
