"""A user's whole day: what one command knew, the next must not forget."""

import json
import shutil
from pathlib import Path

import geopandas
import numpy as np
import pytest
import rasterio
import shapely
import typer
from pyproj import Proj

import dronetank
from dronetank import InputError, load_plan
from dronetank.adapters.fetching.record import RecordWriter
from dronetank.cli import app
from dronetank.mission.fetched import Contact, Harvested
from support.audit import GEOD, audit, gap_to_zone_m, mission_path, mission_rows
from support.geofiles import feature, geojson_text
from support.invoke import run_command
from support.planning import no_forecast

PROJECT = Proj(proj="tmerc", lat_0=47, lon_0=8, ellps="WGS84")
pytestmark = pytest.mark.slow

QUICK = ("--effort", "0.03")


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line, *words):
    return run_command(*line.split(), *words)


def write_site(xy, data_mb=20):
    rows = [
        f"s{i},{lat:.7f},{lon:.7f},{data_mb},200" for i, (lon, lat) in enumerate(PROJECT(*p, inverse=True) for p in xy)
    ]
    Path("site.csv").write_text("\n".join(["id,lat,lon,data_mb,energy_j", *rows]))


def write_polygon(name, shape):
    ring = [PROJECT(x, y, inverse=True) for x, y in shape.exterior.coords]
    Path(name).write_text(geojson_text([feature("Polygon", [ring], name=name)]))
    return [(lat, lon) for lon, lat in ring]


def write_hill(x_m, y_m, height_m, width_m=130):
    """Returns the ground's height as a function of latitude and longitude."""

    def ground_m(lat, lon):
        x, y = PROJECT(lon, lat)
        return 400 + height_m * np.exp(-((x - x_m) ** 2 + (y - y_m) ** 2) / width_m**2)

    step, size = 0.0001, 400
    lon, lat = np.meshgrid(7.98 + step * (np.arange(size) + 0.5), 47.02 - step * (np.arange(size) + 0.5))
    grid = {"width": size, "height": size, "count": 1, "dtype": "float32", "crs": "EPSG:4326"}
    with rasterio.open("hill.tif", "w", transform=rasterio.Affine(step, 0, 7.98, 0, -step, 47.02), **grid) as file:
        file.write(ground_m(lat, lon).astype("float32"), 1)
    return ground_m


def fly_part(folder, share):
    """A rehearsal whose log breaks off."""
    run(f"fly {folder} --simulator built-in")
    log = Path(folder) / "flight.tlog"
    log.write_bytes(log.read_bytes()[: int(share * log.stat().st_size)])
    return ["--after", folder, log]


