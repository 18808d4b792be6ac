"""The report in real Chromium, offline. Every test also fails on a console error or a request."""

import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from dronetank.adapters.report.page import render_report
from dronetank.adapters.report.payload import TILE_SERVER
from dronetank.mission.plan import Schedule
from dronetank.mission.site import Home, Zone
from support.reports import plan_with_shortfalls, sample_replay
from support.sample_plan import sample_plan

NAMES = "#sensor-table tbody th"


@pytest.fixture(scope="module")
def browser():
    found = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    path = next(filter(None, found), None) or pytest.skip("no Chromium on PATH")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path)
        yield chromium
        chromium.close()


@pytest.fixture
def requests():
    """What the page asked for. None of it leaves the browser."""
    return []


@pytest.fixture
def show(browser, tmp_path, requests):
    context, problems = browser.new_context(offline=True), []
    blank = {"content_type": "image/svg+xml", "body": '<svg xmlns="http://www.w3.org/2000/svg"/>'}
    context.route(re.compile("^http"), lambda route: route.fulfill(**blank))
    page, file = context.new_page(), tmp_path / "report.html"
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", problems.append)
    page.on("request", lambda request: request.url == file.as_uri() or requests.append(request.url))

    def open_report(plan, replay=None, width=1200):
        file.write_text(render_report(plan, replay), encoding="utf-8")
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(file.as_uri())
        return page

    yield open_report
    context.close()
    assert (problems, requests) == ([], [])


def test_the_slider_moves_the_drone_and_shows_who_is_sending(show):
    page = show(sample_plan())
    drone = page.locator("#map .drone")
    start = drone.bounding_box()
    page.locator("#time").fill("2")
    expect(page.locator("#sending")).to_have_text("well sends at 20 mW from 75 m")
    page.locator("#time").fill("3")
    expect(page.locator("#sending")).to_have_text("No sensor is sending")
    page.locator("#time").fill("10")
    expect(page.locator("#vitals")).to_contain_text("30 m up")
    there, sensor = drone.bounding_box(), page.locator("#map .sensor").bounding_box()
    assert there["x"] > start["x"] + 100
    assert there["x"] + there["width"] / 2 == pytest.approx(sensor["x"] + sensor["width"] / 2, abs=2)
    page.click("#play")
    expect(page.locator("#clock")).not_to_have_text("10 s")


def test_the_table_sorts_filters_and_chooses_the_tank(show):
    page = show(plan_with_shortfalls())
    expect(page.locator(NAMES)).to_have_text(["s1", "s2", "s10"])
    expect(page.locator("#tank .water")).to_have_count(2)
    for order in (["s2", "s1", "s10"], ["s10", "s1", "s2"]):
        page.get_by_role("button", name="Waiting").click()
        expect(page.locator(NAMES)).to_have_text(order)
    page.fill("#filter", "REACH")
    expect(page.locator(NAMES)).to_have_text(["s1", "s2"])
    page.get_by_role("button", name="s2").click()
    expect(page.locator("#tank-figure")).to_contain_text("Water tank of s2 it sends nothing")


def test_the_map_has_its_furniture_and_each_sortie_its_flown_track(show):
    plan = sample_plan(sorties=2)
    page = show(plan, sample_replay(plan))
    for part in (".leaflet-control-scale", ".north", ".home", ".hold", ".sensor"):
        expect(page.locator(f"#map {part}")).to_be_visible()
    expect(page.locator("#map .flown")).to_have_attribute("d", "M0 0")
    page.select_option("#sortie", label="Sortie 2")
    expect(page.locator("#map .flown")).to_have_attribute("d", re.compile("L"))
    expect(page.locator("#time")).to_have_attribute("max", "22")
    expect(page.locator("#profiles .recorded")).to_have_count(2)


def test_users_text_stays_text(show):
    text = "</script><!--<b class=mine>=1+1 [red] {{7*7}}"
    plan = plan_with_shortfalls((text, "<b class=mine>"))
    sortie = plan.sorties[0].model_copy(update={"home": Home(47, 8, name=text), "failsafe_crosses": [text]})
    changes = {
        "name": text,
        "terrain": text,
        "sorties": [sortie],
        "zones": [Zone(text, plan.zones[0].corners)],
    }
    plan = plan.model_copy(update=changes | {key: [text] for key in ("warnings", "hints", "assumptions")})
    page = show(plan, sample_replay(plan, notes=[text]))
    expect(page.locator("h1")).to_have_text(text)
    expect(page.locator("#tank-name")).to_have_text(text)
    page.locator("#time").fill("2")
    for part, words in ((".sensor", text), (".home", "Launch point"), ("path[stroke='#b3261e']", "No-fly")):
        page.locator(f"#map {part}").first.dispatch_event("mouseover")
        expect(page.locator(".leaflet-tooltip", has_text=words).last).to_contain_text(text)
    expect(page.locator(".mine")).to_have_count(0)


def test_tiles_are_asked_for_only_once_turned_on(show, requests):
    page = show(sample_plan())
    assert requests == []
    page.check("#tiles")
    page.wait_for_load_state("networkidle")
    expect(page.locator(".leaflet-tile:not(.leaflet-tile-loaded)")).to_have_count(0)
    assert requests
    assert all(url.startswith(TILE_SERVER) for url in requests)
    requests.clear()


@pytest.mark.parametrize(
    "options", [{"model": "paper"}, {"lat": -90.0}, {"lon": 179.9995}], ids=["paper", "pole", "date line"]
)
def test_odd_plans_fit_a_phone(show, options):
    plan = sample_plan(sensor_id="a_very_long_name_" * 8, sorties=2, **options)
    idle = plan.sorties[0].model_copy(update={"schedule": Schedule(**{k: [] for k in Schedule.model_fields})})
    plan = plan.model_copy(update={"sorties": [idle, plan.sorties[1]], "name": plan.sensors[0].id})
    page = show(plan, sample_replay(plan), width=360)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    expect(page.locator("#map .leaflet-control-scale")).to_have_text(re.compile(r"^[235]0 m$"))


def test_a_large_site_is_paged_on_screen_and_whole_on_paper(show):
    page = show(plan_with_shortfalls([f"s{k}" for k in range(1, 1601)]))
    page.click("#next")
    expect(page.locator(NAMES)).to_have_text([f"s{k}" for k in range(26, 51)])
    for event, rows in (("beforeprint", 1600), ("afterprint", 25)):
        page.evaluate("name => dispatchEvent(new Event(name))", event)
        expect(page.locator(NAMES)).to_have_count(rows)


@pytest.mark.parametrize("findings", [0, 9, 25])
def test_the_pre_flight_card_prints_on_one_page(show, findings):
    warnings = [f"Finding {number}. " + "A setting will end the flight early. " * 5 for number in range(findings)]
    page = show(sample_plan(sorties=30).model_copy(update={"warnings": warnings}))
    expect(page.locator("#preflight")).to_contain_text("100 Wh")
    page.evaluate("window.print = () => {}")
    page.locator("#print-card").click()
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="Letter"))) == 1


@pytest.mark.parametrize("width", [360, 1200])
def test_no_sortie_is_hidden(show, width):
    page = show(sample_plan(sorties=30), width=width)
    hidden = "box => [box.scrollHeight - box.clientHeight, box.scrollWidth - box.clientWidth]"
    assert page.locator("#sorties .scroll").evaluate(hidden) == [0, 0]
