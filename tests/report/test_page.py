"""The report in a real browser, from a sweep whose names look like code."""

import csv
import re
import shlex
import shutil

import pytest

from aloha_sweep.report.catalogue import list_figures
from aloha_sweep.report.figures.canvas import draw
from aloha_sweep.report.page import write_page
from aloha_sweep.report.results import Results
from tests.support.running import command, command_here, load, run_here, write_sweep

NAMES = ["<b>x</b>", "=1+1", "a b; c", "{x}", '$x^$,"']
SWEEP_NAME = "=1+1 <b>x; {x} $(touch y) 'é'"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("names")
    backoff = {name: [1, 1 / (k + 2)] for k, name in enumerate(NAMES)}
    sweep = write_sweep(
        folder,
        SWEEP_NAME,
        q0=[0.2, 0.9],
        backoff=backoff,
        simulation={"slots": 500, "precision": 0.05},
    )
    command("run", sweep.name, cwd=folder)
    return folder / "results" / SWEEP_NAME


def test_names_stay_text_in_csv_and_figures(results):
    lines = command_here("export", results, "backoff_throughput", "--to", "-").stdout.splitlines()
    assert {row["backoff"] for row in csv.DictReader(lines)} == {*NAMES, "'=1+1"} - {"=1+1"}
    opened = Results(results)
    figure = next(f for f in list_figures(*opened.layouts) if f.chart.by == ("backoff",))
    legend = draw(opened, figure).legends[0].get_texts()
    assert {name.replace("$", r"\$") + " (approx.)" for name in NAMES} <= {
        x.get_text() for x in legend
    }
    assert not list(results.parents[1].rglob("y"))


@pytest.fixture(scope="module")
def page(results, tmp_path_factory, open_page):
    """With no other file beside it."""
    alone = shutil.copy(results / "report.html", tmp_path_factory.mktemp("alone") / "a.html")
    with open_page(alone) as opened:
        yield opened


def test_the_page_in_chromium(page, results):
    widths = page.eval_on_selector_all("img", "all => all.map(image => image.naturalWidth)")
    assert len(widths) == len(list(results.glob("figures/*.png"))) > 2 and min(widths) > 500
    links = page.eval_on_selector_all("figcaption a", "all => all.map(a => a.getAttribute('href'))")
    assert sorted(results / link for link in links) == sorted(results.glob("figures/*.pdf"))
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert page.inner_text("h1") == SWEEP_NAME and page.locator("b").count() == 0
    assert all(name in page.inner_text("dl") for name in NAMES)
    rerun = page.locator("pre").nth(1).inner_text().splitlines()[-1]
    assert shlex.split(rerun) == ["aloha-sweep", "run", f"./{SWEEP_NAME}.yaml"]
    best = load(results, "simulation.nc").best_sum_rate.sel(receiver="capture").item()
    assert f"{best:.5g} ±" in page.text_content("main")


def test_each_section_leads_with_two_figures_and_folds_the_rest(page):
    assert page.locator("section h2").all_inner_texts() == [
        "Sum rate",
        "Throughput",
        "Success and loss",
    ]
    for section in page.locator("section").all():
        assert section.locator("figure:visible").count() == min(
            2, section.locator("figure").count()
        )
    assert page.locator("figure").count() > page.locator("figure:visible").count()
    assert not any("_vs_" in title for title in page.locator("figure h3").all_text_contents())
    assert "± is one standard error" in page.inner_text("#throughput")
    assert page.locator("#variable > option").count() == 0
    assert page.locator("#variable optgroup").first.get_attribute("label") == "Sum rate"


def test_the_explorer_shows_the_cube(page, results, tmp_path, monkeypatch):
    def choose(name):
        option = page.locator("#variable option", has_text=re.compile(f"^{re.escape(name)}:"))
        page.select_option("#variable", option.get_attribute("value"))

    def drawn(field="y"):
        return page.evaluate(f"document.getElementById('chart').data.map(trace => trace.{field})")

    cube = load(results).squeeze()
    choose("throughput")
    page.select_option("#x", "q0")
    page.select_option("#by", "receiver")
    assert drawn()[::2] == cube.throughput.values.tolist()
    page.select_option("#by", "none")
    page.focus("input[name=receiver]")
    page.keyboard.press("ArrowLeft")
    expected = cube.throughput.sel(receiver="capture").values.tolist()
    assert drawn()[0] == expected
    page.locator("#chart").scroll_into_view_if_needed()
    page.locator("#chart .scatterlayer .trace").first.locator(".point").last.hover(force=True)
    assert "at q₀ = 0.9" in page.locator("#chart .hovertext").text_content()
    assert page.locator("#values td").all_text_contents()[::2] == [f"{x:.7g}" for x in expected]

    choose("backoff_throughput (simulated)")
    page.select_option("#x", "receiver")
    page.select_option("#by", "backoff")
    simulation = load(results, "simulation.nc").squeeze()
    assert drawn("error_y.array") == simulation.backoff_throughput_stderr.values.T.tolist()
    assert sorted(page.locator("#chart .legendtext").all_text_contents()) == sorted(NAMES)
    page.click("#copy")
    page.get_by_text("Copied").wait_for()
    monkeypatch.chdir(tmp_path)
    shutil.copy(results / "simulation.nc", tmp_path)
    command_here(*shlex.split(page.inner_text("#command"))[1:])
    assert (tmp_path / "figure.pdf").stat().st_size > 1000


def test_a_huge_cube_gives_a_small_page(tmp_path):
    steps = {"start": 0.001, "stop": 1, "num": 1200}
    folder = run_here(write_sweep(tmp_path, receivers="capture", mu=steps, q0=steps))[1]
    write_page(Results(folder), [], folder)
    text = (folder / "report.html").read_text()
    assert 10**7 < len(text.encode()) < 15 * 10**6
    assert re.search(r"throughput_slope in cube.nc: \d+ of 1,200 mu, \d+ of 1,200 q0", text)
