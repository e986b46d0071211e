"""The page in headless Chromium, worked as a trainee would work it."""

import os
import re
import shutil
import time

import pytest
from playwright.sync_api import expect, sync_playwright

from acquisition.trainer.actions import Chore, Wait
from acquisition.trainer.classroom import Classroom

PATIENCE_MS = 180_000  # the first drill on a new machine waits for Numba
LIGHT = ["--disable-gpu", "--disable-software-rasterizer", "--disable-smooth-scrolling"]
UNPAINTED = "addEventListener('DOMContentLoaded', () => (document.body.style.opacity = 0))"
"""The page is laid out and hit as ever, but no time goes on pixels that nobody sees."""
MARKUP = "<img src=x onerror=alert(1)> & Co"
SIZES = {"phone": (390, 720), "tablet": (768, 1024), "desktop": (1280, 900)}
DOUBLE_S = 0.55  # Within this, a second click on one spot is half of a double click.

expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="module")
def room(tmp_path_factory, drills):
    return Classroom(tmp_path_factory.mktemp("training"), drills, seed=3)


@pytest.fixture(scope="module")
def site(serve, room):
    with serve(room) as site:
        yield site


@pytest.fixture(scope="module")
def window():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=LIGHT)
        page = browser.new_page(has_touch=True, reduced_motion="reduce")
        page.add_init_script(UNPAINTED)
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

    def open_page(site, size="desktop", attempt=""):
        page.set_viewport_size(dict(zip(("width", "height"), SIZES[size], strict=True)))
        page.goto(f"{site.url}?{time.monotonic_ns()}#{attempt}")  # The query makes it load afresh.
        return page

    trouble.clear()
    yield open_page
    assert trouble == []


def button(page, name):
    return page.get_by_role("button", name=name)


SETTLE = """
    await new Promise((wake) => setTimeout(wake));
    while (document.body.ariaBusy === "true") await new Promise((wake) => setTimeout(wake, 20));
"""
NEXT = f"""async () => {{
    {SETTLE}
    const seen = (node) => {{
        const {{ left, right, top, bottom, x, y, width, height }} = node.getBoundingClientRect();
        const [mx, my] = [x + width / 2, y + height / 2];
        const edges = [[left + 2, my], [right - 2, my], [mx, top + 2], [mx, bottom - 2]];
        const clear = edges.every((at) => node.contains(document.elementFromPoint(...at)));
        return {{ id: node.id, tag: node.tagName, at: [mx, my], clear }};
    }};
    return {{
        advice: document.querySelector("#guide strong").textContent,
        guide: seen(document.querySelector("#guide")),
        rings: [...document.querySelectorAll(".next")].map(seen),
        wide: document.documentElement.scrollWidth > innerWidth,
    }};
}}"""


def settle(page):
    """Wait for the page to have its answers."""
    page.evaluate(f"async () => {{ {SETTLE} }}")


def press(page, name):
    button(page, name).press("Enter")
    settle(page)


def enrol(page, name, title):
    page.get_by_label("Your name").fill(name)
    button(page, f"Start: {title}").click()


def at_work(visit, site, room, drill, play=None, until=None, size="desktop"):
    """The page of a new attempt, which a careful crew may have played up to an action."""
    name = room.start(drill, "A")
    if play:
        play(room, name, until=until)
    page = visit(site, size, name)
    if not play:
        press(page, "To work")
    expect(page.locator("#utc")).to_contain_text("UTC")
    return page, name


def done(room, name):
    with room.open(name) as attempt:
        return [action.do for action in attempt.log]


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("drill", ["first-deployment", "first-nodes"])
def test_a_guided_drill_keeps_the_guide_and_its_ring_in_view(visit, site, room, drill, size):
    """A desktop is worked by N and Enter alone, and the others by taps."""
    page, _ = at_work(visit, site, room, drill, size=size)
    last, when = (0, 0), 0
    for _ in range(80):
        step = page.evaluate(NEXT)
        advice, (ring, *others) = step["advice"], step["rings"]
        assert all(seen["clear"] for seen in (step["guide"], ring, *others)), step
        assert not step["wide"]
        if size == "desktop":
            page.keyboard.press("n")
        if others:  # The box is ringed as well as its button.
            assert ring["tag"] in ("INPUT", "SELECT")
            text = re.search(r"(?:for|to|Write) (\d[\d:, ]*\d)", advice)[1]
            if size == "desktop":
                page.keyboard.type(text)
            else:
                (page.fill if ring["tag"] == "INPUT" else page.select_option)(
                    f"#{ring['id']}", text
                )
        elif size == "desktop":
            page.keyboard.press("Enter")
        else:
            if abs(complex(*ring["at"]) - complex(*last)) < 30:
                time.sleep(max(when + DOUBLE_S - time.monotonic(), 0))
            page.touchscreen.tap(*ring["at"])
            last, when = ring["at"], time.monotonic()
        if advice.startswith("Finish"):
            break
    press(page, "Finish and merge")
    expect(page.locator("#score")).to_have_text("100")


