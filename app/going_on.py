"""`--after`: a plan that goes on from earlier ones inherits all that they knew."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from dronetank.adapters.fetching.record import read_record
from dronetank.adapters.geodata.terrain import read_terrain
from dronetank.adapters.geodata.zones import Areas
from dronetank.adapters.store.settings_file import given_keys, layered_settings
from dronetank.mission.errors import DroneTankError, InputError
from dronetank.mission.fetched import fullest
from dronetank.mission.flying.replay import what_is_left
from dronetank.mission.plan import Plan
from dronetank.mission.settings import UNLIMITED_J, SensorDefaults, Settings
from dronetank.mission.site import BYTES_PER_MB, Home, Site
from dronetank.mission.wording import some_of
from dronetank.planning import Sources, reach_m
from dronetank.replaying import plan_flown_in, replay_logs

_SAME_GROUND_M = 0.5


@dataclass(frozen=True)
class Earlier:
    """A plan and the logs of its flights."""

    plan: Plan
    source: Path  # as the user named it
    logs: list[Path]


def go_on(
    after: Sequence[Any],
    site: Site,
    settings: Settings | None,
    sources: Sources,
) -> tuple[Site, Settings, Sources]:
    """What to plan with. `after` is a plan's folder and its logs, or a list of such."""
    nested = not isinstance(after, str | Path) and not isinstance(after[0], str | Path)
    pairs = []
    for group in after if nested else [after]:
        if isinstance(group, str | Path) or len(group) < 2:
            raise InputError('after= takes a plan\'s folder and its logs: ("out", "out/a.tlog").')
        pairs += [(Path(group[0]), Path(log)) for log in group[1:]]
    flown = earlier_plans(pairs)
    given = settings or Settings()
    laid = layered_settings(given_keys(flown[-1].plan), [], given.model_dump(exclude_unset=True))
    if given.param_file:  # it is read later, and must then beat what was inherited
        laid = laid.model_copy(update={"param_file": given.param_file, "navigation": given.navigation})
    sources = replace(sources, crs=sources.crs or flown[-1].plan.inputs.crs)
    left = site_after(site, flown, laid.sensors)
    return left, laid, inherited(replace(sources, as_listed=site), laid, flown[-1], Path())


def earlier_plans(flights: Iterable[tuple[Path, Path]]) -> list[Earlier]:
    """From folders and logs, in the order in which they were planned."""
    found: list[Earlier] = []
    for source, log in flights:
        plan = plan_flown_in(log, source)[0]
        if same := next((earlier for earlier in found if earlier.plan == plan), None):
            same.logs.append(log)
        else:
            found.append(Earlier(plan, source, [log]))
    common = set.intersection(*({sensor.id for sensor in earlier.plan.sensors} for earlier in found))

    def age(earlier: Earlier) -> tuple[int, float, float]:
        """Of plans that do not say how many came before, each later one found less waiting."""
        sensors = [sensor for sensor in earlier.plan.sensors if sensor.id in common]
        waiting = sum(sensor.waiting or 0.0 for sensor in sensors)
        energy_j = sum(sensor.energy_j or 0.0 for sensor in sensors)
        return -earlier.plan.inputs.plans_before, waiting, energy_j

    return sorted(found, key=age, reverse=True)


