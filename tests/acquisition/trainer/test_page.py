"""The page in headless Chromium, worked as a trainee would work it."""

import os
import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from acquisition.trainer.classroom import Classroom

PATIENCE_MS = 180_000  # the first drill on a new machine waits for Numba
LIGHT = ["--disable-gpu", "--disable-software-rasterizer", "--disable-smooth-scrolling"]
MARKUP = "<img src=x onerror=alert(1)> & Co"

expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="module")
def window():
    """One window serves every test, since each has a server, and so an origin, of its own."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=LIGHT)
        page = browser.new_page(has_touch=True, reduced_motion="reduce")
        page.set_default_timeout(PATIENCE_MS)
        trouble = []
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda r: r.url.startswith("http://127.0.0.1:") or trouble.append(r.url))
        yield page, trouble


@pytest.fixture
def visit(window):
    """Open the page, and see afterwards that it ran without error and needed no other site."""
    page, trouble = window

    def open_page(site, width=1280, height=900):
        page.set_viewport_size({"width": width, "height": height})
        page.goto(site.url)
        return page

    trouble.clear()
    yield open_page
    assert trouble == []


def button(page, name):
    return page.get_by_role("button", name=name)


def settle(page):
    """Wait for the page to have its answers, and give the guide's advice."""
    return page.evaluate("""async () => {
        while (document.body.ariaBusy === "true") await new Promise((wake) => setTimeout(wake, 20));
        return document.querySelector("#guide strong")?.textContent;
    }""")


def enrol(page, name, title):
    page.get_by_label("Your name").fill(name)
    button(page, f"Start: {title}").click()


def test_the_guided_deployment_by_keyboard(visit, site):
    page = visit(site)
    enrol(page, MARKUP, "Your first deployment")
    expect(button(page, "To work")).to_be_focused()
    page.keyboard.press("Enter")
    page.get_by_placeholder("Write a note").fill(MARKUP)
    page.keyboard.press("Enter")

    done = []
    while "Finish" not in (advice := settle(page)):
        done.append(advice)
        assert len(done) < 70
        if typed := re.match(r"Program unit \d+ for (.*)\.", advice):
            page.get_by_label("Windows at").fill(typed[1])
        elif typed := re.match(r"Turn the arrow to (\d+)", advice):
            page.get_by_label("Arrow to compass").fill(typed[1])
        # A closed list takes an arrow key, and there is one unit of each model to choose.
        page.locator(".next").press("ArrowDown" if advice.startswith("Write") else "Enter")
        if advice.startswith("Stomp"):
            expect(page.locator("#scope")).to_contain_text("Z breaks down")
        if advice.startswith("Press"):
            expect(page.locator("#lamps")).to_have_text("RUNonARMEDonREConFAULToff")

    expect(page.locator("#journal")).to_contain_text(MARKUP)
    expect(page.locator("#subtitle")).to_have_text(MARKUP)
    assert page.locator("img[src=x]").count() == 0
    page.locator(".next").press("Enter")
    button(page, "Finish and merge").press("Enter")
    expect(page.locator("#score")).to_have_text("100")
    page.get_by_role("link", name="All drills").last.press("Enter")
    expect(page.locator("#drills")).to_contain_text("Best 100")


def test_a_failing_drill_on_a_tablet_through_a_restart(visit, serve, room):
    def tap(name):
        button(page, name).tap()
        settle(page)

    def fits():
        return page.evaluate("document.documentElement.scrollWidth") <= 768

    with serve(room) as site:
        page = visit(site, 768, 1024)
        enrol(page, "B", "The morning after")
        tap("To work")
        assert fits()
        assert button(page, "Sync").bounding_box()["height"] >= 44
        for station in ("T005", "T007", "T010"):
            tap(f"Drive to {station}")
            if page.locator("#lamps .fault span").inner_text() == "on":
                spoiled = station
                tap("Battery live: pull")
                tap("Fresh battery")
            for job in ("Compare clock", "Upload", "Lift"):
                tap(job)
        clock, address = page.locator("#utc").inner_text(), page.url.removeprefix(site.url)
        page.reload()
        expect(page.locator("#utc")).to_have_text(clock)

    with serve(Classroom(room.folder, room.drills)) as site:
        page.goto(site.url + address)
        expect(page.locator("#utc")).to_have_text(clock)
        tap("Finish day")
        tap("Finish and merge")
        mistakes = page.locator(".mistakes")
        expect(mistakes).to_contain_text(f"{spoiled}: Battery pulled before upload")
        expect(mistakes).to_contain_text(re.compile(r"You · Unit \d+: Battery pulled"))
        expect(mistakes).to_contain_text("Upload first")
        expect(page.get_by_role("row", name="Battery pulled")).to_contain_text("cost data")
        expect(page.locator("#score")).to_have_text("80")  # 3 traces of 15
        drawn = [
            figure.locator("polyline").count() for figure in page.locator(".pair figure").all()
        ]
        assert drawn == [15, 16]
        assert fits()


def test_the_clock_runs_and_pauses_and_bad_times_are_explained(visit, site):
    page = visit(site)
    enrol(page, "C", "A cold night")
    button(page, "To work").click()
    button(page, "Run clock").click()
    expect(page.locator("#utc")).not_to_have_text("15:00:00 UTC")
    button(page, "Pause clock").click()
    settle(page)
    paused = page.locator("#utc").inner_text()
    page.wait_for_timeout(1500)  # longer than a tick
    settle(page)
    assert page.locator("#utc").inner_text() == paused

    page.get_by_label("Windows at").fill("5 o'clock")
    page.keyboard.press("Enter")
    expect(page.get_by_role("status")).to_contain_text("24-hour clock")
    button(page, "Next event").click()
    expect(page.locator("#radio")).to_have_text("Shooter: S1 fired at 05:00 UTC.")


def test_a_shot_sheet_in_local_time_fits_its_card(visit, site):
    page = visit(site)
    enrol(page, "E", "The shooter's sheet")
    expect(page.locator("#sheet")).to_contain_text("Local")
    assert page.locator("#sheet .scroll").evaluate("box => box.scrollWidth <= box.clientWidth")


def test_the_diagnosis(visit, site, drills):
    page = visit(site)
    enrol(page, "D", "What went wrong?")
    button(page, "Wide").click()
    for fault in drills["diagnosis"].faults(3):
        for station in fault.stations:
            page.get_by_label(f"Fault at {station}").select_option(fault.kind)
    button(page, "Hand in the diagnosis").click()
    expect(page.locator("#score")).to_have_text("100")
