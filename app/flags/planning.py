"""Turns the flags of `plan` and `run` into a written plan."""

from collections.abc import Callable
from pathlib import Path

from dronetank import terminal
from dronetank.adapters.project.folder import find_project
from dronetank.adapters.report.page import render_report
from dronetank.adapters.store.folder import write_plan
from dronetank.api import ask_vehicle
from dronetank.flags.kept import names_a_file
from dronetank.flags.plan_flags import PlanFlags
from dronetank.flags.request import Request, file_request
from dronetank.mission.errors import InputError
from dronetank.mission.plan import Plan
from dronetank.planning import plan_from


def plan_and_place(
    flags: PlanFlags,
    connect: str | None = None,
    sysid: int | None = None,
) -> tuple[Plan, Path]:
    """The plan and its folder. `connect` gives home, the parameters and the fence."""
    project = find_project()
    if project is None and flags.sensors is None:
        raise InputError(
            "Give the sensors' file, as in `dronetank plan sensors.csv`, or go to a project's folder.",
        )
    vehicle = None if connect is None else ask_vehicle(connect, sysid, needs_home=not flags.home)
    if vehicle is None and sysid is not None:
        terminal.note("--sysid has no effect without --connect.")
    with terminal.compile_notice():
        if flags.sensors is not None:
            request = file_request(flags.sensors, flags, vehicle)
            if project:
                terminal.note(
                    f"Warning: as SENSORS is given, nothing of {project.file} is used, not even its zones.",
                )
        else:
            from dronetank.flags.visit import visit_request

            assert project is not None
            request = visit_request(project, flags, vehicle, terminal.note)
        with terminal.progress_bar("Planning") as on_progress:
            plan = planned(request, on_progress)
        write_requested(plan, request, terminal.note)
    return plan, request.folder


def planned(request: Request, on_progress: Callable[[float], None] | None) -> Plan:
    plan = plan_from(request.site, request.settings, request.sources, on_progress)
    is_file = names_a_file("sensors", request.sensors)
    file = str(Path(request.sensors).absolute()) if is_file else request.sensors
    added = {
        "inputs": plan.inputs.model_copy(update={"sensors_file": file, "steer": request.steer}),
        "assumptions": [*plan.assumptions, *request.assumptions],
        "notes": [*request.notes, *plan.notes],
    }
    return plan.model_copy(update=added)


def write_requested(plan: Plan, request: Request, on_note: Callable[[str], None]) -> None:
    write_plan(plan, request.folder, {"report.html": render_report(plan)}, on_note)
    request.once_written()
