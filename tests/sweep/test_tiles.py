from dataclasses import replace
from importlib.util import find_spec

import pytest

from aloha_sweep.quantities.registry import FAMILIES
from aloha_sweep.receivers import capture
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.registry import RECEIVERS
from aloha_sweep.sweep.file.reader import find_sweep, load_sweep
from aloha_sweep.sweep.plan.tiling import TILE_BYTES, make_tiles
from aloha_sweep.sweep.store.wanted import wanted_regions
from aloha_sweep.workers.evaluate import evaluate_tile
from tests.support.running import write_sweep


def test_tiles_of_mixed_n_are_many_and_alike():
    sweep = replace(load_sweep(find_sweep("large_n")), simulation=None)
    tiles = make_tiles(wanted_regions(sweep))
    cells = sum(region.cells for tile in tiles for region in tile.regions)
    assert cells == sum(grid.cells for grid in sweep.grids)
    assert len(tiles) > 30 and tiles[0].seconds < sum(tile.seconds for tile in tiles) / 30
    assert max(tile.bytes for tile in tiles) <= TILE_BYTES


@pytest.mark.parametrize("fault", [lambda: 1 / 0, lambda: float("nan")])
def test_a_failing_cell_is_named_and_the_rest_kept(tmp_path, monkeypatch, fault):
    whole = capture.log_r_over_r0

    def faulty(packets, noise, mu):
        values = whole(packets, noise, mu)
        if mu == 2 and 4 in packets:
            values[packets == 4] = fault()
        return values

    monkeypatch.setattr(capture, "log_r_over_r0", faulty)
    sweep = load_sweep(write_sweep(tmp_path, receivers="capture", mu=[1, 2], i=[2, 3, 4]))
    outcome = evaluate_tile(wanted_regions(sweep)[:1], {})
    assert outcome.failed_cells == 1 and sum(region.cells for region, _ in outcome.results) == 5
    assert outcome.failures[0].startswith("r of capture at rho_db=10.0, mu=2.0, i=3: ")


def test_every_module_whose_compiling_is_priced_exists():
    priced = [getattr(family, "kernels", {}) for family in FAMILIES.values()]
    priced += [receiver.costs.kernels for receiver in (Receiver(), *RECEIVERS.values())]
    modules = set().union(*priced)
    assert len(modules) > 5 and not [x for x in modules if not find_spec(f"aloha_sweep.{x}")]
