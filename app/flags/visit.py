"""Plans a project's visit, or the rest of it: dronetank.toml, then the flags given for that day."""

import os
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from dronetank import merging
from dronetank.adapters.fetching.record import plan_digest
from dronetank.adapters.files import write_atomically
from dronetank.adapters.project.folder import VISIT_FILE, ProjectFolder, planned_s
from dronetank.adapters.project.records import landed_sorties
from dronetank.adapters.store.history import earlier_plans
from dronetank.adapters.store.plan_file import PLAN_FILE, load_plan
from dronetank.adapters.store.settings_file import layered_keys
from dronetank.flags.chosen import Chosen, read_chosen, season_of
from dronetank.flags.kept import as_typed, combined, flags_of, keys_of
from dronetank.flags.plan_flags import PlanFlags
from dronetank.flags.request import Request, parse_date, sources_from
from dronetank.flags.settings import laid_over, parameters_from
from dronetank.mission.checks.vehicle import VehicleState
from dronetank.mission.errors import DroneTankError, InputError
from dronetank.mission.plan import Record
from dronetank.mission.season.urgency import Wanted, usual_gap_days, wanted
from dronetank.mission.settings import Settings
from dronetank.mission.site import Site
from dronetank.mission.wording import some_of
from dronetank.season import Season

_BRIEF_S = 2.0  # of a silent sensor's best rate: enough to bring the drone near it
_BYTES_PER_KBIT = 125
_NOT_SENT = "The drone needs this plan. Give it to its copy with `dronetank merge COPY --send`."


class _Visit(Record):
    """The format of visit.json."""

    planned_s: float = 0.0
    flags: tuple[
        dict[str, Any],
        ...,
    ] = ()  # of each `plan` for this day, with paths from the project's root
    vehicle: VehicleState | None = None  # as --connect found it
    flown_before: int = 0  # batteries, when --sorties was last given


def visit_request(
    project: ProjectFolder,
    flags: PlanFlags,
    vehicle: VehicleState | None,
    on_note: Callable[[str], None],
) -> Request:
    if flags.after:
        raise InputError(
            "--after is not needed in a project, whose plans go on from its records. "
            f"To take in a flight from elsewhere, run `dronetank merge {flags.after[0]}` first.",
        )
    asked_on = parse_date(flags.on)
    chosen = read_chosen(project)
    drones, unreached = merging.hear_from_drones(project, on_note)
    season = season_of(project, chosen, asked_on)
    folder = project.visit(season.on)
    begun_in = folder
    if season.flights_today and not folder.is_dir() and project.visits():
        begun_in = project.current_visit()  # it was planned the day before

    before = _read_visit(begun_in)
    given = keys_of(flags, lambda path: _from_root(path, project))
    visit = _continued(before, given, vehicle, project, season.flights_today)
    vehicle = vehicle or before.vehicle
    layers = [flags_of(keys, project.root, f"{begun_in / VISIT_FILE}: ") for keys in visit.flags]
    today = _for_today(chosen, layers, vehicle)
    if _what_a_season_needs(today) != _what_a_season_needs(chosen):
        season = season_of(project, today, season.on)

    flown = season.flights_today - visit.flown_before
    settings, notes = _with_batteries_left(today.settings, flown)
    site, assumptions, reasons = _wanted(season, settings, project.choices.season.visit_every_days)
    notes += [*_on_calibration(project, chosen), *_on_flags(project, begun_in, before, given)]
    notes += reasons if project.choices.drones else [*reasons, _NOT_SENT]
    warnings = [*_on_drones_still_out(begun_in), *unreached, *season.warnings]

    def once_written() -> None:
        if flags.output is None:
            season.remember(project)
            write_atomically(folder / VISIT_FILE, visit.model_dump_json())
            merging.send_to_drones(project, drones, on_note)

    return Request(
        replace(_less_energy(site, season, begun_in), notes=tuple(warnings)),
        settings,
        replace(sources_from(today.flags, vehicle, today.parameters), as_listed=season.site),
        flags.output or folder,
        chosen.sensors,
        steer=project.choices.fetching.steer and not today.flags.no_steer,
        assumptions=assumptions,
        notes=[*season.notes, *notes],
        once_written=once_written,
    )


def _continued(
    before: _Visit,
    given: dict[str, Any],
    vehicle: VehicleState | None,
    project: ProjectFolder,
    flown: int,
) -> _Visit:
    """It becomes the one planned last, even if this computer's clock is behind another's."""
    last_s = max(map(planned_s, project.visits()), default=0.0)
    return _Visit(
        planned_s=max(time.time(), last_s + 1),
        flags=(*(keys for keys in before.flags if keys != given), *filter(None, [given])),
        vehicle=replace(vehicle, battery_v=None, armed=False) if vehicle else before.vehicle,
        flown_before=flown if "sorties" in given else before.flown_before,
    )


def _what_a_season_needs(chosen: Chosen) -> object:
    settings = chosen.settings
    return settings.columns, settings.sensors.data_mb, settings.radio, chosen.flags.crs


def _wanted(season: Season, settings: Settings, gap_days: int | None) -> Wanted:
    asked = wanted(
        season.ledger,
        season.on,
        listed=len(season.site.sensors),
        gap_days=gap_days or usual_gap_days(season.ledger, season.on),
        default_priority=settings.sensors.priority,
        brief_bytes=_BRIEF_S * _BYTES_PER_KBIT * settings.radio.max_rate_kbps,
    )
    if not any(sensor.data_mb for sensor in asked.site.sensors):
        raise DroneTankError(
            f"Nothing is waiting on {season.on}: every sensor is empty. To plan a later visit, give --on DATE.",
        )
    return asked


