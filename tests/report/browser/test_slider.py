"""The frontier's slider, in a real browser. The data are simulated."""

import base64
import json
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import slopeopt
from slopeopt.report import report_files
from slopeopt.report.figures.style import BLUE, INK
from slopeopt.results.registry import all_views

pytestmark = pytest.mark.slow

SAVED = Path(__file__).parents[2] / "saved"
END, HOME, LEFT, RIGHT, TAB = "\ue010", "\ue011", "\ue012", "\ue014", "\ue004"  # WebDriver's codes for keys.
NAMES = ["</script><script>document.title=1</script>", '"><img src=x onerror=alert(1)>', "a\\b's  ? &amp;" + "w" * 60]
OWN = f"`{NAMES[1]}` >= 0.1"


@pytest.fixture(scope="module")
def answers():
    """An index with hostile names and an infeasible first point, and a new study as a release saved it."""
    table = pd.DataFrame(np.diag([1.0, 2.0, 4.0]), index=NAMES, columns=NAMES)
    sweep = {"frontier": f"`{NAMES[2]}` <= ?", "at": [0.1, -0.05, 0.02, 0.5]}
    index = slopeopt.design_index(None, covariance=table, constraints=[OWN], **sweep)
    saved = json.loads((SAVED / "format-1-new-study.json").read_bytes())
    saved["inputs"]["settings"]["index"] = index.to_dict()["inputs"]["settings"]["index"]
    return saved | {"index": index.to_dict()}


@pytest.fixture(scope="module")
def html(answers):
    return report_files(answers, all_views())["report.html"]


def find(within, selector):
    return within.find_element("css selector", selector)


def shown(browser, selector):
    script = "return [...document.querySelectorAll(arguments[0])].filter(each => each.checkVisibility())"
    return browser.execute_script(script, selector)


def panel(browser, question):
    (only,) = shown(browser, f"#{question}_explorer .point")
    return only


def rows(browser, table):
    script = "return [...arguments[0].tBodies[0].rows].map(row => [...row.cells].map(cell => cell.innerText))"
    return {name: cells for name, *cells in browser.execute_script(script, table)}


def test_the_keyboard_moves_one_slider_and_a_screen_reader_is_told(visit, html):
    browser = visit(html)
    slider, other = find(browser, "#index_slider"), panel(browser, "new_study").text
    assert slider.aria_role == "slider" and slider.accessible_name.startswith("Move along the frontier of `a\\b's")
    assert panel(browser, "index").text.startswith("Point 3 of 4")  # The design's own weight is 1/7.
    for key, position in ((END, 4), (RIGHT, 4), (LEFT, 3), (HOME, 1), (RIGHT, 2)):
        slider.send_keys(key)
        assert panel(browser, "index").text.startswith(f"Point {position} of 4")
        assert slider.get_attribute("aria-valuetext").startswith(f"Point {position} of 4")
    assert "<= 0.02. SLOPE " in slider.get_attribute("aria-valuetext")
    assert panel(browser, "new_study").text == other
    slider.send_keys(TAB)
    assert browser.switch_to.active_element != slider


def test_names_stay_text_and_an_infeasible_point_has_nothing_to_adopt(visit, html):
    browser = visit(html)
    slider = find(browser, "#index_slider")
    slider.send_keys(HOME)
    assert "No design meets this bound" in panel(browser, "index").text
    assert shown(browser, "#index_explorer :is(pre, table)") == []
    slider.send_keys(RIGHT)
    weights = rows(browser, shown(browser, "#index_explorer table")[1])
    # The rest of the weight is shared in inverse proportion to the variances.
    assert list(weights) == [" ".join(name.split()) for name in NAMES]
    assert list(weights.values()) == [[weight, "0.333"] for weight in ("0.653", "0.327", "0.020")]
    find(panel(browser, "index"), "pre").click()
    copied = browser.execute_script("return getSelection().toString()")
    assert tomllib.loads(copied) == {"constraints": [OWN, f"`{NAMES[2]}` <= 0.02"]}
    assert browser.execute_script("return document.scripts.length") == 1 and browser.title != "1"


