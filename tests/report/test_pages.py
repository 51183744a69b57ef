import json
import os
import shutil
from pathlib import Path

import pytest
from helpers import STUDIES, cli, series_study

import designer

BROWSER, DRIVER = shutil.which("chromium") or shutil.which("chromium-browser"), shutil.which("chromedriver")
pytestmark = pytest.mark.skipif(
    not (BROWSER and DRIVER), reason="no Chromium with its driver, so the report is not opened"
)


def start_browser():
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = BROWSER
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync"
    for flag in [
        *flags.split(),
        "window-size=1400,1000",
        *["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
    ]:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(DRIVER))


@pytest.fixture
def browser():
    with start_browser() as driver:
        yield driver
        assert driver.get_log("browser") == []
        events = [json.loads(entry["message"])["message"] for entry in driver.get_log("performance")]
        requested = [
            each["params"]["request"]["url"] for each in events if each["method"] == "Network.requestWillBeSent"
        ]
        assert requested and [url for url in requested if not url.startswith(("file:", "data:"))] == []


def text_of(browser, selector):
    return browser.find_element("css selector", selector).text


def test_a_click_on_a_design_shows_why_it_fails(browser):
    from selenium.webdriver import ActionChains

    results = designer.load(STUDIES / "roll-control.yaml").run()
    browser.get((results.directory / "report.html").as_uri())
    assert all(
        word in text_of(browser, "#front-plot") for word in ("baseline", "separated", "knee", "extremely_improbable")
    )
    cheapest = browser.find_element("css selector", "#front-plot .scatterlayer .trace:has(.js-line) .point")
    ActionChains(browser).move_to_element(cheapest).pause(0.3).click().perform()
    assert f"Design {results.front.id[0]}" in text_of(browser, "#design") and "costs 40 more" in text_of(
        browser, "#design"
    )
    assert all(
        word in text_of(browser, "#explanation")
        for word in ("Minimal cut sets", "cpiom1, cpiom2, cpiom3", "Allocation")
    )
    browser.find_elements("css selector", "tr.choice")[-1].click()
    assert "1.0014e-12" in text_of(browser, "#design")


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
        designer.load(study, {"mass_limit": limit}).run(out=folder)
    cli("report", "light", "none")
    browser.get(Path("comparison.html").resolve().as_uri())
    assert browser.title == text_of(browser, "h1") == nasty and nasty in text_of(browser, "#design")
    assert not browser.find_elements("css selector", "img, b")
    assert "No feasible design" in text_of(browser, "main") and "light" in text_of(browser, "#front-plot")


def test_plots_and_later_rows_appear_on_scrolling(browser):
    from selenium.webdriver.support.wait import WebDriverWait

    objectives = {"a": {"minimize": "n"}, "b": {"maximize": "n"}}
    results = designer.load({"parameters": {"n": {"integers": [1, 150]}}, "objectives": objectives}).run()
    browser.get((results.directory / "report.html").as_uri())
    last = browser.find_elements("css selector", "tr.choice")[-1]
    assert not last.is_displayed()
    browser.execute_script("arguments[0].closest('.scroll').scrollTop = 100", last)
    WebDriverWait(browser, 30).until(lambda _: last.get_property("offsetHeight"))
    browser.execute_script("document.querySelector('.plot').scrollIntoView()")
    assert WebDriverWait(browser, 30).until(lambda _: "hypervolume" in text_of(browser, ".plot"))
