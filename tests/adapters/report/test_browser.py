"""The report in real Chromium, offline. Every test also fails on a console error or a request."""

import json
import re
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from dronetank import summaries
from dronetank.adapters.report.page import render_report
from dronetank.adapters.report.payload import TILE_SERVER
from dronetank.mission.plan import Schedule
from dronetank.mission.site import Home, Zone
from dronetank.mission.wording import amount
from support.invoke import run_command
from support.reports import flown, line_plan, poor_flight
from support.sample_plan import sample_plan

pytestmark = pytest.mark.slow
expect.set_options(timeout=60_000)  # ms; a busy machine must not fail a test

STORED = Path(__file__).parents[2] / "data" / "plans" / "version-2"
NAMES = "#sensor-table tbody th"
PHONE, DESKTOP = {"width": 360, "height": 640}, {"width": 1280, "height": 720}
PAPER = {"width": 703, "height": 1000}  # A4, inside its margins
# Whatever reaches beyond the window, or holds more than it shows. The map is meant to be panned.
CUT_OFF = """() => [...document.querySelectorAll("body *")].filter((node) => {
  if (node.closest("#map, select, .lane") || !node.checkVisibility()) return false;
  const box = node.getBoundingClientRect();
  const spills = node instanceof HTMLElement && node.clientWidth && node.scrollWidth > node.clientWidth + 1;
  return spills || box.left < 0 || box.right > document.documentElement.clientWidth;
}).map((node) => node.outerHTML.slice(0, 120))"""
SMALL_TARGETS = """() => [...document.querySelectorAll("button, a, select, summary, input, tbody tr[data-sensor]")]
  .filter((node) => node.checkVisibility())
  .map((node) => (node.closest("label, tr[data-sensor]") ?? node))
  .filter((node) => Math.min(node.offsetWidth, node.offsetHeight) < 44)
  .map((node) => node.outerHTML.slice(0, 120))"""
# For each name on the map: its sensor, and the sensor whose dot is nearest to any part of it.
NAMES_AND_DOTS = """() => [...document.querySelectorAll("#map .label")].map((label) => {
  const box = label.getBoundingClientRect();
  const gaps = [...document.querySelectorAll("#map .sensor")].map((dot) => {
    const { x, y, width } = dot.getBoundingClientRect();
    const [cx, cy] = [x + width / 2, y + width / 2];
    const gap = Math.hypot(Math.max(box.left - cx, 0, cx - box.right), Math.max(box.top - cy, 0, cy - box.bottom));
    return [gap, dot.getAttribute("class").match(/sensor-(\\d+)/)[1]];
  });
  return [label.firstChild.dataset.sensor, gaps.sort((a, b) => a[0] - b[0])[0][1]];
})"""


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

    def open_report(plan, replay=None, size=DESKTOP):
        """`plan` may also be the text of a page."""
        file.write_text(plan if isinstance(plan, str) else render_report(plan, replay), encoding="utf-8")
        page.set_viewport_size(size)
        page.goto(file.as_uri())
        return page

    yield open_report
    context.close()
    assert (problems, requests) == ([], [])


def words(locator):
    return [" ".join(text.split()) for text in locator.all_inner_texts()]


def as_card(page):
    page.evaluate("window.print = () => {}")
    page.locator("#print-card").click()
    page.emulate_media(media="print")
    return page.locator("#preflight")


def check_agreement(page, terminal, verdict):
    """The page, the card and the terminal say what --json does, word for word."""
    answers = [verdict[name] for name in ("safety", "data", "left")]
    headlines = [answer["headline"] for answer in answers]
    assert words(page.locator("#verdict .headline")) == headlines
    assert words(page.locator("#verdict .detail")) == [answer["detail"] for answer in answers]
    assert words(page.locator("#warnings li")) == verdict["safety"]["warnings"]
    card = as_card(page)
    page.set_viewport_size(PAPER)
    assert page.evaluate(CUT_OFF) == []
    assert words(card.locator(".headline:visible")) == headlines
    for text in (*headlines, *verdict["safety"]["warnings"]):
        assert text in terminal
        assert text in words(card)[0]
    for answer in answers[1:]:
        assert amount(answer["bytes"]) in answer["headline"]


