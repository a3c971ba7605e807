"""Cell-by-cell reuse. The steps run in this process; `tests/cli` runs them through Snakemake."""

import shutil

import netCDF4
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import aloha_sweep as aloha
from aloha_sweep.base.errors import InputError
from aloha_sweep.cubes import slabs
from aloha_sweep.sweep.plan import tiling
from aloha_sweep.sweep.store import assembly
from tests.support.running import assert_same_results, load, run_here, write_sweep

BASE = {
    "receivers": ["capture", "ordered_sic"],
    "n": [1, 4, 250],
    "rho_db": [0, 20],
    "mu": [0.01, 0.3, 2],
    "q0": [0, 0.2, 1],
    "i": [0, 3],
    "backoff": {"halving": [1, 0.5], "hurrying": [0.01, 1]},
}
SIMULATED = BASE | {"n": [4], "simulation": {"slots": 1100, "seed": 3}}


def run(folder, base=BASE, reuse=(), **changes):
    return run_here(write_sweep(folder, base=base, **changes), reuse)


@pytest.fixture
def small_tiles(monkeypatch):
    monkeypatch.setattr(tiling, "TILE_SECONDS", (0.002, 0.002))


def test_the_cube_equals_the_python_functions(tmp_path, small_tiles):
    cube = load(run(tmp_path)[1])
    n, rho_db, mu, q0 = np.ix_(*(BASE[axis] for axis in ("n", "rho_db", "mu", "q0")))
    grid = {"n": n, "rho_db": rho_db, "mu": mu}
    for receiver in BASE["receivers"]:
        peak = aloha.max_throughput(receiver, **grid)
        best = aloha.max_sum_rate(receiver, n=n, rho_db=rho_db)
        state = aloha.steady_state(receiver, q=[0.01, 1], **grid)
        expected = {
            "r": aloha.success_probability(receiver, i=BASE["i"], rho_db=rho_db, mu=mu),
            "p_success": aloha.p_success(receiver, q0=q0, **grid),
            "throughput": aloha.throughput(receiver, q0=q0, **grid),
            "throughput_slope": aloha.throughput_slope(receiver, q0=q0, **grid),
            "max_throughput": peak.throughput,
            "q0_opt": peak.q0,
            "sum_rate": peak.throughput * np.log2(1 + mu),
            "max_sum_rate": best.sum_rate,
            "mu_opt": best.mu,
            "q0_at_max": best.q0,
            "throughput_at_max": best.throughput,
            **{
                k: getattr(best, k)
                for k in ("mu0", "mu_low", "mu_high", "sum_rate_low", "sum_rate_high")
            },
            "rho0_db": aloha.rho0_db(receiver, n=n),
            "ergodic_capacity": aloha.ergodic_capacity(n=n, rho_db=rho_db),
            "collision_limit_mu": aloha.collision_limit(rho_db=rho_db).mu,
            "backoff_p_success": state.p_success,
            "backoff_throughput": state.throughput,
            "backoff_root_count": state.root_count,
        }
        found = cube.sel(receiver=receiver, backoff="hurrying")
        for name, values in expected.items():
            np.testing.assert_allclose(found[name], values.squeeze(), rtol=1e-12, err_msg=name)
        roots = found.backoff_p_success_roots.dropna("root", how="all")
        np.testing.assert_allclose(roots, state.p_success_roots[:, :, :, 0], rtol=1e-12)


def test_the_simulation_equals_the_python_function(tmp_path, small_tiles):
    folder = run(tmp_path, SIMULATED)[1]
    at = {"receiver": "ordered_sic", "n": 4, "rho_db": 20, "mu": 2}
    found, cube = (load(folder, name).sel(at) for name in ("simulation.nc", "cube.nc"))
    at |= {"slots": 1100, "seed": 3}
    for name, field, where, how in [
        ("r", "p_success", {"i": 3}, {"q0": 1}),
        ("throughput", "throughput", {"q0": 0.2}, {"q0": 0.2}),
        ("sum_rate", "sum_rate", {}, {"q0": float(cube.q0_opt)}),
        ("max_sum_rate", "sum_rate", {}, {"q0": float(cube.q0_at_max), "mu": float(cube.mu_opt)}),
        ("backoff_p_success", "p_success", {"backoff": "halving"}, {"q": [1, 0.5]}),
    ]:
        expected = aloha.simulate(**at | how)
        error = expected.stderr if field == "throughput" else getattr(expected, f"{field}_stderr")
        assert float(found[name].sel(where)) == pytest.approx(getattr(expected, field), rel=1e-14)
        assert float(found[f"{name}_stderr"].sel(where)) == pytest.approx(error, rel=1e-14)


@pytest.mark.parametrize(
    "change",
    [
        {"n": [250, 9, 4, 1], "rho_db": [0, 10, 20]},
        {"mu": [0.01, 0.1, 0.1 + 0.2, 2], "q0": [0, 0.2, 0.5, 1], "i": [0, 1, 3]},
        {"receivers": ["ordered_sic", "capture", "unordered_sic"]},
        {"backoff": {"renamed": [1, 0.5], "hurrying": [0.01, 1], "new": [0.5]}},
    ],
)
def test_an_extended_sweep_computes_only_new_cells(tmp_path, change):
    first, _ = run(tmp_path / "grown")
    second, grown = run(tmp_path / "grown", **change)
    fresh, expected = run(tmp_path / "fresh", **change)
    assert (second.reused, second.computed) == (first.computed, fresh.computed - first.computed)
    assert_same_results(grown, expected)


def test_a_backoff_is_its_chances_and_not_its_name(tmp_path):
    run(tmp_path / "edited")
    change = {"backoff": BASE["backoff"] | {"halving": [1, 0.25]}}
    assert_same_results(run(tmp_path / "edited", **change)[1], run(tmp_path / "fresh", **change)[1])


