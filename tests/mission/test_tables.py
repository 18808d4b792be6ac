import pytest

from dronetank.mission.frame import LocalFrame
from dronetank.mission.plan import Schedule
from support.sample_plan import sample_plan


@pytest.mark.parametrize(("model", "east_m"), [("copter", [25, 95]), ("paper", [30, 100])])
@pytest.mark.parametrize("lon", [8.0, 179.9995])
def test_each_slot_stands_where_its_model_samples_it(model, east_m, lon):
    slots = sample_plan(model=model, lon=lon).schedule_frame()
    assert slots.crs == "EPSG:4326"
    assert slots["time_s"].tolist() == [2, 9]
    assert LocalFrame(47, lon).to_xy(slots.geometry.y, slots.geometry.x)[:, 0] == pytest.approx(east_m)


def test_the_route_has_the_waypoints_of_all_sorties():
    plan = sample_plan(sorties=2)
    route = plan.route_frame()
    assert route["sortie"].tolist() == [1, 2]
    assert route.geometry.x.tolist() == [plan.sensors[0].lon] * 2


def test_an_empty_schedule_keeps_its_columns():
    plan = sample_plan()
    idle = plan.sorties[0].model_copy(update={"schedule": Schedule(**dict.fromkeys(Schedule.model_fields, ()))})
    slots = plan.model_copy(update={"sorties": [idle]}).schedule_frame()
    assert slots.empty
    assert list(slots.columns) == list(plan.schedule_frame().columns)
