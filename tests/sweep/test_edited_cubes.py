"""Cubes that users changed in xarray, and saved again."""

import io
import json
import random
import shutil
from functools import partial

import netCDF4
import numpy as np
import pandas
import pytest
import xarray

import aloha_sweep as aloha
from aloha_sweep.quantities.registry import FAMILIES
from aloha_sweep.receivers.registry import RECEIVERS
from aloha_sweep.report.figures import canvas
from aloha_sweep.sweep.file.reader import load_sweep
from aloha_sweep.sweep.store import cube_regions
from aloha_sweep.sweep.store.library import Library
from aloha_sweep.sweep.store.wanted import wanted_regions
from tests.support.running import REPOSITORY, command_here, load, run_here, write_sweep

pytestmark = pytest.mark.usefixtures("shared_cells")
SWEEP = {
    "receivers": ["capture", "unordered_sic"],
    "n": [2, 5, 9],
    "rho_db": [0, 0.1, 20],
    "mu": [0.3, 2],
    "q0": [0.1, 0.7],
    "backoff": {"a": [1, 0.5], "é": [1, 0.25]},
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    simulation = {"slots": 600, "n": 5}
    return run_here(write_sweep(tmp_path_factory.mktemp("x"), base=SWEEP, simulation=simulation))[1]


def reuse(edited, folder, base=SWEEP, **changes):
    if isinstance(edited, xarray.Dataset):
        edited.to_netcdf(folder / "edited.nc")
        edited = folder / "edited.nc"
    plan, made = run_here(write_sweep(folder, base=base, **changes), [edited])
    return plan, load(made)


def test_an_interpolated_value_is_not_reused_and_a_slice_is(tmp_path):
    sweep = {"receivers": "capture", "n": 20, "rho_db": [0, 10.5]}
    part = aloha.open_cube("atlas").sel(receiver=["capture"], n=[20], rho_db=[0, 20])
    plan, cube = reuse(part.interp(rho_db=[0, 10.5]), tmp_path, sweep)
    assert cube.max_sum_rate.values[0, 0, 1] == pytest.approx(0.77106, abs=5e-6)
    assert "rho_db = 10.5 was not in its sweep" in plan.notes[0]
    shutil.rmtree(tmp_path / "results")
    plan, _ = reuse(part.isel(n=0, rho_db=[1, 0]).transpose(), tmp_path, sweep, rho_db=[0, 20])
    assert (plan.computed, plan.notes) == (0, [])


def one_value(cube, name="mu0", value=None):
    cube = cube.copy(deep=True)
    cube[name].values.flat[-1] = (
        np.nextafter(cube[name].values.flat[-1], 9) if value is None else value
    )
    return cube


def floats(cube):
    return [name for name in cube.data_vars if cube[name].dtype == float]


def recoded(cube, **encoding):
    cube = cube.copy().drop_encoding()
    for name in floats(cube):
        cube[name].encoding = dict(encoding)
    return cube


CHANGES = {
    "scaled": lambda c: (c * np.log(2)).assign_attrs(c.attrs),
    "rounded": lambda c: c.round(6).assign_attrs(c.attrs),
    "float32": lambda c: recoded(c, dtype="f4"),
    "packed": lambda c: recoded(c, dtype="i4", scale_factor=1e-4, _FillValue=-(2**31)),
    "masked": lambda c: c.assign(max_sum_rate=c.max_sum_rate.where(c.rho_db > 0)),
    "relabelled": lambda c: c.assign_coords(rho_db=c.rho_db.values[::-1]),
    "swapped": lambda c: c.assign_coords(receiver=c.receiver.values[::-1]),
    "exchanged": lambda c: c.rename(mu_low="mu_high", mu_high="mu_low"),
    "a hole": lambda c: one_value(c, "rho0_db", np.nan),
    "one value": lambda c: one_value(c, "throughput", 0.123),
}


@pytest.mark.parametrize("is_sealed", [True, False])
@pytest.mark.parametrize("change", CHANGES)
def test_no_changed_value_is_reused(results, tmp_path, change, is_sealed):
    edited = CHANGES[change](load(results))
    if not is_sealed:
        del edited.attrs["seals"]
    plan, cube = reuse(edited, tmp_path)
    xarray.testing.assert_equal(cube, load(results))
    assert plan.computed and "edited" in plan.notes[0]


def test_a_seal_finds_the_one_cell_and_the_last_bit(results, tmp_path):
    assert reuse(one_value(load(results)), tmp_path)[0].computed == 1
    assert "changed since" in command_here("info", tmp_path / "edited.nc").stdout
    assert "as computed" in command_here("info", results).stdout


def test_a_family_too_large_to_seal_cell_by_cell(tmp_path):
    large = SWEEP | {"receivers": "capture", "q0": {"start": 0, "stop": 1, "num": 400}}
    whole = load(run_here(write_sweep(tmp_path / "whole", base=large))[1])
    plan, cube = reuse(one_value(whole, "throughput_slope"), tmp_path, large)
    assert plan.computed == 400 and cube.identical(whole)
    for edit, computed in [(lambda c: c, 0), (lambda c: one_value(c, "throughput_slope", 5), 36)]:
        shutil.rmtree(tmp_path / "results")
        assert (
            reuse(edit(whole.isel(q0=[0, -1])), tmp_path, large, q0=[0, 1])[0].computed == computed
        )


@pytest.mark.parametrize(
    ("file", "name"), [("cube.nc", "mu0"), ("simulation.nc", "count_r_decoded")]
)
def test_a_released_file_that_was_changed_in_place(tmp_path, file, name):
    release = REPOSITORY / "tests/fixtures/release_1"
    shutil.copytree(release / "results/small", tmp_path / "theirs")
    with netCDF4.Dataset(tmp_path / "theirs" / file, "a") as cube:
        cube[name][1, -1, -1] += 1
    sweep = shutil.copy(release / "sweeps/small.yaml", tmp_path / "small.yaml")
    made = run_here(sweep, [tmp_path / "theirs"])[1]
    xarray.testing.assert_allclose(
        load(made, file)[name], load(release / "results/small", file)[name]
    )


def test_the_sweeps_own_edited_cube_is_kept_and_rebuilt(results, tmp_path):
    shutil.copytree(results.parents[1], tmp_path, dirs_exist_ok=True)
    own = tmp_path / "results/mine"
    one_value(load(results), value=7).assign(mine=3).to_netcdf(own / "cube.nc")
    edited = (own / "cube.nc").read_bytes()
    command_here("clean", own)
    assert run_here(tmp_path / "mine.yaml")[0].computed == 0 and load(own).identical(load(results))
    assert [path.read_bytes() for path in own.glob("cube.nc.edited-*")] == [edited]


def random_edit(cube, chance):
    dim = chance.choice(sorted(cube.dims))
    size = cube.sizes[dim]
    edits = [
        lambda: cube.isel({dim: chance.randrange(size)}, drop=chance.random() < 0.3),
        lambda: cube.isel({dim: chance.sample(range(size), chance.randint(1, size))}),
        lambda: cube.isel({dim: [chance.randrange(size) for _ in range(chance.choice([0, 3]))]}),
        lambda: cube.transpose(*chance.sample(sorted(cube.dims), len(cube.dims))),
        lambda: cube.squeeze(),
        lambda: cube.isel(dict.fromkeys(cube.dims, 0)),
        lambda: cube.mean(dim, keep_attrs=True),
        lambda: cube.rename({dim: f"my {dim}"}),
        lambda: cube.drop_vars(dim),
        lambda: cube.drop_vars(chance.sample(sorted(cube.data_vars), 3)),
        lambda: cube[["max_sum_rate", "throughput"]],
        lambda: cube.where(cube.max_sum_rate > 0.9),
        lambda: cube.interp(rho_db=[0, 7.5]),
        lambda: cube.assign_coords(rho_db=cube.rho_db.astype("f4"), n=cube.n.astype(float)),
        lambda: cube.expand_dims(run=["x", "y"]),
        lambda: cube.stack(point=["n", "rho_db"]).reset_index("point"),
        lambda: xarray.concat([cube, cube], dim, data_vars="all"),
        lambda: chance.choice(list(CHANGES.values()))(cube),
    ]
    return chance.choice(edits)()


def edited_at_random(cube, seed, path):
    chance = random.Random(seed)
    while True:
        try:
            edited = cube
            for _ in range(chance.randint(1, 3)):
                edited = random_edit(edited, chance)
            edited = edited.drop_encoding() if chance.random() < 0.3 else edited
            edited.to_netcdf(path, format=chance.choice(["NETCDF4", "NETCDF4", "NETCDF3_64BIT"]))
            return xarray.load_dataset(path)
        except (ValueError, TypeError, LookupError, AttributeError, RuntimeError):
            continue  # xarray itself refuses that chain


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(40))
def test_after_any_edits_a_command_gives_what_the_file_holds_or_the_cause(results, tmp_path, seed):
    held = edited_at_random(load(results), seed, path := tmp_path / "edited.nc")

    def attempt(*arguments):
        done = command_here(*arguments, status=None)
        assert done.returncode == 0 or (done.returncode == 2 and "edited.nc: " in done.stderr)
        assert "damaged" not in done.stderr
        return done.stdout

    for name in ("max_sum_rate", "throughput"):
        if text := attempt("export", path, name, "--to", "-"):
            table = pandas.read_csv(io.StringIO(text), float_precision="round_trip")
            expected = held[name].expand_dims("only").to_dataframe().reset_index()
            for column in set(table) - {"receiver", "backoff", "run", "my receiver"}:
                expected[column] = expected.get(column, held.coords.get(column, np.nan)).astype(
                    float
                )
                expected[column] = expected[column].round(6) if column != name else expected[name]
            columns = list(table)
            rows = [
                sorted(map(repr, x[columns].astype(expected[columns].dtypes).values.tolist()))
                for x in (table, expected)
            ]
            assert rows[0] == rows[1]
    assert attempt("info", path) and attempt("info", path, "--sweep")
    at = {"receiver": "capture", "n": 5, "rho_db": 20}
    flags = [f"--{axis.replace('_', '-')}={value}" for axis, value in at.items()]
    answer = json.loads(attempt("query", "--cube", path, "--json", *flags))
    source = held if answer["source"] == "cube" else load(results)
    assert answer["max_sum_rate"] == source.max_sum_rate.sel(
        {k: at[k] for k in source.max_sum_rate.dims}
    )
    if seed % 5 == 0:
        with pytest.MonkeyPatch.context() as patch:  # the same figures, in files that cost less
            patch.setattr(canvas, "_DPI", 72)
            attempt("plot", path)
    assert reuse(path, tmp_path)[1].equals(load(results))


def test_a_round_value_is_not_taken_for_a_rounded_one():
    agrees = partial(FAMILIES["r"].variables[0].agrees, receiver=RECEIVERS["capture"])
    assert agrees(np.array([0.25, np.pi / 4]), np.array([np.nextafter(0.25, 1), np.pi / 4]))
    assert not agrees(np.array([0.25, np.pi / 4]), np.array([0.25 + 1e-11, np.pi / 4]))


def test_a_check_is_not_repeated_unless_the_file_changes(results, tmp_path, monkeypatch):
    unsealed, path = load(results), tmp_path / "theirs.nc"
    del unsealed.attrs["seals"]
    unsealed.to_netcdf(path)
    wanted, first = wanted_regions(load_sweep(SWEEP)), Library(tmp_path, [path])
    first.cover(wanted)

    def missing():
        later = Library(tmp_path, [path], first.passed)
        return sum(coverage.missing_cells for coverage in later.cover(wanted))

    with monkeypatch.context() as patch:
        patch.setattr(cube_regions, "recompute", None)
        assert missing() == 0
    one_value(unsealed, "mu0", 0.5).to_netcdf(path)
    assert missing() > 0