@pytest.mark.parametrize("seed", range(2))
def test_no_plan_of_a_chain_is_too_low_outside_its_limits_or_beyond_its_battery(seed):
    rng = np.random.default_rng(seed)
    heading = rng.uniform(0, 2 * np.pi)
    along, across = np.array([np.cos(heading), np.sin(heading)]), np.array([-np.sin(heading), np.cos(heading)])
    write_site([along * metres + across * rng.uniform(-60, 60) for metres in np.linspace(230, 700, 6)], data_mb=150)
    ground_m = write_hill(*(along * rng.uniform(250, 500)), rng.uniform(30, 70))
    zone = write_polygon("zone.geojson", shapely.Point(along * 120).buffer(rng.uniform(25, 60), quad_segs=2))
    field = shapely.LineString([-20 * along, 900 * along]).buffer(rng.uniform(110, 200), quad_segs=3)
    write_polygon("field.geojson", field)
    battery_wh, most_m, wind = round(rng.uniform(60, 90)), round(rng.uniform(450, 800)), (2, round(rng.uniform(0, 359)))
    flags = (
        f"--home 47,8 --terrain hill.tif --no-fly zone.geojson --keep-in field.geojson --max-distance {most_m} "
        f"--battery-wh {battery_wh} --wind {wind[0]},{wind[1]} --altitude 25"
    )
    after, waiting = [], []
    for step in range(3):
        folder = f"day{step}"
        with no_forecast():
            run(f"plan site.csv -o {folder}", *(after or [*flags.split(), *QUICK]))
        waiting.append(load_plan(folder).waiting)
        assert audit(Path(folder))["settings"]["drone"]["battery_wh"] == battery_wh
        rows = mission_rows(Path(folder), 1, 1)
        lat, lon, up_m = (path := mission_path(rows)).T
        assert (rows[0].x, rows[0].y, rows[-1].command, rows[-1].x, rows[-1].y) == (47, 8, 21, 47, 8)
        assert (up_m + ground_m(47, 8) - ground_m(lat, lon)).min() >= 25 - 5
        assert gap_to_zone_m(path, zone) >= 10
        assert field.contains(shapely.LineString(np.column_stack(PROJECT(lon, lat))))
        assert GEOD.inv(lon, lat, 0 * lon + 8, 0 * lat + 47)[2].max() <= most_m
        for untold in np.exp(1j * np.radians(range(0, 360, 45))) * 4:
            air = wind[0] * np.exp(1j * np.radians(wind[1])) + untold
            told = {"wind_m_s": abs(air), "wind_from_deg": np.degrees(np.angle(air)) % 360}
            estimate = dronetank.estimate(f"{folder}/mission.plan", dronetank.Settings(flight=told))
            assert estimate.energy_wh <= battery_wh * (1 - 0.25 / 2)
        if step < 2:
            after = [*fly_part(folder, rng.uniform(0.3, 0.6)), *after][: 6 if seed % 2 else 3]
    assert waiting[0] > waiting[1] > waiting[2]


@pytest.fixture
def flown():
    write_site([(100, 0), (450, 0)], data_mb=60)
    write_hill(250, 0, 40)
    write_polygon("zone.geojson", shapely.box(300, -20, 330, 20))
    run("plan site.csv -o out --home 47,8 --terrain hill.tif --no-fly zone.geojson --hover-time-min 15", *QUICK)
    return fly_part("out", 0.4)


def test_flags_go_on_top_of_what_is_inherited_and_a_rehearsal_is_named(flown):
    write_polygon("more.geojson", shapely.box(180, -20, 200, 20))
    run("plan site.csv -o rest --battery-wh 80 --no-fly more.geojson", *flown)
    plan = load_plan("rest")
    assert (plan.settings.drone.battery_wh, plan.settings.drone.hover_w) == (80, 400)
    assert ({zone.name for zone in plan.zones}, plan.terrain) == ({"zone.geojson", "more.geojson"}, "hill.tif")
    assert any("rehearsal" in warning for warning in plan.warnings)


def test_lost_or_changed_surroundings_are_refused_with_a_remedy_that_works(flown):
    shutil.move("hill.tif", "renamed.tif")
    with pytest.raises(InputError, match=r"hill\.tif cannot be found.*--terrain"):
        run("plan site.csv -o rest", *flown)
    write_hill(450, 0, 40)
    with pytest.raises(InputError, match="not the terrain that it was planned on"):
        run("plan site.csv -o rest", *flown)
    Path("zone.geojson").unlink()
    run("plan site.csv -o rest --terrain renamed.tif", *flown)
    assert load_plan("rest").zones == load_plan("out").zones
    with pytest.raises(InputError, match="could meet zones"):
        run("plan site.csv -o rest --terrain renamed.tif --battery-wh 200", *flown)


def test_a_flown_plan_stays_replayable_when_its_folder_is_planned_again(flown):
    before = json.loads(run("replay out out/flight.tlog --json").stdout)
    assert "is kept in" in run("plan site.csv -o out", *flown).stderr
    assert json.loads(run("replay out out/flight.tlog --json").stdout) == before
    assert load_plan("out").waiting == pytest.approx(load_plan("out/earlier/1").waiting - before["arrived"], rel=0.01)


