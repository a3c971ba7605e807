"""A results folder is one thing, also after users and other tools have worked on it."""

import io
import json
import shutil
import subprocess

import matplotlib.figure
import netCDF4
import numpy as np
import pandas
import pytest
import yaml

import aloha_sweep as aloha
from aloha_sweep.sweep.file.reader import load_sweep
from tests.support.running import command_here, load, run_here, write_sweep

SWEEP = {
    "receivers": ["collision", "capture"],
    "n": [2, 5],
    "rho_db": [0, 10],
    "mu": [0.5, 1],
    "q0": [0.1, 0.3],
    "i": 0,
    "simulation": {"slots": 600, "n": 5, "precision": 0.05, "antennas": [1, 2]},
    "figures": {
        "mine": {"y": "mu0", "x": "rho_db", "by": "n", "select": {"receiver": "capture"}},
        "wide": {"y": "best_mu", "x": "antennas", "by": ["receiver", "rho_db"], "width": 7.16},
    },
}
AT = {"receiver": "capture", "n": 5, "rho_db": 10, "mu": 1}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return run_here(write_sweep(tmp_path_factory.mktemp("folder"), base=SWEEP))[1]


@pytest.fixture
def copied(folder, tmp_path):
    return shutil.copytree(folder, tmp_path / "copied")


def exported(*arguments):
    text = command_here("export", *arguments, "--to", "-").stdout
    return pandas.read_csv(io.StringIO(text), float_precision="round_trip")


def plot(cube, **description):
    return aloha.plot(cube, ax=matplotlib.figure.Figure().add_subplot(), **description)


def test_open_simulation(folder, copied):
    for path in (folder, str(folder / "simulation.nc"), folder / "cube.nc"):
        assert aloha.open_simulation(path).load().identical(load(folder, "simulation.nc"))
    with pytest.raises(ValueError, match="its sweep has no simulation"):
        aloha.open_simulation("atlas")
    (copied / "simulation.nc").unlink()
    with pytest.raises(ValueError, match="is not beside it"):
        aloha.open_simulation(copied)


def test_export_finds_each_variable_in_its_file(folder):
    cube, simulation = load(folder), load(folder, "simulation.nc")

    def flat(array):
        return array.values.ravel().tolist()

    assert exported(folder, "best_mu").best_mu.tolist() == flat(simulation.best_mu)
    assert exported(folder, "throughput").throughput.tolist() == flat(cube.throughput)
    with_error = exported(folder, "throughput", "throughput_stderr")
    assert with_error.throughput.tolist() == flat(simulation.throughput)
    in_scenario = exported(folder, "max_sum_rate", "--select", "antennas=2")
    assert in_scenario.best_sum_rate.tolist() == flat(simulation.best_sum_rate.sel(antennas=2))
    failed = command_here("export", folder, "best_sumrate", "--to", "-", status=2)
    assert 'Did you mean "best_sum_rate"' in failed.stderr


def test_both_files_side_by_side(folder):
    table = exported(folder, "max_sum_rate", "best_sum_rate")
    assert list(table) == ["receiver", "n", "rho_db", "antennas", "max_sum_rate", "best_sum_rate"]
    analysis = load(folder).max_sum_rate.sel(n=5).values.ravel().tolist()
    assert table.max_sum_rate[table.antennas == 1].tolist() == analysis
    assert table.max_sum_rate[table.antennas == 2].isna().all()
    assert table.best_sum_rate.notna().all()


def test_info_lists_both_files_and_a_simulation_serves_alone(folder, copied, tmp_path):
    text = command_here("info", folder).stdout
    assert "mu_low" in text and "best_sum_rate" in text and "antennas" in text
    (copied / "cube.nc").unlink()
    assert "best_sum_rate" in command_here("info", copied).stdout
    assert exported(copied, "best_mu").equals(exported(folder, "best_mu"))
    assert plot(copied, y="best_mu", x="antennas", receiver="capture", rho_db=0).containers


def test_the_recipe_has_its_figures_though_none_was_drawn(folder):
    for path in (folder, folder / "simulation.nc"):
        recipe = yaml.safe_load(command_here("info", path, "--sweep").stdout)
        assert recipe["figures"]["mine"] == SWEEP["figures"]["mine"]
        again, first = load_sweep(recipe), load_sweep(SWEEP)
        assert (again.figures, again.as_written()) == (first.figures, first.as_written())


def test_a_slice_keeps_what_is_left_of_its_simulation(folder, tmp_path):
    for cut, simulated in (({"rho_db": [10]}, [10]), ({"n": [2]}, None)):
        load(folder).sel(cut).to_netcdf(tmp_path / "slice.nc")
        recipe = yaml.safe_load(command_here("info", tmp_path / "slice.nc", "--sweep").stdout)
        assert load_sweep(recipe) and recipe.get("simulation", {}).get("rho_db") == simulated


@pytest.mark.parametrize("name", ["rho0_db", "ergodic_capacity", "mu_opt", "mu0", "q0_opt"])
def test_query_computes_what_a_hole_lacks(folder, tmp_path, name):
    cube = load(folder)
    cube.assign({name: cube[name].where(cube.n != 5)}).to_netcdf(tmp_path / "holed.nc")
    flags = "--cube", tmp_path / "holed.nc", "--n=5", "--rho-db=10", "--mu=1", "--json"
    answers = json.loads(command_here("query", *flags, "--receiver=capture,collision").stdout)
    expected = cube[name].sel({axis: AT[axis] for axis in cube[name].dims})
    assert answers["capture"][name] == pytest.approx(expected.item())
    assert list(answers["capture"]["sources"].values()).count("computed") == 1
    if name == "rho0_db":  # collision has none, which is no hole
        assert answers["collision"]["sources"]["rho0"] == "cube"


