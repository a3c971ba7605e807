"""The tutorial runs in a real kernel, and its text is true of its results."""

import json

from jupyter_client.manager import KernelManager

from aloha_sweep.base.bundle import EXAMPLES

CLAIMS = """
assert best.q0 == 1 and 0.02 < shortfall.max() < 0.06
assert reliable.sel(receiver="capture").max() < 0.03
true = cube.max_sum_rate.sel(receiver="ordered_sic_exact", rho_db=20)
assert (reliable.sel(receiver="ordered_sic_exact") / true).sel(n=slice(300, None)).min() > 0.99
assert own.sum_rate[-1] - 4 * own.stderr[-1] > 3.8
"""


def test_it_runs_to_its_figure(tmp_path):
    cells = json.loads((EXAMPLES / "tutorial.ipynb").read_text())["cells"]
    sources = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    manager = KernelManager(transport="ipc", ip=str(tmp_path / "kernel"))
    manager.start_kernel(cwd=tmp_path)
    client = manager.client()
    try:
        client.start_channels()
        client.wait_for_ready(300)
        for source in [*sources, CLAIMS]:
            reply = client.execute_interactive(source, timeout=900)["content"]
            assert reply["status"] == "ok", source
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    assert (tmp_path / "rate.pdf").read_bytes().startswith(b"%PDF")