def test_a_hill_blocks_the_signal():
    write_site([(180, 0), (0, 50)], data_mb=1)
    write_hill(95, 0, 120, width_m=30)
    run("plan site.csv -o out --home 47,8 --terrain hill.tif --max-distance 40", *QUICK, "--radio", "lora")
    behind, seen = sorted(load_plan("out").sensors, key=lambda sensor: sensor.id)
    assert (behind.data, seen.data > 0) == (0, True)


def test_every_repeated_flag_is_used_or_refused():
    for name, command in typer.main.get_command(app).commands.items():
        for option in command.params:
            if option.param_type_name == "option" and not option.is_flag and not option.multiple:
                with pytest.raises(InputError, match=f"{option.opts[0]} is given 2 times"):
                    run(name, option.opts[0], "1", option.opts[-1], "2")
    write_site([(100, 0)])
    Path("a.toml").write_text("[drone]\nbattery_wh = 70\nreserve_percent = 30")
    Path("b.toml").write_text("[drone]\nbattery_wh = 60")
    run("plan site.csv --config a.toml --config b.toml", *QUICK)
    assert (load_plan("out").settings.drone.battery_wh, load_plan("out").settings.drone.reserve_percent) == (60, 30)


def test_only_a_stated_energy_limits_a_sensor():
    Path("site.csv").write_text("id,lat,lon,data_mb\ncam,47.003,8,300")
    assert json.loads(run("plan site.csv --home 47,8 --json", *QUICK).stdout)["data"] > 299e6
    assert json.loads(run("plan site.csv --home 47,8 --json --sensor-energy-j 20", *QUICK).stdout)["data"] < 99e6


def test_the_hint_on_reach_names_a_launch_point_that_helps():
    write_site([(300, 0), (20_000, 0), (20_300, 0)])
    (hint,) = json.loads(run("plan site.csv --home 47,8 --json", *QUICK).stdout)["hints"]
    assert "s1, s2" in hint
    plan = json.loads(run("plan site.csv --home 47,8 --sorties auto --json", *QUICK, *hint[:-1].split()[-2:]).stdout)
    assert plan["data"] == pytest.approx(plan["waiting"])


def test_sensors_that_are_heard_from_home_take_turns_and_nobody_flies_about():
    write_site([(x, 300) for x in range(0, 1000, 100)], data_mb=0.002)
    run("plan site.csv --home 47,8 --radio lora")
    audit(Path("out"))
    plan = load_plan("out")
    assert plan.data == pytest.approx(plan.waiting)  # one after another, they would need 49 minutes
    assert plan.farthest_m < 1
    assert "heard from the launch point" in plan.hints[0]
    assert "4 min 53 s" in plan.hints[0]  # 2,000 bytes at 1 % of 5.47 kbit/s
    assert min(plan.sorties[0].schedule.power_mw) > 1


def test_a_notebook():
    write_site([(100, 0), (400, 0)])
    write_polygon("zone.geojson", shapely.box(200, -20, 230, 20))
    Path("copter.param").write_text("WPNAV_SPEED,600\nFENCE_ENABLE,1\nFENCE_TYPE,1\nFENCE_ALT_MAX,22\n")
    site, zones = dronetank.read_site("site.csv"), geopandas.read_file("zone.geojson").to_crs(3857)
    settings = dronetank.Settings(effort=0.03, drone={"param_file": "copter.param"})
    plan = dronetank.plan(site, settings, homes=(47, 8), no_fly=zones)
    assert (plan.settings.navigation.speed_m_s, plan.settings.flight.altitude_m, len(plan.zones)) == (6, 20, 1)
    assert len(repr(plan)) == len(str(plan)) < 300
    assert plan._repr_html_().count("<circle") == 3
    assert plan.sensors_frame().data.sum() == pytest.approx(plan.data)
    home = geopandas.GeoDataFrame(geometry=[shapely.Point(8, 47)], crs=4326)
    assert dronetank.plan(site, settings, homes=home, no_fly=[zones]).sorties[0].items == plan.sorties[0].items
    assert set(dir(dronetank)) >= {"plan", "estimate", "calibrate", "collect", "__version__"}
    assert run("--version").stdout.split() == ["dronetank", dronetank.__version__]