def site_after(site: Site, flown: Sequence[Earlier], defaults: SensorDefaults) -> Site:
    """What those flights left, with a warning for each that fetched nothing real."""
    as_read = site
    for earlier in flown:
        if not {sensor.id for sensor in site.sensors} & {sensor.id for sensor in earlier.plan.sensors}:
            raise InputError(f"{earlier.source}: that plan has none of the sensors in {site.name}. Give the same site.")
        scores, names = replay_logs(earlier.plan, earlier.logs, None, None), ", ".join(log.name for log in earlier.logs)
        notes = []
        if scores.rehearsal or scores.simulated or scores.simulated_sensors:
            notes.append(
                f"--after {names}: a rehearsal in the simulator counts here as if it had fetched the data. "
                "The real sensors still hold it, so give the real flight's log before you fly this plan."
            )
        records = fullest(record for log in earlier.logs if (record := read_record(log)))
        site = replace(what_is_left(site, earlier.plan, scores, records), notes=(*site.notes, *notes))
    site = _with_new_amounts(site, as_read, flown)
    if all(sensor.data_mb == 0 for sensor in site.sensors):
        raise DroneTankError(
            f"{site.name}: the flights given with --after have emptied every sensor, so nothing is left to fetch. "
            "To fetch new data, plan without --after."
        )
    return _with_new_defaults(site, as_read, flown[-1].plan.settings.sensors, defaults)


def _with_new_amounts(left: Site, as_read: Site, flown: Sequence[Earlier]) -> Site:
    """A data_mb that was changed since the last plan is what that sensor holds now."""
    known = {one.id: (one, earlier.plan.inputs) for earlier in flown for one in earlier.plan.sensors}
    updated: dict[str, float] = {}
    in_doubt = []
    for sensor in as_read.sensors:
        if sensor.data_mb is None or sensor.id not in known:
            continue
        planned, inputs = known[sensor.id]
        if inputs.listed_mb is None:  # its `waiting` may be what a flight before it left
            if planned.waiting is not None and abs(sensor.data_mb * BYTES_PER_MB - planned.waiting) > 1:
                in_doubt.append(sensor.id)
        elif sensor.data_mb != inputs.listed_mb.get(sensor.id):
            updated[sensor.id] = sensor.data_mb
    notes = list(left.notes)
    if updated:
        notes.append(
            f"data_mb has changed for {some_of(list(updated))}, so it is taken as what is waiting "
            "now, whatever the earlier flights fetched."
        )
    if in_doubt:
        notes.append(
            f"data_mb is not used for {some_of(in_doubt)}: the earlier plan is too old to say "
            "whether it has changed. If it has, plan without --after."
        )
    sensors = (replace(one, data_mb=updated.get(one.id, one.data_mb)) for one in left.sensors)
    return replace(left, sensors=tuple(sensors), notes=tuple(notes))


def _with_new_defaults(left: Site, as_read: Site, before: SensorDefaults, now: SensorDefaults) -> Site:
    """Only a changed figure counts, so that the first plan's command can be repeated with --after."""
    sensors, notes = left.sensors, list(left.notes)
    if now.energy_j != before.energy_j:
        sensors = tuple(replace(s, energy_j=read.energy_j) for s, read in zip(sensors, as_read.sensors, strict=True))
        limit = f"{now.energy_j:g} J" if now.energy_j < UNLIMITED_J else "as much as it needs"
        notes.append(
            "--sensor-energy-j has changed, so the energy that the earlier flights used is not taken off. "
            f"Each sensor may spend its own energy_j, or {limit}."
        )
    if now.data_mb != before.data_mb:
        notes.append(
            f"--sensor-data-mb {now.data_mb:g} is used only for sensors that the earlier plan did not have. "
            "The others hold what the earlier flights left."
        )
    return replace(left, sensors=sensors, notes=tuple(notes))


def _found_again(files: Sequence[str], folders: Sequence[Path]) -> list[Path | None]:
    """Each where it was, or under its name in one of these folders."""
    places = [
        [Path(file), *(folder / file.replace("\\", "/").rpartition("/")[2] for folder in folders)] for file in files
    ]
    return [next((place for place in candidates if place.is_file()), None) for candidates in places]


