"""Every control on every page has a name, help and a key of its own."""

import re
from collections import defaultdict
from xml.etree.ElementTree import fromstring

import pytest

from explorer.ui.pages import PAGES
from tests.ui.driver import Driver

CONTROLS = ("input", "select", "textarea", "button")
SHORT = "steps=12&methods=unscented;taylor(1)"
SMALL = {
    "track": SHORT,
    "study": f"{SHORT}&runs=4",
    "fit": "scene=local_level&steps=12&methods=unscented&algorithm=em&iterations=2",
}
OPENINGS = [f"page={name}&{SMALL.get(name, '')}" for name in PAGES]
OTHERS = [
    "page=transform&home=1",
    "page=kernels&show=polynomials",
    f"page=track&{SHORT}&show=diagnosis",
    "page=track&scene=rover&log=(example)&edit=log&methods=cubature",
    "lesson=linearisation",
]


def elements(html):
    closed = re.sub(r"<(input|col|br|hr|img)\b([^>]*)>", r"<\1\2/>", html)
    root = fromstring(f"<page>{closed}</page>")
    parents = {child: parent for parent in root.iter() for child in parent}
    return [(x, parents[x]) for x in root.iter() if x.tag in CONTROLS]


def faults(html):
    found, by_key = [], defaultdict(list)
    for control, parent in elements(html):
        key = control.get("data-key")
        wording = parent if parent.tag == "label" else control if control.tag == "button" else None
        name = control.get("aria-label") or (wording is not None and "".join(wording.itertext()))
        helps = [control.get("aria-description"), control.get("data-tip"), parent.get("data-tip")]
        if not (name and name.strip()):
            found.append(f"{key} has no name")
        if not any(helps):
            found.append(f"{key or name} has no help")
        if control.get("tabindex") == "-1":
            found.append(f"{key or name} is out of the keyboard's reach")
        if key:
            # Tabs share a key and differ in value; a slider shares its key with its number.
            by_key[key, control.get("value") if control.tag == "button" else None].append(control)
    for (key, _), controls in by_key.items():
        if len(controls) > 1 and [x.get("type") for x in controls] != ["range", "text"]:
            found.append(f"{key} is shared")
    return found


def test_the_check_finds_each_fault():
    html = '<input type="text" data-key="a"><button data-key="b" data-tip="Go.">Go</button>'
    assert faults(html) == ["a has no name", "a has no help"]
    assert "b is shared" in faults(html + '<select data-key="b" aria-label="B"></select>')


@pytest.mark.parametrize("query", OPENINGS + OTHERS)
def test_controls_have_a_name_help_and_their_own_key(query):
    page = Driver(f"?{query}")
    assert not page.session.notices
    assert faults(page.set("share").html) == []


def test_so_do_those_on_each_tab_of_the_scene_editor():
    page = Driver(f"?page=track&{SHORT}&edit=scene")
    tabs = [x.get("value") for x, _ in elements(page.html) if x.get("data-key") == "form"]
    assert len(tabs) > 1
    assert [fault for tab in tabs for fault in faults(page.set("form", tab).html)] == []


def test_the_red_ring_can_be_moved_by_typing():
    page = Driver(f"?page=track&{SHORT}&step=3").set("measured.range", 600)
    assert page.session.keys()["shifts"].startswith("3:range:")
    assert page.session.ui.readings["measured_range"] == pytest.approx(600, abs=0.01)


def test_a_first_visit_says_what_to_drag_until_something_is_changed():
    page = Driver("?page=points")
    assert '<p class="nudge">Drag' in page.html
    assert '<p class="nudge">' not in page.set("m1.beta", 1).html
    assert '<p class="nudge">Drag' in page.set("page", "transform").html


@pytest.mark.browser
def test_a_finger_scrolls_past_a_plot_and_a_dialog_keeps_the_keyboard(visitor):
    page = visitor.page
    page.set_viewport_size({"width": 390, "height": 800})
    browser = page.context.new_cdp_session(page)
    browser.send("Emulation.setTouchEmulationEnabled", {"enabled": True})
    visitor.open("?methods=cubature")

    def swipe_up(x, y):
        for step, kind in enumerate(["touchStart", *["touchMove"] * 4]):
            points = [{"x": x, "y": y - 12 * step}]
            browser.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        browser.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        visitor.settle()

    swipe_up(*visitor.pixel("input", 10, 1.571))
    assert "mean" in visitor.link_keys()
    main = page.locator("main").element_handle()
    assert main.evaluate("(main) => main.scrollTop") == 0
    swipe_up(*visitor.pixel("output", 0, 9))
    page.wait_for_function("(main) => main.scrollTop > 0", arg=main)

    visitor.control("m1.home").press("Enter")
    page.wait_for_selector("[aria-modal] :focus")
    for key in ["Shift+Tab"] * 3 + ["Tab"] * 15:
        page.keyboard.press(key)
        assert page.locator("[aria-modal] :focus").count() == 1
    page.keyboard.press("Escape")
    page.wait_for_selector('[data-key="m1.home"]:focus')
