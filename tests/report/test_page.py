"""The report in a real browser, from a sweep whose names look like code."""

import csv
import shlex
import shutil

import pytest
from playwright.sync_api import sync_playwright

from aloha_sweep.report.catalogue import list_figures
from aloha_sweep.report.figures.canvas import draw
from aloha_sweep.report.results import Results
from tests.support.running import command, write_sweep

NAMES = ["<b>x</b>", "=1+1", "a b; c", "{x}", '$x^$,"']
SWEEP_NAME = "=1+1 <b>x; {x} $(touch y) 'é'"
CHROMIUM_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("names")
    backoff = {name: [1, 1 / (k + 2)] for k, name in enumerate(NAMES)}
    sweep = write_sweep(
        folder, SWEEP_NAME, q0=[0.2, 0.9], backoff=backoff, simulation={"slots": 500}
    )
    command("run", sweep.name, cwd=folder)
    return folder / "results" / SWEEP_NAME


def test_names_stay_text_in_csv_and_figures(results):
    lines = command("export", results, "backoff_throughput", "--to", "-").stdout.splitlines()
    assert {row["backoff"] for row in csv.DictReader(lines)} == {*NAMES, "'=1+1"} - {"=1+1"}
    opened = Results(results)
    figure = next(f for f in list_figures(opened.axes) if f.drawing == "backoff")
    legend = draw(opened, figure).legends[0].get_texts()
    assert {f"Fixed point: {name}" for name in NAMES} <= {text.get_text() for text in legend}
    assert not any(text.get_parse_math() for text in legend)
    assert not list(results.parents[1].rglob("y"))


def test_the_page_in_chromium(results, tmp_path, require):
    browser_path = shutil.which("chromium") or shutil.which("chromium-browser")
    require(browser_path, "Chromium is not installed")
    alone = shutil.copy(results / "report.html", tmp_path / "report.html")
    complaints, requests = [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=browser_path, args=CHROMIUM_FLAGS)
        page = browser.new_page(viewport={"width": 375, "height": 700})
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto(alone.as_uri())
        widths = page.eval_on_selector_all("img", "all => all.map(image => image.naturalWidth)")
        assert len(widths) == len(list(results.glob("figures/*.png"))) > 2 and min(widths) > 500
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        assert page.inner_text("h1") == SWEEP_NAME and page.locator("b").count() == 0
        assert all(name in page.inner_text("dl") for name in NAMES)
        rerun = page.locator("pre").first.inner_text().splitlines()[-1]
        assert shlex.split(rerun) == ["aloha-sweep", "run", f"./{SWEEP_NAME}.yaml"]
        browser.close()
    assert not complaints and [url for url in requests if not url.startswith("data:")] == [
        alone.as_uri()
    ]
