import json
from pathlib import Path

import pytest
from browsing import BROWSER, DRIVER, start_browser
from helpers import STUDIES, series_study
from reported import UNCERTAIN

import designer
from designer.models.sections import Curve, Host, Placement, Plot
from designer.report.front_page import write_report
from designer.report.pages import write_sections
from designer.results.run import Run

pytestmark = pytest.mark.skipif(
    not (BROWSER and DRIVER), reason="no Chromium with its driver, so the report is not opened"
)


@pytest.fixture(scope="module")
def driver():
    with start_browser() as started:
        yield started


@pytest.fixture
def browser(driver):
    """No page may log an error, or ask the network for anything."""
    yield driver
    assert driver.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in driver.get_log("performance")]
    requested = [each["params"]["request"]["url"] for each in events if each["method"] == "Network.requestWillBeSent"]
    assert requested and [url for url in requested if not url.startswith(("file:", "data:"))] == []


def text_of(browser, selector):
    return browser.find_element("css selector", selector).text


def find(browser, selector):
    return browser.find_elements("css selector", selector)


def pointer(browser):
    from selenium.webdriver import ActionChains

    return ActionChains(browser, duration=0)


def open_report(browser, study):
    results = designer.load(study).run(workers=1)
    browser.get((results.directory.resolve() / "report.html").as_uri())
    return results


def test_a_click_on_a_design_shows_why_it_fails(browser):
    results = open_report(browser, STUDIES / "roll-control.yaml")
    assert all(
        word in text_of(browser, "#front-plot") for word in ("baseline", "separated", "knee", "extremely_improbable")
    )
    pointer(browser).move_to_element(find(browser, "#front-plot .main .point")[0]).perform()
    assert text_of(browser, "#front-plot .tip").startswith(f"design {results.front.id[0]}\ncost 120")
    pointer(browser).click().perform()
    assert all(word in text_of(browser, "#design") for word in (f"Design {results.front.id[0]}", "costs 40 more"))
    assert all(
        word in text_of(browser, "#explanation") for word in ("Minimal cut sets", "cpiom1, cpiom2, cpiom3", "Modules")
    )
    find(browser, "tr.choice")[-1].click()
    browser.refresh()
    assert "1.0014e-12" in text_of(browser, "#design")


def test_the_first_screen_has_the_bands_and_a_reviewers_answers(browser):
    open_report(browser, UNCERTAIN)
    assert all(word in text_of(browser, "#front-plot") for word in ("5% to 95%", "cannot be told apart"))
    assert all(word in text_of(browser, "#review") for word in ("(5% to 95%)", "worth measuring", "What was not"))
    assert browser.execute_script("return document.getElementById('review').getBoundingClientRect().bottom") < 768
    # The worst design's band reaches above it.
    band, point = find(browser, "#front-plot .bands")[0].rect, find(browser, "#front-plot .main .point")[0].rect
    assert band["y"] < point["y"] - 10


@pytest.mark.parametrize("objectives", [1, 2, 3])
def test_users_text_is_never_markup_and_runs_are_compared(browser, objectives):
    nasty = "</script><img src=//127.0.0.1:9/x onerror=document.title='hit'><b>x</b>"
    study = series_study(parts=2) | {
        "name": nasty,
        "description": nasty,
        "baselines": {nasty: {"n0": 1, "t0": "k0", "n1": 1, "t1": "k0"}},
    }
    study["objectives"] = dict(
        [(nasty, {"minimize": "m.cost"}), ("risk", {"minimize": "m.unreliability"}), ("mass", {"minimize": "m.mass"})][
            :objectives
        ]
    )
    for folder, limit in (("light", 12), ("none", 1)):
        designer.load(study, {"mass_limit": limit}).run(out=folder, workers=1)
    write_report(Path("comparison.html"), [Run.open(Path(each)) for each in ("light", "none")], [{}, {}])
    browser.get(Path("comparison.html").resolve().as_uri())
    assert browser.title == text_of(browser, "h1") == nasty and nasty in text_of(browser, "#design")
    assert not browser.find_elements("css selector", "img, b")
    assert "No feasible design" in text_of(browser, "main") and "light" in text_of(browser, "#front-plot")


