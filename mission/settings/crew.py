"""The keys under [crew]."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from dronetank.mission.settings.section import Section

MOST_DRONES = 8  # planning takes longer with each, and one vehicle carries no more pilots


class Crew(Section):
    """The people, their vehicle and their drones. All drones are of one kind."""

    drones: int = Field(1, ge=1, le=MOST_DRONES)  # that may be up at once
    day_hours: float | None = Field(None, ge=0.1, le=24)  # None: one day, however long
    drive_km_h: float = Field(40.0, ge=1, le=130)
    setup_min: float = Field(5.0, ge=0, le=240)  # at each stop, packing up included
    change_min: float = Field(2.0, ge=0, le=120)  # from a landing to the next take-off
    packs: int | None = Field(None, ge=1, le=1000)  # for each drone; None: enough
    charge_min: float = Field(60.0, ge=1, le=1440)  # from empty to full; each drone has a charger
    stay_together: bool = False  # True: no pilot is set down at a stop and fetched later
    pads_within_m: float = Field(120.0, ge=0, le=500)  # of a launch point; 0: place no pads
    shared_channel: bool = True  # False: each drone's sensors are on a channel of their own
    system_ids: tuple[Annotated[int, Field(ge=1, le=253)], ...] = ()  # by default 1, 2, 3 ...

    @model_validator(mode="after")
    def _ids_differ(self) -> Self:
        if len(set(self.system_ids)) < len(self.system_ids):
            raise ValueError("two drones have the same id in system_ids; give each its own")
        return self

    def system_id(self, drone: int) -> int:
        """The MAVLink system id of a drone, counted from 1."""
        return self.system_ids[drone - 1] if drone <= len(self.system_ids) else drone
