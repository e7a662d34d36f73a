"""The whole page in Chromium: its tables fit, and its folds open."""

import base64
import shutil
import subprocess

import pytest

pytestmark = pytest.mark.slow

OVERHANGING = """
    document.querySelectorAll("details").forEach(fold => fold.open = true);
    const boxes = [document.documentElement, ...document.querySelectorAll(".scroll")];
    return boxes.filter(box => box.scrollWidth > box.clientWidth).map(box => box.ariaLabel ?? "the page");
"""


@pytest.mark.parametrize("width", [390, 1280])
@pytest.mark.parametrize("name", ["hostile", "continuous"])
def test_no_table_is_wider_than_the_page(visit, files, name, width):
    assert visit(files(name)["report.html"], width).execute_script(OVERHANGING) == []


def test_a_fold_opens_without_scripts(visit, files):
    fold = visit(files("composite")["report.html"], scripts=False).find_element("id", "data")
    assert "SHA-256" not in fold.text
    fold.find_element("tag name", "summary").click()
    assert "SHA-256" in fold.text


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext")
def test_print_has_what_is_folded_even_without_scripts(visit, files, result):
    browser = visit(files("composite")["report.html"], scripts=False, media="")
    pdf = base64.b64decode(browser.execute_cdp_cmd("Page.printToPDF", {})["data"])
    text = " ".join(subprocess.run(["pdftotext", "-", "-"], input=pdf, capture_output=True).stdout.decode().split())
    last = result("composite")["index"]["frontier"][-1]
    for folded in ("SHA-256", "Its SLOPE is", "We chose index weights", f"{last['bound']:.4g}"):
        assert folded in text