def test_typed_text_stays_text_and_a_double_click_starts_one_attempt(visit, site, room):
    page = visit(site)
    page.get_by_label("Your name").fill(MARKUP)
    button(page, "Start: Your first deployment").dblclick()
    expect(button(page, "To work")).to_be_focused()
    page.keyboard.press("Enter")
    page.get_by_placeholder("Write a note").fill(MARKUP)
    page.keyboard.press("n")
    page.keyboard.press("Enter")
    expect(page.locator("#journal")).to_contain_text(f"{MARKUP}n")
    expect(page.locator("#subtitle")).to_have_text(MARKUP)
    expect(page.get_by_role("link", name="Checklist", exact=True)).to_be_visible()
    expect(page.get_by_text("A good stomp")).to_be_visible()
    assert page.locator("img[src=x]").count() == 0
    assert [row["trainee"] for row in room.results()].count(MARKUP) == 1


def test_a_double_tap_does_one_thing_though_the_page_moves(visit, site, room, play):
    page, name = at_work(visit, site, room, "first-deployment", play, "plant", "phone")
    press(page, "PRS4 2002")
    browser, began = page.context.new_cdp_session(page), time.time()
    for second, job in enumerate(("plant", "plug", "level")):
        before, (x, y) = done(room, name), page.evaluate(NEXT)["rings"][0]["at"]
        # The page answers the first before the second comes, which is stamped 0.3 s later.
        for stamp in (began + second, began + second + 0.3):
            for kind in ("mousePressed", "mouseReleased"):
                event = {"type": kind, "x": x, "y": y, "button": "left", "clickCount": 1}
                browser.send("Input.dispatchMouseEvent", event | {"timestamp": stamp})
            settle(page)
        assert done(room, name) == [*before, job]


def test_arrow_keys_write_nothing_and_unsaved_entries_look_it(visit, site, room):
    page, name = at_work(visit, site, room, "wet-notebook")
    rows = page.locator("#placements small")
    serials = page.get_by_label("Serial number at T005")
    first = serials.input_value()
    for key in ("Home", "ArrowDown", "ArrowDown", "ArrowDown", "Home"):
        serials.press(key)
    settle(page)
    assert (done(room, name), first != "") == ([], True)
    expect(rows).to_have_text(["not written", *["✓ written"] * 3])

    page.route("**/actions", lambda route: route.abort())
    press(page, "Write at T005")
    page.get_by_placeholder("Write a note").fill("wet")
    press(page, "Add")
    page.unroute("**/actions")
    expect(page.get_by_role("status")).to_contain_text("Not saved")
    expect(page.get_by_placeholder("Write a note")).to_have_value("wet")
    expect(rows.first).to_have_text("not written")
    press(page, "Add")
    expect(page.get_by_placeholder("Write a note")).to_be_empty()
    assert done(room, name) == ["note"]


def test_an_early_skip_is_questioned_and_can_be_taken_back(visit, site, room):
    page, name = at_work(visit, site, room, "first-deployment")
    press(page, "Next event")
    expect(page.get_by_role("dialog")).to_contain_text("No unit is ready to record at T007, T010")
    press(page, "Not now")
    assert done(room, name) == []
    press(page, "Next event")
    press(page, "Skip ahead")
    expect(page.locator("#radio")).to_have_text("Shooter: S1 fired at 05:00 UTC.")
    press(page, "Go back")
    press(page, "Waited")
    expect(page.locator("#utc")).to_have_text("15:00:00 UTC")