def test_a_new_study_shows_each_points_sites_people_and_cost(visit, html, answers):
    browser, study = visit(html), answers["new_study"]
    slider = find(browser, "#new_study_slider")
    slider.send_keys(HOME)
    for point in study["frontier"]:
        figures, sites = (rows(browser, table) for table in shown(browser, "#new_study_explorer table"))
        people = {site: int(cells[0].replace(",", "")) for site, cells in sites.items() if cells[0] != "reused"}
        assert people == point["people"] and sites.keys() == point["weights"].keys()
        for name, own, baseline in (
            ("Cost", point["cost"], study["baseline"]["cost"]),
            ("Expected error", point["error"]["total"], study["baseline"]["error"]["total"]),
        ):
            found = [float(cell.replace(",", "").rstrip("%")) for cell in figures[name]]
            assert found[:2] == pytest.approx([own, baseline], rel=5e-3)
            assert found[2] == pytest.approx(100 * (own / baseline - 1), abs=0.5)
        slider.send_keys(RIGHT)


def drawn_points(image):
    """The SVG's size, and the places at which it draws each point: its dot in each panel, or else its cross."""
    svg = ElementTree.fromstring(base64.b64decode(image.get_attribute("src").partition(",")[2]))
    points = {}
    for axes in (group for group in svg.iterfind("./{*}g/{*}g") if group.get("id").startswith("axes")):
        for mark in axes.iterfind("./{*}g/{*}g/{*}use"):
            if mark.get("style").startswith((f"fill: {BLUE}", f"fill: {INK}")):
                points.setdefault(float(mark.get("x")), []).append([float(mark.get("x")), float(mark.get("y"))])
    return np.array(svg.get("viewBox").split()[2:], float), [points[x] for x in sorted(points)]


@pytest.mark.parametrize("width", [390, 1280])
def test_the_marker_is_on_the_drawn_point_and_nothing_overflows(visit, html, answers, width):
    browser = visit(html, width)
    box = "const box = arguments[0].getBoundingClientRect(); return [[box.x, box.y], [box.width, box.height]]"
    for question in ("index", "new_study"):
        image, slider = find(browser, f"#{question}_explorer img"), find(browser, f"#{question}_slider")
        size, points = drawn_points(image)
        assert len(points) == len(answers[question]["frontier"])
        slider.send_keys(HOME)
        for places in points:
            corner, extent = np.array(browser.execute_script(box, image))
            markers = [browser.execute_script(box, each) for each in shown(browser, f"#{question}_explorer .marker")]
            centres = np.array([np.add(start, np.divide(sides, 2)) for start, sides in markers])
            assert centres == pytest.approx(corner + np.array(places) / size * extent, abs=0.5)
            spill = "return [document.documentElement, arguments[0]].map(each => each.scrollWidth - each.clientWidth)"
            assert browser.execute_script(spill, panel(browser, question)) == [0, 0]
            slider.send_keys(RIGHT)


def test_the_page_loads_nothing_and_breaks_no_policy(visit, html):
    browser = visit(html)
    find(browser, "#index_slider").send_keys(HOME, END)
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    asked = [event["params"]["request"]["url"] for event in events if event["method"] == "Network.requestWillBeSent"]
    assert [url for url in asked if not url.startswith("data:")] == [browser.current_url]
    assert browser.get_log("browser") == []


def test_the_policy_refuses_any_other_script(visit, html):
    browser = visit(html.replace(b"<script>", b"<script> "))
    assert shown(browser, ".explorer input") == []
    assert any("Content Security Policy" in entry["message"] for entry in browser.get_log("browser"))


@pytest.mark.parametrize("medium", [{"scripts": False}, {"media": "print"}], ids=["no scripts", "print"])
def test_the_curve_and_the_table_remain_without_the_slider(visit, html, medium):
    browser = visit(html, **medium)
    assert shown(browser, ".explorer :is(input, label, .marker, .point)") == []
    assert len(shown(browser, ".explorer img")) == 2
    for question in ("index", "new_study"):
        table = f"[data-table={question}_frontier]"
        assert shown(browser, f"{table} table") or "scripts" in medium and shown(browser, f"details:has({table})")