def test_later_rows_appear_on_scrolling(browser):
    from selenium.webdriver.support.wait import WebDriverWait

    objectives = {"a": {"minimize": "n"}, "b": {"maximize": "n"}}
    open_report(browser, {"parameters": {"n": {"integers": [1, 150]}}, "objectives": objectives})
    last = find(browser, "tr.choice")[-1]
    assert not last.is_displayed()
    browser.execute_script("arguments[0].closest('.scroll').scrollTop = 100", last)
    WebDriverWait(browser, 30, 0.05).until(lambda _: last.get_property("offsetHeight"))
    assert "hypervolume" in text_of(browser, ".plot")


def open_sections(browser, *sections):
    from selenium.webdriver.support.wait import WebDriverWait

    write_sections(page := Path("page.html").resolve(), "page", {"": sections})
    browser.get(page.as_uri())
    WebDriverWait(browser, 30, 0.05).until(lambda _: all(each.text.strip("Save\n") for each in find(browser, ".plot")))


# For each marker, the label of the tick that is level with it, and of the one beneath it.
TICKS_AT_POINTS = """
const centre = (box) => [box.x + box.width / 2, box.y + box.height / 2];
const gap = (a, b, side) => Math.abs(centre(a.getBoundingClientRect())[side] - centre(b.getBoundingClientRect())[side]);
const labels = (anchor) => [...document.querySelectorAll(`svg > text[fill][text-anchor=${anchor}]`)];
return [...document.querySelectorAll(".point")].map((point) =>
  ["middle", "end"].map((anchor, side) => labels(anchor).find((each) => gap(each, point, side) < 2)?.textContent));
"""


@pytest.mark.parametrize(
    ("x", "y", "log_y", "expected"),
    [
        ([0, 1, 3], [1e-12, 1e-10, 1e-9], True, [["0", "1e-12"], ["1", "1e-10"], ["3", "1e-9"]]),
        (["a", "b", "c"], [2e-5, 0, 5e-4], True, [["a", "2e-5"], ["c", "5e-4"]]),
        ([-0.5, 0.5], [1 - 4e-10, 1], False, [["-0.5", "0.9999999996"], ["0.5", "1"]]),
        ([7, 7], [3.0, float("inf")], False, [["7", "3"]]),
    ],
)
def test_a_point_lies_level_with_its_ticks(browser, x, y, log_y, expected):
    open_sections(browser, Plot("plot", "x", "y", [Curve("", x, y, "points")], log_y=log_y))
    assert browser.execute_script(TICKS_AT_POINTS) == expected


def test_zooming_and_hiding_a_curve(browser):
    curves = [Curve(name, [0, 1, 2, 3], [level, 1, 2, 3], "points") for name, level in (("one", 0), ("two", 3))]
    open_sections(browser, Plot("plot", "x", "y", curves))
    drag = pointer(browser).move_to_element_with_offset(find(browser, ".point")[1], -15, -15).click_and_hold()
    drag.move_by_offset(30, 30).release().perform()
    assert len(find(browser, ".point")) == 2
    find(browser, ".tools button")[0].click()
    find(browser, ".legend text")[0].click()
    assert len(find(browser, ".point")) == 4


def test_a_module_shows_how_full_it_is(browser):
    loads = [("cpu", 30, 120), ("ram", 9, 8), ("ports", 2, None)]
    open_sections(browser, Placement("Modules", [Host("left", ["<b>law</b>"], loads)]))
    shares = [
        bar.find_element("css selector", "span").rect["width"] / bar.rect["width"] for bar in find(browser, ".bar")
    ]
    assert shares == pytest.approx([0.25, 1], abs=0.02)
    assert "9 of 8" in text_of(browser, ".over") and text_of(browser, ".applications") == "<b>law</b>"
