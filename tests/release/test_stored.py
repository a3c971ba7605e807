"""What users stored with a release opens whole, is reused, and tops up."""

import shutil

import pytest
import xarray

import aloha_sweep as aloha
from aloha_sweep.sweep.plan.plan import work_in
from tests.release.answers import RELEASES
from tests.release.compare import agree, is_error_of_counts, widened
from tests.release.freeze import topped_up
from tests.support.running import command_here, load, record, run_here

SWEEPS = [sweep for release in RELEASES for sweep in sorted(release.glob("sweeps/*.yaml"))]
FILES = ("cube.nc", "simulation.nc")

AT_THE_OPTIMUM = dict.fromkeys(("max_sum_rate", "max_sum_rate_stderr"), "mu_opt")
SEARCHED_AGAIN_TOLERANCE = 1e-6

pytestmark = [
    pytest.mark.parametrize(
        "sweep", SWEEPS, ids=lambda path: f"{path.parents[1].name}-{path.stem}"
    ),
    pytest.mark.usefixtures("shared_cells"),
]


def stored(sweep):
    return sweep.parents[1] / "results" / sweep.stem


def lay_out(sweep, folder, *names):
    """A user's folder with the sweep, and these of its stored results."""
    results = folder / "results" / sweep.stem
    results.mkdir(parents=True)
    for name in names:
        copy = shutil.copytree if name == "tiles" else shutil.copy
        copy(stored(sweep) / name, results / name)
    for plugin in sweep.parent.glob("*.py"):
        shutil.copy(plugin, folder)
    return shutil.copy(sweep, folder / sweep.name), results


def predates_sound_plugins(sweep):
    """Release 2 did not identify plug-ins soundly, nor simulate a `load`. One sweep has both."""
    return stored(sweep).match("release_2/results/own")


def work_left(sweep):
    """The cells and slots: 26 cells of a plug-in, and two loads at one mu under four rules."""
    return (26, 2 * 4 * 500) if predates_sound_plugins(sweep) else (0, 0)


def corrected(released):
    """Every backoff in the fixtures has runs of 250 slots."""
    for name in released if released.format_version == 1 else ():
        if name.startswith("backoff") and name.endswith("_stderr"):
            released[name] *= widened(released.slots // 250)
    return released


def is_searched_again(name, receiver):
    """Simulated at a mu that no file holds, and whose seventh digit varies with the processor."""
    return name in AT_THE_OPTIMUM and receiver in ("capture", "unordered_sic")


def pairs(found, released):
    """Each released variable for each receiver, after the one that was found."""
    assert found.receiver.equals(released.receiver)
    for name, values in corrected(released).items():
        if "receiver" not in values.dims:
            yield name, None, found[name], values
            continue
        for receiver in values.receiver.values.tolist():
            yield name, receiver, *(x.sel(receiver=receiver) for x in (found[name], values))


def assert_holds(sweep, results):
    """What is stored, bit for bit. Whatever is computed again differs between processors."""
    for file in FILES:
        found, released = load(results, file), load(stored(sweep), file)
        for name, receiver, now, then in pairs(found, released):
            if file == "cube.nc" and receiver == "up_to_three" and predates_sound_plugins(sweep):
                assert agree(name, now, then), name
            elif file == "cube.nc" or name.startswith("count_"):
                xarray.testing.assert_equal(now, then)
            elif is_error_of_counts(name):
                assert agree(name, now * (1 + SEARCHED_AGAIN_TOLERANCE), then), name
            else:  # an estimate, which takes a logarithm
                relative = SEARCHED_AGAIN_TOLERANCE if is_searched_again(name, receiver) else 1e-13
                xarray.testing.assert_allclose(now, then, rtol=relative, atol=0)


def test_it_opens_whole(sweep):
    for name in FILES:
        with aloha.open_cube(stored(sweep) / name) as opened:
            xarray.testing.assert_identical(opened.load(), load(stored(sweep), name))


def test_the_command_finds_nothing_to_compute(sweep, tmp_path):
    _, results = lay_out(sweep, tmp_path, *FILES, "tiles")
    command_here("run", sweep.name, "--no-report", cwd=tmp_path)
    done = record(results)
    assert (done["computed"], done["slots_simulated"]) == work_left(sweep)
    assert_holds(sweep, results)


@pytest.mark.parametrize("source", ["cubes", "tiles", "borrowed"])
def test_each_source_is_enough_alone(sweep, tmp_path, source):
    kept = {"cubes": FILES, "tiles": ["tiles"], "borrowed": []}[source]
    copy, results = lay_out(sweep, tmp_path, *kept)
    plan, _ = run_here(copy, reuse=[] if kept else [stored(sweep)])
    # Arithmetic on other cells is done as a cube is written, and no tile holds it.
    in_tiles = work_in(region for tile in plan.tiles for region in tile.regions)
    assert (in_tiles["computed"], plan.slots_simulated) == work_left(sweep)
    assert not plan.optima_simulated and (
        source == "tiles" or plan.computed == in_tiles["computed"]
    )
    assert_holds(sweep, results)


def test_it_tops_up_to_the_released_counts(sweep, tmp_path):
    copy, results = lay_out(sweep, tmp_path, *FILES)
    copy.write_text(topped_up(sweep))
    plan, _ = run_here(copy)
    assert plan.computed == work_left(sweep)[0] and plan.slots_simulated > 0
    found, released = load(results, "simulation.nc"), load(stored(sweep), "topped_up.nc")
    for name, receiver, now, then in pairs(found, released):
        if is_error_of_counts(name):
            assert agree(name, now * (1 + SEARCHED_AGAIN_TOLERANCE), then), name
        elif is_searched_again(name, receiver):
            xarray.testing.assert_allclose(now, then, rtol=SEARCHED_AGAIN_TOLERANCE, atol=0)
        else:
            assert agree(name, now, then), (name, receiver)


def test_computed_afresh_it_has_the_same_numbers_and_draws(sweep, tmp_path):
    copy, results = lay_out(sweep, tmp_path)
    run_here(copy)
    for file in FILES:
        found, released = load(results, file), corrected(load(stored(sweep), file))
        # A simulated rate at the formula's optimum has the digits of mu_opt, which is searched for.
        like = AT_THE_OPTIMUM if file == "simulation.nc" else {}
        for name in released:
            if name in like and is_error_of_counts(name):
                assert agree(name, found[name] * (1 + SEARCHED_AGAIN_TOLERANCE), released[name])
            else:
                assert agree(like.get(name, name), found[name], released[name]), name
