import json
import shutil
import subprocess

import netCDF4
import numpy as np
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st

import aloha_sweep as aloha
from aloha_sweep.cubes import FORMAT_VERSION, dataset
from aloha_sweep.cubes.slabs import slabs
from tests.support.running import REPOSITORY, command, command_here, run_here, write_sweep

FIXTURES = sorted((REPOSITORY / "tests" / "fixtures").glob("format_*"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    sweep = write_sweep(
        tmp_path_factory.mktemp("cube"), backoff={"b": [1, 0.5]}, simulation={"slots": 600}
    )
    return run_here(sweep)[1]


def test_the_documented_names_and_dimensions(folder):
    layout = {
        "receiver rho_db mu i": "r",
        "receiver n rho_db mu q0": "p_success throughput throughput_slope",
        "receiver n rho_db mu": "max_throughput q0_opt sum_rate",
        "receiver n rho_db": "max_sum_rate mu_opt q0_at_max throughput_at_max mu0 mu_low mu_high "
        "sum_rate_low sum_rate_high",
        "receiver n": "rho0_db",
        "n rho_db": "ergodic_capacity",
        "rho_db": "collision_limit_sum_rate collision_limit_mu collision_limit_throughput",
        "receiver n rho_db mu backoff": "backoff_p_success backoff_throughput backoff_root_count",
    }
    expected = {
        name: tuple(dims.split()) for dims, names in layout.items() for name in names.split()
    }
    with aloha.open_cube(folder) as cube, aloha.open_cube(folder / "simulation.nc") as simulation:
        assert {name: variable.dims for name, variable in cube.items()} == expected
        for name in (
            "r",
            "p_success",
            "throughput",
            "sum_rate",
            "max_sum_rate",
            "backoff_throughput",
        ):
            assert simulation[name].dims == simulation[f"{name}_stderr"].dims == expected[name]
        for variable in [*cube.variables.values(), *simulation.variables.values()]:
            assert variable.attrs["long_name"] and variable.attrs["units"]
        assert cube.r.encoding["zlib"] and json.loads(cube.attrs["sweep"])["n"] == [5]


def test_the_attributes_that_cf_tools_read(folder):
    for name in ("cube.nc", "simulation.nc"):
        cube = xarray.load_dataset(folder / name)
        assert all(cube.attrs[key] for key in ("title", "history", "references"))
        assert cube.source == f"aloha-sweep {aloha.__version__}"
        assert cube.rho_db.units == "dB" and "Conventions" not in cube.attrs  # CF has no dB
        linked = {name: x.attrs.get("ancillary_variables") for name, x in cube.items()}
        assert linked == {x: f"{x}_stderr" if f"{x}_stderr" in cube else None for x in cube}
    assert linked["throughput"] == "throughput_stderr"


def test_ncdump_reads_it(folder, require):
    require(shutil.which("ncdump"), "ncdump is not installed")
    assert '"ordered_sic"' in subprocess.check_output(["ncdump", folder / "cube.nc"], text=True)


def test_each_format_version_has_a_fixture():
    assert [f.name for f in FIXTURES] == [f"format_{v + 1}" for v in range(FORMAT_VERSION)]


@pytest.mark.parametrize("fixture", FIXTURES, ids=lambda path: path.name)
def test_stored_cubes_of_every_version_open_whole(fixture, tmp_path):
    for name in ("cube.nc", "simulation.nc"):
        with aloha.open_cube(fixture / name) as opened:
            xarray.testing.assert_equal(opened.load(), xarray.load_dataset(fixture / name))
    with aloha.open_cube(fixture) as cube:
        rate = cube.max_sum_rate.sel(receiver="ordered_sic", n=20, rho_db=20)
        assert float(rate) == pytest.approx(3.0036039449, abs=1e-10)
    command_here("plot", fixture, "--out", tmp_path)
    assert "3.003603944" in command_here("export", fixture, "max_sum_rate", "--to", "-").stdout
    (tmp_path / "again.yaml").write_text(command_here("info", fixture, "--sweep").stdout)
    again = xarray.load_dataset(run_here(tmp_path / "again.yaml", reuse=[fixture])[1] / "cube.nc")
    xarray.testing.assert_allclose(again, xarray.load_dataset(fixture / "cube.nc"), rtol=1e-4)


def test_files_that_are_not_ours_to_read(folder, tmp_path):
    newer = shutil.copy(folder / "cube.nc", tmp_path / "newer.nc")
    with netCDF4.Dataset(newer, "a") as cube:
        cube.format_version = FORMAT_VERSION + 1
    xarray.Dataset({"rain": 1}).to_netcdf(tmp_path / "foreign.nc")
    (tmp_path / "cut.nc").write_bytes(newer.read_bytes()[:5000])
    messages = {
        "newer": "Upgrade",
        "foreign": "not an aloha-sweep",
        "cut": "damaged",
        "gone": "no such",
    }
    for name, message in messages.items():
        with pytest.raises(ValueError, match=rf"{name}\.nc: .*{message}"):
            aloha.open_cube(tmp_path / f"{name}.nc")


def test_a_sparse_read_equals_plain_indexing(tmp_path, monkeypatch):
    _, results = run_here(write_sweep(tmp_path, mu=[1, 2, 3, 4, 5], q0=[0.1, 0.2, 0.3, 0.4]))
    monkeypatch.setattr(dataset, "SLAB_CELLS", 1)
    wanted = [[1, 0], [0], [0], [4, 0], [0, 3]]
    expected = xarray.load_dataset(results / "cube.nc").throughput.values[np.ix_(*wanted)]
    assert (aloha.open_cube(results).throughput[tuple(wanted)].values == expected).all()


@given(st.lists(st.integers(1, 9), min_size=1, max_size=4), st.integers(1, 200))
def test_slabs_cover_each_cell_once(shape, cells):
    visits = np.zeros(shape)
    for slab in slabs(shape, cells):
        visits[slab] += 1
        assert visits[slab].size <= cells
    assert (visits == 1).all()


def test_damage_that_makes_hdf5_loop_still_gets_a_message(tmp_path):
    damaged = bytearray((FIXTURES[0] / "cube.nc").read_bytes())
    heap = damaged.index(b"GCOL") + 16
    damaged[heap : heap + 64] = bytes(64)
    (tmp_path / "cube.nc").write_bytes(damaged)
    assert "damaged" in command("info", tmp_path, status=2, timeout=120).stderr
    with pytest.raises(ValueError, match="damaged"):
        aloha.open_cube(tmp_path)
