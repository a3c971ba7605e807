"""`aloha_sweep.run`, with real Snakemake."""

import os
import subprocess
import sys

import numpy as np
import psutil
import pytest
from jupyter_client.manager import KernelManager

import aloha_sweep as aloha
from aloha_sweep.pipeline.request import make_request
from tests.support.running import TINY, record

PROGRAM = """
import numpy as np, aloha_sweep

@aloha_sweep.receiver
def mine(i, rho, mu):
    return GAIN * np.exp(-mu / rho) / (1 + mu) ** i

for GAIN in (1, 0.5):
    sweep = {"receivers": [mine, "capture"], "n": np.array([5]), "rho_db": range(10, 11)}
    rate = aloha_sweep.run(sweep, name="both", cores=2, report=False).max_sum_rate
    print("rates", rate.values.ravel().round(4).tolist())
"""


def assert_ran(printed):
    assert "rates [0.8093, 0.8093]" in printed and "rates [0.8093, 0.4046]" in printed
    assert "6 cells: 2 to compute" in printed and "Done in" in printed


def test_a_script_with_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(PROGRAM)
    printed = subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, text=True)
    assert_ran(printed)
    assert printed.count("rates") == 2 and not (tmp_path / "results/both/figures").exists()


def test_a_jupyter_kernel(tmp_path):
    manager = KernelManager(transport="ipc", ip=str(tmp_path / "kernel"))
    manager.start_kernel(cwd=tmp_path)
    client, printed = manager.client(), []

    def execute(code):
        def keep(message):
            printed.append(message["content"].get("text", ""))

        return client.execute_interactive(code, timeout=300, output_hook=keep)["content"]

    try:
        client.start_channels()
        client.wait_for_ready(120)
        assert execute(PROGRAM)["status"] == "ok"
        assert "n must be" in execute("aloha_sweep.run(sweep | {'n': 0})")["evalue"]
        assert execute("print('still here')")["status"] == "ok"
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    assert_ran("".join(printed))


def test_a_fault_on_a_worker_is_an_exception_and_the_process_is_left_as_it_was(tmp_path, capsys):
    @aloha.receiver
    def too_large(i, rho, mu):
        return np.where(mu == 0.3, 7, np.exp(-mu)) + 0 * i

    aloha.open_cube("atlas").close()  # netCDF4 sets a variable as it loads
    before = dict(os.environ), psutil.Process().children()
    with pytest.raises(ValueError, match=r"test_python_runs\.py: too_large returned 7.* mu = 0\.3"):
        aloha.run(TINY | {"receivers": too_large}, out=tmp_path, progress=False)
    assert (dict(os.environ), psutil.Process().children()) == before
    assert record(tmp_path / "sweep")["status"] == "failed" and not capsys.readouterr().out


@pytest.mark.parametrize(
    ("sweep", "options", "message"),
    [
        (TINY | {"n": np.array([2.5])}, {}, r'sweep\["n"\]: n must be a whole number'),
        (TINY | {"mu": np.array([1, np.nan])}, {}, "mu must be a finite number"),
        (TINY | {"n": True}, {}, "n must be"),
        (TINY | {"n": range(10**12)}, {}, "more than"),
        (TINY | {"receivers": len}, {}, "mark it with"),
        (TINY, {"cores": 0}, "cores must be"),
        (TINY, {"name": "../up"}, "cannot be the name"),
        (3, {}, "a sweep is a file"),
    ],
    ids=range(8),
)
def test_bad_input_raises(tmp_path, sweep, options, message):
    with pytest.raises(ValueError, match=message):
        aloha.run(sweep, out=tmp_path, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "odd",
    [
        *[{"name": x} for x in (["a"], "", "a\0b", b"a", "n" * 300)],
        *[{"out": x} for x in (None, 5, "a\0b")],
        *[{"reuse": x} for x in (5, True, [None], {"atlas": 1}, [["atlas"]])],
        *[{"cores": x} for x in ("all", 1.5, [1], np.array([1, 2]), float("nan"))],
        *[{"variables": x} for x in (5, [None], {"r": 1})],
        *[{key: x} for key in ("scheduler", "cluster", "profile") for x in (5, {"kind": "slurm"})],
    ],
    ids=lambda odd: str(odd)[:40],
)
def test_an_odd_keyword_is_refused_by_name(tmp_path, odd):
    with pytest.raises(ValueError, match=next(iter(odd)).rstrip("s")):
        aloha.run(TINY, **{"out": tmp_path} | odd)


@pytest.mark.parametrize("name", [5, np.int64(5), 2.5])
def test_a_number_serves_as_a_name(tmp_path, name):
    request = make_request(TINY, tmp_path, reuse=None, name=name)
    assert request.folder == tmp_path / f"{name}" and request.reuse == ()