@pytest.mark.parametrize("saved_as", [None, "mine.nc", "cube.nc"])
def test_a_changed_variable_gets_no_markers(copied, saved_as):
    cube = aloha.open_cube(copied).load()
    cube["throughput"] = cube.throughput / cube.n
    if saved_as:
        cube.to_netcdf(copied / saved_as)
        cube = copied / saved_as
    axes = plot(cube, y="throughput", x="q0", **AT)
    words = axes.get_ylabel() + "".join(
        x.get_text() for x in axes.figure.findobj(matplotlib.text.Text)
    )
    assert len(axes.lines) == 1 and not axes.containers and "edited" in words
    with pytest.raises(ValueError, match="has been edited, and its simulation has not"):
        plot(cube, y="throughput", x="antennas", q0=0.1, **AT)
    assert plot(cube, y="max_throughput", x="mu", **AT | {"mu": [0.5, 1]}).containers


def test_other_edits_and_the_markers(folder):
    cube = aloha.open_cube(folder)
    relabelled = cube.assign_coords(rho_db=[10, 0])
    assert not plot(relabelled, y="throughput", x="q0", **AT).containers
    assert plot(cube.sel(n=[5], q0=[0.3]), y="throughput", x="q0", **AT).containers
    simulation = aloha.open_simulation(folder)
    assert plot(simulation, y="throughput", x="q0", antennas=1, **AT).containers[0].has_yerr
    simulation["throughput"] = simulation.throughput / 5
    assert not plot(simulation, y="throughput", x="q0", antennas=1, **AT).containers[0].has_yerr
    alone = plot(
        simulation.max_sum_rate, y="max_sum_rate", x="antennas", receiver="capture", rho_db=0
    )
    assert alone.containers and "Maximum" not in alone.get_ylabel()


def as_other_tools_would(path):
    with netCDF4.Dataset(path, "a") as file:
        file.createVariable("crs", "S1", ()).grid_mapping_name = "none"
        file.createVariable("remark", str, ())[...] = np.array("é", object)
        file.createVariable("flag", "S1", ("n",), fill_value=b"-")[:] = [b"a", b"\xe9"]
        file.createDimension("ends", 2)
        file.createVariable("rho_db_bounds", "f8", ("rho_db", "ends"))[:] = [[-5, 5], [5, 15]]
        file["rho_db"].bounds = "rho_db_bounds"
        file.createVariable("time", "f8", ()).units = "months since the start"
        file.createVariable("rho", "f8", ("rho_db",))[:] = [1, 10]
        file.createVariable("load", "f8", ("n", "q0"))[:] = 1
        file.createVariable("odd", "f8", ("ends",)).setncatts({"units": [1, 2], "long_name": 3})
        file["throughput"].coordinates = "time rho flag load"
        file.createGroup("history").createVariable("n", "i4", ())


def assert_same_answers(edited, folder, tmp_path):
    for line in (["export", "throughput", "mu0", "--to=-"], ["info", "--sweep"]):
        ours, theirs = (
            command_here(line[0], x, *line[1:]).stdout for x in (edited, tmp_path / "plain.nc")
        )
        assert ours == theirs
    assert "as computed" in command_here("info", edited).stdout
    flags = "--n=5", "--rho-db=10", "--receiver=capture", "--json"
    answer = json.loads(command_here("query", "--cube", edited, *flags).stdout)
    assert set(answer["sources"].values()) == {"cube"}
    drawn = plot(edited, y="throughput", x="q0", **AT).lines[0].get_ydata()
    assert drawn.tolist() == load(folder).throughput.sel(AT).values.tolist()


def test_additions_change_no_answer(folder, tmp_path):
    shutil.copy(folder / "cube.nc", tmp_path / "plain.nc")
    as_other_tools_would(edited := shutil.copy(folder / "cube.nc", tmp_path / "edited.nc"))
    assert_same_answers(edited, folder, tmp_path)
    assert aloha.open_cube(edited).load().remark == "é"


@pytest.mark.parametrize(
    "tool",
    [
        "ncks -3",
        "ncks -5",
        "ncecat",
        "ncpdq -a q0,-n",
        "ncap2 -s gain=2*mu0",
        "ncks --mk_rec_dmn n",
    ],
)
def test_a_cube_that_went_through_nco(folder, tmp_path, tool, require):
    require(shutil.which("ncks"), "NCO is not installed")
    shutil.copy(folder / "cube.nc", tmp_path / "plain.nc")
    subprocess.run([*tool.split(), "plain.nc", "edited.nc"], cwd=tmp_path, check=True)
    assert_same_answers(tmp_path / "edited.nc", folder, tmp_path)


def test_files_that_nco_stacked_or_rounded(folder, tmp_path, require):
    require(shutil.which("ncks"), "NCO is not installed")
    cube, expected = folder / "cube.nc", exported(folder, "mu_opt")
    subprocess.run(["ncecat", cube, cube, tmp_path / "two.nc"], check=True)
    table = exported(tmp_path / "two.nc", "mu_opt", "--select", "record=1")
    assert table.drop(columns="record").equals(expected)
    subprocess.run(["ncks", "--ppc", "mu_opt=3", cube, tmp_path / "rounded.nc"], check=True)
    rounded = exported(tmp_path / "rounded.nc", "mu_opt")
    pandas.testing.assert_frame_equal(rounded, expected, rtol=5e-3)  # three digits
    assert "changed since" in command_here("info", tmp_path / "rounded.nc").stdout