def test_the_next_plan_goes_by_the_bytes_links_and_folder_that_collect_recorded(flown):
    with RecordWriter(Path("out/flight.tlog"), Harvested(1, (), False, "/data/river"), print) as record:
        record.write(1, Contact(sensor="s0", start_s=20, end_s=30, bytes=5_000_000, done=True))
        record.write(2, Contact(sensor="s1", start_s=40, end_s=60, bytes=10_000_000, done=False, link_gain_db=-6))
    run("plan site.csv -o rest", *flown)
    plan = load_plan("rest")
    assert {s.id: (s.waiting, s.link_gain_db) for s in plan.sensors} == {"s0": (0, None), "s1": (50e6, -6)}
    assert plan.inputs.data_folder == "/data/river"
    audit(Path("rest"))


def test_a_day_that_emptied_every_sensor_is_told_so(flown):
    with RecordWriter(Path("out/flight.tlog"), Harvested(1, (), False, "/data/river"), print) as record:
        record.write(1, Contact(sensor="s0", start_s=20, end_s=30, bytes=5_000_000, done=True))
        record.write(2, Contact(sensor="s1", start_s=40, end_s=60, bytes=10_000_000, done=True))
    with pytest.raises(dronetank.DroneTankError, match=r"have emptied every sensor.*without --after"):
        run("plan site.csv -o rest", *flown)
    assert not Path("rest").exists()


def test_drained_sensors_are_named_and_a_new_energy_flag_revives_them():
    Path("site.csv").write_text("id,lat,lon,data_mb\ncam,47.002,8,100")
    run("plan site.csv --home 47,8 --sensor-energy-j 10", *QUICK)
    flown = fly_part("out", 1)
    with pytest.raises(dronetank.DroneTankError, match=r"\(cam\) have too little energy.*--sensor-energy-j"):
        run("plan site.csv -o rest --sensor-energy-j 10", *flown)
    run("plan site.csv -o rest --sensor-energy-j 200 --sensor-data-mb 5", *flown)
    plan = load_plan("rest")
    assert plan.data == pytest.approx(100e6 - load_plan("out").data, rel=0.02)
    assert all(any(flag in text for text in plan.warnings) for flag in ("--sensor-energy-j", "--sensor-data-mb"))


def test_a_range_of_heights_warns_of_wires_between_masts():
    Path("site.csv").write_text("id,lat,lon,height_m\nmast,47.002,8,35\nwell,47.004,8,0")
    run("plan site.csv --home 47,8 --altitude 15..45", *QUICK)
    plan = load_plan("out")
    assert min(point.alt_m for point in plan.sorties[0].waypoints) < 20
    assert any("(mast)" in warning and "--no-fly" in warning for warning in plan.warnings)
    assert any("RTL_ALT to 4500" in warning for warning in plan.warnings)  # a failsafe at 15 m would hit the mast
    with pytest.raises(InputError, match="lower height comes first"):
        run("plan site.csv --altitude 45..15")


def test_an_updated_amount_is_heeded_once_and_an_unchanged_one_never(flown):
    Path("site.csv").write_text(Path("site.csv").read_text().replace(",60,200\ns1", ",75,200\ns1"))
    run("plan site.csv -o rest", *flown)
    left = json.loads(run("replay out out/flight.tlog --json").stdout)["sensors"][1]
    waiting = {sensor.id: sensor.waiting for sensor in load_plan("rest").sensors}
    assert waiting == {"s0": 75e6, "s1": pytest.approx(60e6 - left["arrived"], abs=1)}
    run("plan site.csv -o last", *fly_part("rest", 0.5), *flown)
    scored = json.loads(run("replay rest rest/flight.tlog --json").stdout)
    assert load_plan("last").waiting == pytest.approx(sum(waiting.values()) - scored["arrived"], rel=0.01)
    assert not any("data_mb" in warning for warning in load_plan("last").warnings)