def test_shrinking_throws_nothing_away_even_without_tiles(tmp_path):
    _, folder = run(tmp_path, SIMULATED)
    shutil.copytree(folder, tmp_path / "before")
    shutil.rmtree(folder / "tiles")
    assert run(tmp_path, n=4, mu=None, receivers="capture")[0].tiles == []
    assert not (folder / "simulation.nc").exists() and "r" not in load(folder)
    assert run(tmp_path, SIMULATED)[0].tiles == []
    assert_same_results(folder, tmp_path / "before")


def test_a_moved_folder_and_a_comment_rewrite_nothing(tmp_path):
    run(tmp_path / "here")
    (tmp_path / "here").rename(tmp_path / "là bas")
    sweep, cube = tmp_path / "là bas/mine.yaml", tmp_path / "là bas/results/mine/cube.nc"
    sweep.write_text("# a comment\n" + sweep.read_text())
    before = cube.stat().st_ino
    assert run_here(sweep)[0].tiles == [] and cube.stat().st_ino == before


def test_a_lone_cube_is_reused_and_left_alone(tmp_path):
    first, folder = run(tmp_path / "colleague")
    mailed = shutil.copy(folder / "cube.nc", tmp_path / "mailed.nc")
    before = mailed.read_bytes()
    plan, mine = run(tmp_path / "mine", BASE | {"reuse": "../mailed.nc"}, n=[1, 4, 6, 250])
    assert plan.reused == first.computed and mailed.read_bytes() == before
    assert_same_results(mine, run(tmp_path / "fresh", n=[1, 4, 6, 250])[1])


def test_a_topped_up_simulation_has_the_counts_of_one_run(tmp_path, small_tiles):
    first, folder = run(tmp_path / "topped", SIMULATED)
    shutil.rmtree(folder / "tiles")
    more = {"simulation": {"slots": 3300, "seed": 3}}
    second, _ = run(tmp_path / "topped", SIMULATED, **more)
    assert (second.computed, second.slots_simulated) == (0, 2 * first.slots_simulated)
    assert_same_results(folder, run(tmp_path / "fresh", SIMULATED, **more)[1])
    reseeded, _ = run(tmp_path / "topped", SIMULATED, simulation={"slots": 1100, "seed": 4})
    assert reseeded.slots_simulated == first.slots_simulated


def test_lost_and_damaged_tiles_alone_are_recomputed(tmp_path, small_tiles):
    base = SIMULATED | {
        "mu": [0.3],
        "rho_db": [5],
        "backoff": None,
        "simulation": {"slots": 200_000},
    }
    first, folder = run(tmp_path, base)
    shutil.copytree(folder, tmp_path / "before")
    for cube in folder.glob("*.nc"):
        cube.unlink()
    lost, empty, cut, flipped = sorted((folder / "tiles").iterdir())[:4]
    lost.unlink()
    empty.write_bytes(b"")
    cut.write_bytes(cut.read_bytes()[:-8])
    flipped.write_bytes(flipped.read_bytes()[:-1] + b"\x55")
    second, _ = run(tmp_path, base)
    assert sum("damaged tile" in note for note in second.notes) == 3
    assert 0 < second.core_seconds < first.core_seconds / 3
    assert_same_results(folder, tmp_path / "before")


def flip_a_stored_value(path):
    """Change one byte at a time, until it is one that belongs to a variable's values."""
    whole = path.read_bytes()
    for position in range(len(whole) - 40, 0, -97):
        path.write_bytes(whole[:position] + bytes([whole[position] ^ 255]) + whole[position + 1 :])
        try:
            cube = netCDF4.Dataset(path)
        except (OSError, RuntimeError):
            continue
        with cube:
            try:
                cube["throughput"][:]
            except RuntimeError:
                return
    raise AssertionError("no byte of throughput was found")


@pytest.mark.parametrize(
    "damage", [flip_a_stored_value, lambda p: p.write_bytes(p.read_bytes()[:999])]
)
def test_a_damaged_cube_is_rebuilt_if_ours_and_refused_if_borrowed(tmp_path, damage):
    _, folder = run(tmp_path)
    shutil.copytree(folder, tmp_path / "before")
    damage(folder / "cube.nc")
    with pytest.raises(InputError, match=r"cube\.nc: damaged"):
        run(tmp_path / "other", reuse=[folder])
    plan, _ = run(tmp_path)
    assert plan.tiles == [] and "damaged" in plan.notes[0] and list(folder.glob("*.damaged-*"))
    assert_same_results(folder, tmp_path / "before")


def subsets(values):
    return st.lists(st.sampled_from(values), min_size=1, max_size=3, unique=True)


@settings(max_examples=8)
@given(
    st.lists(
        st.fixed_dictionaries(
            {
                "n": subsets([2, 3, 5]),
                "rho_db": subsets([0, 5, 9]),
                "mu": subsets([0.1, 1, 3, 7]),
                "q0": subsets([0.1, 0.4, 1]),
                "simulation": st.fixed_dictionaries({"slots": st.sampled_from([10, 25, 70])}),
            }
        ),
        min_size=3,
        max_size=4,
    )
)
def test_any_history_of_edits_ends_with_the_fresh_cubes(tmp_path_factory, history):
    grown, fresh, base = *map(tmp_path_factory.mktemp, "ab"), {"receivers": "capture"}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(assembly, "slabs", lambda shape, _: slabs.slabs(shape, 17))
        for sweep in history:
            _, folder = run(grown, base | sweep)
    assert_same_results(folder, run(fresh, base | history[-1])[1])
    assert all(run(grown, base | sweep, simulation=None)[0].computed == 0 for sweep in history)
