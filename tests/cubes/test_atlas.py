"""The shipped atlas must be what today's code gives. If not, run `make atlas`."""

import numpy as np
import pytest
from pytest import approx

import aloha_sweep as aloha
from aloha_sweep.base import bundle
from aloha_sweep.sweep.file.reader import find_sweep, load_sweep
from aloha_sweep.sweep.plan.plan import make_plan
from aloha_sweep.sweep.store.library import Library
from tests.support.running import run_here, write_sweep


@pytest.mark.parametrize("name", ["atlas", "atlas_exact"])
def test_it_covers_its_sweep_with_todays_fingerprints(name, tmp_path):
    library = Library(tmp_path, bundle.atlas_cubes())
    assert make_plan(load_sweep(find_sweep(name)), library).computed == 0


@pytest.mark.parametrize(("name", "cells"), [("atlas", 40), ("atlas_exact", 8)])
def test_a_sample_of_cells_is_recomputed(name, cells):
    rng = np.random.default_rng(11)
    with aloha.open_cube(name) as whole:
        for index in range(cells):
            # Exact optima take seconds at large n.
            atlas = (
                whole.sel(n=slice(*((60, 64) if index == 1 else (1, 50))))
                if "exact" in name
                else whole
            )
            cell = atlas.isel({axis: rng.integers(size) for axis, size in atlas.sizes.items()})
            receiver, n = cell.receiver.item(), cell.n.item()
            best = aloha.max_sum_rate(receiver, n=n, rho_db=cell.rho_db.item())
            assert (cell.max_sum_rate, cell.mu0) == approx(
                (best.sum_rate, best.mu0), rel=1e-9, nan_ok=True
            )
            assert (cell.mu_opt, cell.q0_at_max) == approx((best.mu, best.q0), rel=1e-4)
            if index % 8 == 0:
                assert cell.rho0_db.item() == approx(
                    aloha.rho0_db(receiver, n=n), abs=1e-4, nan_ok=True
                )


@pytest.mark.parametrize("name", ["atlas", "atlas_exact"])
def test_every_cell_is_consistent(name):
    with aloha.open_cube(name) as atlas:
        assert (atlas.max_sum_rate.diff("rho_db") > -1e-10).all()
        assert (atlas.max_sum_rate < atlas.ergodic_capacity).all()
        saturated = (atlas.q0_at_max == 1) == (atlas.rho_db < atlas.rho0_db)
        assert (saturated | atlas.rho0_db.isnull()).all()


def test_it_is_small_and_a_sweep_can_draw_on_it(tmp_path):
    assert 0 < sum(path.stat().st_size for path in bundle.atlas_cubes()) <= 5e6
    sweep = write_sweep(tmp_path, receivers=["ordered_sic", "ordered_sic_exact"], mu=None)
    assert run_here(sweep, reuse=["atlas"])[0].computed == 0