@pytest.mark.parametrize("size", [PHONE, DESKTOP], ids=["phone", "desktop"])
@pytest.mark.parametrize("is_flown", [False, True], ids=["before", "after"])
@pytest.mark.parametrize("count", [5, 1000])
def test_the_verdict_is_on_the_first_screen_nothing_is_cut_off_and_all_agree(show, capsys, count, is_flown, size):
    warnings = ["FENCE_ALT_MAX is 20, so the vehicle will return at once. Raise it, or use --altitude 15."] * is_flown
    plan = line_plan(count, drones=1 if count == 5 else 3, warnings=warnings or ["The flight goes 130 m high."])
    replay = poor_flight(plan) if is_flown else None
    page = show(plan, replay, size)
    box = page.locator("#verdict").bounding_box()
    assert 0 <= box["y"] < box["y"] + box["height"] <= size["height"]
    for summary in page.locator("details:not([open]) summary").element_handles():
        summary.click()
    expect(page.locator("#profiles svg")).to_have_count(3)
    assert page.evaluate(CUT_OFF) == []
    if size == PHONE:
        assert page.evaluate(SMALL_TARGETS) == []
    if replay:
        summaries.show_replay(plan, replay)
        result = summaries.replay_json(plan, replay)
        by_id = {sensor["id"]: sensor["left"] for sensor in result["sensors"]}
        lefts = words(page.locator("#sensor-table td:nth-child(4)"))
        for name, left in zip(words(page.locator(NAMES)), lefts, strict=True):
            assert left.removeprefix("about ") == (amount(by_id[name]) if by_id[name] else "none")
    else:
        summaries.show_plan(plan, Path("out"))
        result = summaries.plan_json(plan)
    check_agreement(page, capsys.readouterr().out, result["verdict"])


def test_the_command_and_its_page_agree_on_a_recorded_flight_whose_record_ends_early(show, tmp_path):
    out = shutil.copytree(STORED, tmp_path / "out")
    record = out / "collect.contacts.jsonl"
    record.write_text("".join(record.read_text().splitlines(keepends=True)[:-6]))
    terminal = run_command("replay", out).stdout
    result = json.loads(run_command("replay", out, "--json").stdout)
    assert all(sensor["left"] > 0 for sensor in result["sensors"])
    assert "By the clock" not in terminal
    check_agreement(show((out / "report.html").read_text(encoding="utf-8")), terminal, result["verdict"])


def test_on_a_phone_names_stand_by_their_own_dots_and_a_near_tap_chooses(show):
    page = show(line_plan(8, name="Gauge {}"), size=PHONE)
    pairs = page.evaluate(NAMES_AND_DOTS)
    assert len(pairs) >= 3
    assert all(own == nearest for own, nearest in pairs)
    page.locator("#map").scroll_into_view_if_needed()
    dot = page.locator("#map .sensor-7").bounding_box()
    page.mouse.click(dot["x"] + dot["width"] / 2 + 15, dot["y"] + dot["height"] / 2 - 15)
    expect(page.locator("#about-sensor")).to_have_text("Gauge 8: 20.0 MB planned, nothing left.")
    expect(page.locator("#tank-name")).to_have_text("Gauge 8")


def test_the_slider_says_whether_it_shows_the_plan_or_the_flight(show):
    plan = line_plan(6, name="s{}", each=3)
    page = show(plan, flown(plan, [], sorties=[1]))
    page.locator("#time").fill("9")
    expect(page.locator("#player p")).to_contain_text(re.compile("flown 9 s .* No contacts were recorded"))
    page.select_option("#sortie", label="Sortie 2")
    expect(page.locator("#mission-file")).to_have_text("mission-2.plan")
    page.locator("#time").fill("10")
    there, sensor = page.locator("#map .drone").bounding_box(), page.locator("#map .sensor-3").bounding_box()
    assert there["x"] + there["width"] / 2 == pytest.approx(sensor["x"] + sensor["width"] / 2, abs=2)
    page.locator("#time").fill("9")
    expect(page.locator("#player p")).to_contain_text(re.compile("planned 9 s .* Due to send: s4"))
    page.click("#play")
    expect(page.locator("#clock")).not_to_have_text("9 s")