def test_no_call_is_missed_or_outlives_a_hold(visit, site, room, play):
    page, name = at_work(visit, site, room, "night-on-the-radio", play, "hold")
    with room.open(name) as attempt:
        call, keep = attempt.day.now, len(attempt.moves) - 1
    site.json(f"/api/attempts/{name}/actions", {"do": "rewind", "keep": keep})
    with room.open(name) as attempt:
        attempt.do(Wait(duration_s=(call - attempt.day.now) // 10**9 - 10))
    page.reload()
    button(page, "+1 h").dblclick()
    expect(page.get_by_role("status")).to_contain_text("broken firing line")
    press(page, "Hold the shot")
    expect(page.locator("#radio")).to_contain_text("I will hold")

    site.json(f"/api/attempts/{name}/actions", {"do": "rewind", "keep": keep + 1})
    page.reload()
    press(page, "Aim antenna")
    expect(page.get_by_role("status")).to_contain_text(re.compile("Antenna.*Radio.*broken firing"))


def test_the_instructor_sees_the_class_and_discards_an_attempt(visit, serve, drills, tmp_path):
    room = Classroom(tmp_path, drills, seed=3)
    for trainee, drill in (("Ann", "packing-up"), ("Bo", "packing-up"), ("Cy", "first-nodes")):
        with room.open(room.start(drill, trainee)) as attempt:
            attempt.do(Chore(do="finish"))
    with serve(room) as site:
        page = visit(site, "phone", "/class")
        commonest = page.locator("tbody tr").first
        expect(commonest).to_contain_text("No closing clock comparison2 trainees")
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        button(page.get_by_role("row", name="Bo Packing up"), "Discard").press("Enter")
        press(page, "Discard it")
        expect(commonest).to_contain_text("1 trainee,")
        assert sorted(row["trainee"] for row in room.results()) == ["Ann", "Cy"]
        assert len(list(tmp_path.glob("discarded/*/result.json"))) == 1
        page.get_by_role("row", name="Ann Packing up").get_by_role("link").press("Enter")
        expect(page.locator(".mistakes")).to_contain_text("Left outCompare the clock")


def test_a_failing_drill_on_a_tablet_through_a_restart(visit, serve, room):
    def fits():
        return page.evaluate("document.documentElement.scrollWidth") <= 768

    with serve(room) as site:
        page = visit(site, "tablet")
        enrol(page, "B", "The morning after")
        press(page, "To work")
        assert fits()
        assert button(page, "Sync").bounding_box()["height"] >= 44
        for station in ("T005", "T007", "T010"):
            press(page, f"Drive to {station}")
            if page.locator("#lamps .fault span").inner_text() == "on":
                spoiled = station
                press(page, "Battery live: pull")
                press(page, "Fresh battery")
            for job in ("Compare clock", "Upload", "Lift"):
                press(page, job)
        clock, address = page.locator("#utc").inner_text(), page.url.partition("#")[2]
        page.reload()
        expect(page.locator("#utc")).to_have_text(clock)

    with serve(Classroom(room.folder, room.drills)) as site:
        page.goto(f"{site.url}#{address}")
        expect(page.locator("#utc")).to_have_text(clock)
        press(page, "Finish day")
        press(page, "Finish and merge")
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


def test_a_local_sheet_fits_the_clock_pauses_and_bad_times_are_explained(visit, site):
    page = visit(site)
    enrol(page, "C", "The shooter's sheet")
    press(page, "To work")
    expect(page.locator("#sheet")).to_contain_text("Local")
    assert page.locator("#sheet .scroll").evaluate("box => box.scrollWidth <= box.clientWidth")

    began = page.locator("#utc").inner_text()
    press(page, "Run clock")
    expect(page.locator("#utc")).not_to_have_text(began)
    button(page, "Pause clock").press("Enter")
    settle(page)
    paused = page.locator("#utc").inner_text()
    page.wait_for_timeout(1500)  # longer than a tick
    settle(page)
    assert page.locator("#utc").inner_text() == paused

    page.get_by_label("Windows at").fill("5 o'clock")
    page.keyboard.press("Enter")
    expect(page.get_by_role("status")).to_contain_text("24-hour clock")


def test_a_diagnosis_outlasts_a_reload(visit, site, drills):
    page = visit(site)
    enrol(page, "D", "What went wrong?")
    button(page, "Wide").click()
    for fault in drills["diagnosis"].faults(3):
        for station in fault.stations:
            page.get_by_label(f"Fault at {station}").select_option(fault.kind)
    page.reload()
    button(page, "Hand in the diagnosis").click()
    expect(page.locator("#score")).to_have_text("100")
