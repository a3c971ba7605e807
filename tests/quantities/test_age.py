"""The mean age of information."""

import numpy as np
from pytest import approx

import aloha_sweep as aloha
from tests.support.running import TINY, command_here, load, run_here, write_sweep


def test_the_ideal_collision_channel():
    # Ngo's public code for slotted Aloha gives the same.
    age = aloha.mean_age("collision", n=20, rho_db=100, mu=1e-9, q0=0.05)
    assert age == approx(53.50068653, abs=1e-8)


def test_it_is_the_time_average_of_a_simulated_sawtooth():
    rng, n, q0, slots = np.random.default_rng(1), 4, 0.4, 400_000
    snr = rng.exponential(10, (slots, n)) * (rng.random((slots, n)) < q0)
    gaps = np.diff(np.flatnonzero(snr[:, 0] >= 1 + snr[:, 1:].sum(axis=1)))
    simulated = (gaps + gaps**2 / 2).sum() / gaps.sum()
    assert aloha.mean_age("capture", n=n, rho_db=10, mu=1, q0=q0) == approx(simulated, rel=0.015)


def test_it_is_infinite_where_no_update_arrives():
    ages = aloha.mean_age("collision", n=2, rho_db=20, mu=1, q0=[0, 1e-320, 1])
    assert np.isposinf(ages).all()


def test_adding_it_to_a_stored_sweep_computes_nothing_else(tmp_path):
    sweep = TINY | {"q0": [0, 0.25, 0.5]}
    before = load(run_here(write_sweep(tmp_path, base=sweep))[1])
    plan, results = run_here(write_sweep(tmp_path, base=sweep, variables=["default", "mean_age"]))
    after = load(results)
    assert not plan.tiles and not list(results.glob("*.edited*"))
    assert "edited" not in command_here("info", results).stdout
    assert after.drop_vars("mean_age").equals(before)
    capture = after.mean_age.sel(receiver="capture").squeeze()
    chance = 0.5 * np.exp(-0.03) * (1 - 0.5 * 0.3 / 1.3) ** 4
    assert capture[0] == np.inf and capture[2] == approx(0.5 + 1 / chance)