def test_the_table_puts_the_fullest_first_and_planned_never_looks_like_measured(show):
    plan = line_plan(name="s{}")
    page = show(plan, poor_flight(plan))
    expect(page.locator(NAMES)).to_have_text(["s4", "s5", "s2", "s3", "s1"])
    look = "cell => ['color', 'fontStyle', 'fontWeight'].map((name) => getComputedStyle(cell)[name])"
    planned, measured = (page.locator("#sensor-table td").nth(k).evaluate(look) for k in (0, 1))
    assert all(ours != theirs for ours, theirs in zip(planned, measured, strict=True))
    page.get_by_role("button", name="On disk").click()
    expect(page.locator(NAMES).first).to_have_text("s1")
    page.fill("#filter", "WEAK")
    page.get_by_role("button", name="s3").click()
    expect(page.locator("#about-sensor")).to_contain_text("8.00 MB on disk, about 12.0 MB left. Link weaker")
    expect(page.locator("#about-sensor")).to_be_in_viewport()


def test_users_text_stays_text(show):
    text = "</script><!--<b class=mine>=1+1 [red] {{7*7}} `<b class=mine>` --x<b class=mine>"
    plan = line_plan(4, name=text.replace("{", "{{").replace("}", "}}") + "{}", each=2)
    sorties = [s.model_copy(update={"home": Home(47, 8, name=text), "failsafe_crosses": [text]}) for s in plan.sorties]
    changes = {"name": text, "terrain": text, "sorties": sorties, "zones": [Zone(text, plan.zones[0].corners)]}
    plan = plan.model_copy(update=changes | {key: [text] for key in ("warnings", "hints", "assumptions")})
    page = show(plan, flown(plan, [], notes=[text]))
    expect(page.locator("h1")).to_have_text(text)
    expect(page.locator("#tank-name")).to_have_text(text + "1")
    for part, start in ((".sensor", text), (".home", "Launch point"), ("path[stroke='#b3261e']", "No-fly")):
        page.locator(f"#map {part}").first.dispatch_event("mouseover")
        expect(page.locator(".leaflet-tooltip", has_text=start).last).to_contain_text(text)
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
    page = show(plan, flown(plan, sorties=[2]), PHONE)
    assert page.evaluate(CUT_OFF) == []
    expect(page.locator("#map .leaflet-control-scale")).to_have_text(re.compile(r"^[235]0 m$"))


def test_a_large_site_is_paged_on_screen_and_whole_on_paper(show):
    page = show(line_plan(60, name="s{}"))
    page.click("#next")
    expect(page.locator(NAMES)).to_have_text([f"s{k}" for k in range(26, 51)])
    for event, rows in (("beforeprint", 60), ("afterprint", 25)):
        page.evaluate("name => dispatchEvent(new Event(name))", event)
        expect(page.locator(NAMES)).to_have_count(rows)


@pytest.mark.parametrize(("sorties", "findings"), [(9, 2), (2, 12)])
def test_the_card_has_each_sortie_with_its_file_and_launch_point_on_one_page(show, sorties, findings):
    warnings = [f"Finding {number}. " + "A setting will end the flight early. " * 5 for number in range(findings)]
    plan = line_plan(3 * sorties, each=3, drones=3, warnings=warnings)
    page = show(plan)
    (text,) = words(as_card(page))
    for number, sortie in enumerate(plan.sorties, 1):
        assert f"mission-{number}.plan {sortie.home.name}" in text
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="Letter"))) == 1
