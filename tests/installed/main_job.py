"""The main job, as a user would do it in an empty folder with the installed command.

It needs nothing of the checkout. Capture has closed forms, so they give the expected values.
"""

import csv
import json
import math
import subprocess
import sys
from pathlib import Path

import aloha_sweep

PLUG_IN = """
import numpy as np
import aloha_sweep

@aloha_sweep.receiver
def half_capture(i, rho, mu):
    return 0.5 * np.exp(-mu / rho) / (1 + mu) ** i
"""
# Enough slots to need dask's workers, since a few seconds of work are done without them.
SWEEP = """
plugins: [mine.py]
receivers: [capture, ordered_sic, half_capture]
n: 20
rho_db: 20
mu: [0.1, 1]
q0: 0.5
i: 19
simulation: {receivers: capture, slots: 30000000}
"""
NATURE = "exact for capture"
RESULTS = Path("results/mine")


def command(line, note=""):
    """Returns what it printed. Only the `note` may go to standard error."""
    program = Path(sys.executable).with_name("aloha-sweep")
    done = subprocess.run([program, *line.split()], capture_output=True, text=True)
    others = [text for text in done.stderr.splitlines() if not (note and note in text)]
    assert done.returncode == 0 and not others, f"{line}\n{done.stdout}{done.stderr}"
    return done.stdout


def capture_throughput(mu, n=20, rho=100, q0=0.5):
    return n * q0 * math.exp(-mu / rho) * (1 - q0 * mu / (1 + mu)) ** (n - 1)


def check_run():
    Path("mine.py").write_text(PLUG_IN)
    Path("mine.yaml").write_text(SWEEP)
    command("run mine.yaml --cores 1")
    with aloha_sweep.open_cube(RESULTS) as cube:
        assert round(cube.mu0.sel(receiver="ordered_sic").item(), 4) == 0.1205  # the paper's
    with aloha_sweep.open_cube(RESULTS / "simulation.nc") as simulation:
        for mu in (0.1, 1):
            cell = simulation.sel(mu=mu)
            error = cell.throughput.item() - capture_throughput(mu)
            assert abs(error) < 4 * cell.throughput_stderr.item() < 0.01
    assert "half_capture" in (RESULTS / "report.html").read_text()
    figures = list(RESULTS.glob("figures/*.pdf"))
    assert figures and all(path.with_suffix(".png").is_file() for path in figures)
    assert " 0 cells computed" in command("run mine.yaml --cores 1")


def check_export():
    printed = command(f"export {RESULTS} throughput --to -", NATURE)
    rows = list(csv.DictReader(printed.splitlines()))
    for receiver, share in (("capture", 1), ("half_capture", 0.5)):
        found = {float(x["mu"]): float(x["throughput"]) for x in rows if x["receiver"] == receiver}
        for mu in (0.1, 1):
            assert math.isclose(found[mu], share * capture_throughput(mu), rel_tol=1e-9)
    for name, start in (("mu0.tex", b"0.12053"), ("mu0.mat", b"MATLAB")):
        command(f"export {RESULTS} mu0 --to {name}", NATURE)
        assert start in Path(name).read_bytes()


def check_plot():
    command(f"plot {RESULTS} --y throughput --x mu --by receiver --to own.pdf")
    assert Path("own.pdf").read_bytes().startswith(b"%PDF")


def check_query():
    assert "half_capture" in command(f"info {RESULTS}")
    answer = json.loads(command("query --receiver unordered_sic --n 20 --rho-db 20 --json"))
    assert answer["source"] == "atlas" and round(answer["mu0"], 4) == 0.0532  # the paper's


if __name__ == "__main__":
    assert Path(aloha_sweep.__file__).is_relative_to(sys.prefix), "this is not the installed copy"
    check_run()
    check_export()
    check_plot()
    check_query()
    print(f"The main job works on Python {sys.version.split()[0]}.")
