"""status.html in real Chromium, offline."""

import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from dronetank import Project
from support.invoke import run_command
from support.seasons import contact, day, write_record, write_sensors

pytestmark = pytest.mark.slow

ODD = "=<img src=x onerror=alert(1)></script>" + "long" * 12


def test_it_fits_a_phone_and_a_desktop_and_agrees_with_the_terminal(tmp_path, monkeypatch):
    found = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    chromium = next(filter(None, found), None) or pytest.skip("no Chromium on PATH")
    monkeypatch.chdir(tmp_path)
    write_sensors({"weir": "100", "mill": "", ODD: ""} | {f"s{k}": "" for k in range(60)}, "capacity_mb")
    Project.init("sensors.csv", ".")
    for days, left_mb in ((0, 0), (30, 12)):
        contacts = [contact("weir", 18, left_mb), contact("mill", None), contact(ODD, 1), contact("unlisted", 1)]
        write_record(".", day(days), contacts)
    said = run_command("status", "--on", day(40)).stdout
    assert len(said.splitlines()) <= 24
    assert f"'{ODD}," in Path("status.csv").read_text()
    problems = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        for width in (360, 1280):
            page = browser.new_page(viewport={"width": width, "height": 640}, offline=True)
            page.on("console", lambda message: problems.append(message.text))
            page.on("pageerror", lambda error: problems.append(error))
            page.on("request", lambda request: request.url.startswith("file:") or problems.append(request.url))
            page.goto((tmp_path / "status.html").as_uri())
            expect(page.locator(".headline").first).to_have_text(str(day(118)))
            for headline in page.locator(".headline").all():
                expect(headline).to_be_in_viewport()
                assert headline.inner_text() in said
            expect(page.locator("#visits tr")).to_contain_text(["no answer", "no answer"])
            page.locator("#more").click()
            page.get_by_role("button", name="weir").click()
            assert page.locator("#visits td").all_inner_texts() == [
                *(str(day(30)), "18.0 MB", "12.0 MB"),
                *(str(day(0)), "18.0 MB", "nothing"),
            ]
            for name in ("unlisted", ODD):
                page.fill("#find", name)
                page.locator("#sensors tbody tr").click()
                expect(page.locator("#chosen")).to_have_text(name)
                assert page.evaluate("document.documentElement.scrollWidth") == width
        browser.close()
    assert problems == []