def _read_visit(folder: Path) -> _Visit:
    file = folder / VISIT_FILE
    try:
        return _Visit.model_validate_json(file.read_bytes()) if file.is_file() else _Visit()
    except (OSError, ValidationError) as error:
        raise InputError(
            f"{file}: cannot be read. Delete it, and give that day's flags again.",
        ) from error


def _from_root(path: Path, project: ProjectFolder) -> str:
    """A file outside the project would be lost by a relative path once the project moves."""
    inside = path.resolve().is_relative_to(project.root.resolve())
    return Path(
        os.path.relpath(path.resolve(), project.root.resolve()) if inside else path.absolute(),
    ).as_posix()


def _for_today(chosen: Chosen, layers: list[PlanFlags], vehicle: VehicleState | None) -> Chosen:
    """A vehicle beats the project's home and parameters, and the day's flags beat all."""
    parameters = parameters_from(combined(layers), vehicle.parameters if vehicle else None)
    keys = chosen.keys
    for flags in layers[:-1]:
        keys = laid_over(keys, flags)[1]
    settings, keys = laid_over(keys, layers[-1] if layers else PlanFlags(), parameters)
    if not settings.conventions.is_real:
        raise InputError(
            "The paper's model has no bytes, so it cannot plan a project's visit. Give SENSORS.",
        )
    own = replace(chosen.flags, home=None) if vehicle and vehicle.home else chosen.flags
    parameters = {**(chosen.parameters or {}), **(parameters or {})}
    return Chosen(chosen.sensors, combined([own, *layers]), settings, keys, parameters)


def _with_batteries_left(settings: Settings, flown: int) -> tuple[Settings, list[str]]:
    """With no number given, the planner's own default holds."""
    if flown <= 0 or settings.sorties == "auto" or "sorties" not in settings.model_fields_set:
        return settings, []
    left = settings.sorties - flown
    said = f"the {left} left" if left > 0 else "one more"
    note = f"Batteries flown today: {flown} of {settings.sorties}. "
    note += f"This plan is for {said}; --sorties N plans N."
    return settings.model_copy(update={"sorties": max(1, left)}), [note]


def _on_flags(
    project: ProjectFolder,
    folder: Path,
    before: _Visit,
    given: dict[str, Any],
) -> list[str]:
    """Which flags are carried over from an earlier `plan`, and which are not."""

    def typed(visit: _Visit) -> str:
        keys = {name: one[name] for one in visit.flags for name in one if name not in given}
        return " ".join(filter(None, [as_typed(keys), "--connect" if visit.vehicle else ""]))

    if flags := typed(before):
        return [
            f"As given before for this day: {flags}. To drop that, delete {folder / VISIT_FILE}.",
        ]
    visits = project.visits()
    if visits and folder not in visits and (flags := typed(_read_visit(visits[0]))):
        return [
            f"Given only for {visits[0].name}, and not used now: {flags}. Lasting flags go in dronetank.toml.",
        ]
    return []


def _on_drones_still_out(visit: Path) -> list[str]:
    """A new plan keeps its own drones apart, but not from those that fly the one before."""
    landed = landed_sorties(visit)
    if not landed:
        return []
    for folder in (visit, *earlier_plans(visit)):
        if not (folder / PLAN_FILE).is_file():
            continue
        plan = load_plan(folder)
        flown = landed.get(plan_digest(plan), set())
        numbered = enumerate(plan.sorties, 1)
        out = [f"{n} (drone {one.drone})" for n, one in numbered if n not in flown]
        if flown and out and plan.drones > 1:
            return [
                f"Of this day's earlier plan, no landing is recorded for sortie {some_of(out)}. "
                "This plan is NOT kept apart from that one: fly it only once every drone is down, "
                "and then fly no more of the earlier plan.",
            ]
    return []


def _on_calibration(project: ProjectFolder, chosen: Chosen) -> list[str]:
    """A first guess under [plan] would hide what `calibrate` measured later."""
    flags = chosen.flags
    guessed = "hover-time-min" if flags.hover_time_min else "hover-power-w"
    measured = "hover_power_w" in layered_keys({}, flags.config or []).get("drone", {})
    if measured and (flags.hover_time_min or flags.hover_power_w):
        return [
            f"{guessed} in {project.file} overrules the power in its config file. Remove it to use that.",
        ]
    return []


def _less_energy(site: Site, season: Season, folder: Path) -> Site:
    """A sensor's energy is for one day. A byte is taken to have cost what the last plan's did."""
    fetched = season.fetched_today
    if not fetched or not (folder / PLAN_FILE).is_file():
        return site
    plan = load_plan(folder)
    limited = [one for one in plan.sensors if one.has_energy_limit and one.data]
    costs = {one.id: one.spent_j / one.data for one in limited}
    sensors = []
    for sensor in site.sensors:
        if sensor.id in costs:
            full_j = plan.settings.sensors.energy_j if sensor.energy_j is None else sensor.energy_j
            sensor = replace(
                sensor,
                energy_j=max(0.0, full_j - costs[sensor.id] * fetched.get(sensor.id, 0.0)),
            )
        sensors.append(sensor)
    return replace(site, sensors=tuple(sensors))