def _terrain(earlier: Earlier, folders: Sequence[Path]) -> list[Path]:
    plan = earlier.plan
    names = plan.inputs.terrain_files or ([plan.terrain] if plan.terrain else [])
    found = _found_again(names, folders)
    remedy = "Without it the route could run into the ground. Give it again with --terrain."
    if None in found:
        raise InputError(f"{earlier.source}: its terrain {names[found.index(None)]} cannot be found. {remedy}")
    files = [file for file in found if file]
    if files:
        lat, lon, ground_m = np.array([(sensor.lat, sensor.lon, sensor.ground_m) for sensor in plan.sensors]).T
        if not (np.abs(read_terrain(*files).elevation_m(lat, lon) - ground_m) <= _SAME_GROUND_M).all():
            raise InputError(f"{earlier.source}: {files[0]} is not the terrain that it was planned on. {remedy}")
    return files


def _roads(earlier: Earlier, folders: Sequence[Path]) -> list[Path]:
    names = earlier.plan.inputs.road_files
    found = _found_again(names, folders)
    if None in found:
        lost = names[found.index(None)]
        raise InputError(f"{earlier.source}: its road {lost} cannot be found. Give it again with --road.")
    return [file for file in found if file]


def _zones(sources: Sources, settings: Settings, earlier: Earlier, folders: Sequence[Path]) -> Sources:
    """A plan holds only the zones that were in its reach, so their files are read again where they still are."""
    plan, inputs = earlier.plan, earlier.plan.inputs
    no_fly, keep_in = _found_again(inputs.no_fly_files, folders), _found_again(inputs.keep_in_files, folders)
    lost = [
        name
        for name, file in zip([*inputs.no_fly_files, *inputs.keep_in_files], no_fly + keep_in, strict=True)
        if not file
    ]
    goes_further = (
        reach_m(settings) > reach_m(plan.settings) + 1 or settings.flight.altitude_m > plan.settings.flight.altitude_m
    )
    if lost and (goes_further or sources.homes or sources.roads) and not sources.no_fly:
        raise InputError(
            f"{earlier.source}: its zones' file {lost[0]} cannot be found, and this flight could meet zones that the "
            "earlier one could not. Give the file again with --no-fly."
        )
    notes = [f"{lost[0]} cannot be found, so the zones are those stored in {earlier.source}."] if lost else []
    if sources.keep_in and plan.keep_in:
        notes.append(f"--keep-in replaces the area that {earlier.source} kept inside.")
    stored = Areas() if inputs.zones_from_files and not lost else Areas(plan.zones, plan.keep_in)
    return replace(
        sources,
        no_fly=list(dict.fromkeys([*filter(None, no_fly), *(Path(file).absolute() for file in sources.no_fly)])),
        keep_in=sources.keep_in or ([] if stored.keep_in else list(filter(None, keep_in))),
        allowed_zones=list(dict.fromkeys([*inputs.allowed_zones, *sources.allowed_zones])),
        known=replace(stored, notes=notes),
    )


def inherited(sources: Sources, settings: Settings, earlier: Earlier, sensors_folder: Path) -> Sources:
    """New no-fly zones and parameters add to the earlier ones. Homes, terrain and keep-in areas replace them."""
    plan, folder = earlier.plan, earlier.source if earlier.source.is_dir() else earlier.source.parent
    folders = [folder, folder.absolute().parent, sensors_folder, Path()]
    used = [record.into for log in earlier.logs if (record := read_record(log)) and record.into]
    roads = sources.roads or _roads(earlier, folders)
    flown_from = [] if roads else list(dict.fromkeys(sortie.home for sortie in plan.sorties))
    if plan.stops and not roads:  # not the pads, which are placed afresh round them
        flown_from = [Home(stop.lat, stop.lon, name=stop.name) for stop in plan.stops]
    return replace(
        _zones(sources, settings, earlier, folders),
        homes=sources.homes or plan.inputs.homes or flown_from,
        roads=roads,
        terrain=sources.terrain or _terrain(earlier, folders),
        parameters={**plan.inputs.parameters, **sources.parameters},
        data_folder=used[-1] if used else plan.inputs.data_folder,
        plans_before=plan.inputs.plans_before + 1,
    )
