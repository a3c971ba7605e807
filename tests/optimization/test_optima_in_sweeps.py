"""`optima` in a sweep file, and the `optimize` command."""

import contextlib
import itertools
import json
import pickle
import shutil

import numpy as np
import pytest
from pytest import approx

import aloha_sweep as aloha
from aloha_sweep.base.bundle import EXAMPLES
from aloha_sweep.base.errors import InputError
from aloha_sweep.catalogue import Catalogue
from aloha_sweep.optimization.family import optimum_family
from aloha_sweep.optimization.problem import Question, pose
from tests.optimization.problems import age_over_rate
from tests.support.running import command_here, load, run_here, write_sweep

BASE = {"receivers": "capture", "n": [5, 20], "rho_db": 20}
RATE = {"maximize": "sum_rate_at_q0", "over": ["mu", "q0"]}


def rate_sweep(folder, least, **changes):
    optima = {"best": RATE | {"at_least": {"p_success": least}}}
    return write_sweep(folder, base=BASE | {"variables": "best", "optima": optima}, **changes)


def test_a_list_of_limits_is_a_dimension_and_its_cells_are_reused(tmp_path):
    plan, folder = run_here(rate_sweep(tmp_path, 0.9))
    assert plan.computed == 2 and load(folder).best.dims == ("receiver", "n", "rho_db")
    shutil.rmtree(folder / "tiles")
    assert run_here(rate_sweep(tmp_path, ["50%", 0.9, 1]))[0].computed == 4
    cube = load(folder).squeeze()
    exact = aloha.max_sum_rate("capture", n=cube.n, rho_db=20, min_success=cube.min_p_success)
    assert cube.best.dims == ("n", "min_p_success")
    assert cube.best.values == approx(exact.sum_rate, rel=1e-6, nan_ok=True)
    assert cube.best_mu.values == approx(exact.mu, rel=1e-2, nan_ok=True)
    assert cube.best.comment == "exact optimum; NaN: infeasible"

    # Its own record of the sweep gives it again, and tiles alone resume it.
    (tmp_path / "again.yaml").write_text(command_here("info", folder, "--sweep").stdout)
    assert run_here(tmp_path / "again.yaml", reuse=[folder])[0].computed == 0
    (folder / "cube.nc").unlink()
    assert run_here(rate_sweep(tmp_path, [0.5, 1]))[0].computed == 0
    assert "infeasible" in command_here("export", folder, "best", "--to", "-").stdout


@pytest.mark.slow
def test_with_a_precision_it_is_simulated_too(tmp_path):
    simulation = {"precision": 0.03, "seed": 3, "n": 5, "residual": [0.1]}
    plan, folder = run_here(rate_sweep(tmp_path, 0.5, simulation=simulation))
    simulated = load(folder, "simulation.nc").squeeze()
    at = {"n": 5, "rho_db": 20, "at_least": {"p_success": 0.5}}
    alone = aloha.optimize("capture", **RATE, **at, precision=0.03, seed=3, residual=0.1)
    assert (simulated.best, simulated.best_stderr) == (alone.value, alone.stderr)
    assert alone.value == approx(load(folder).best.sel(n=5).item(), abs=4 * alone.stderr)
    assert plan.optima_simulated == 1


@pytest.mark.slow
def test_a_real_run_with_a_metric_of_this_session_and_a_runaway(tmp_path, capsys):
    optima = {
        "fresh": {"minimize": age_over_rate, "over": "mu, q0", "at_most": {age_over_rate: 100}},
        "runaway": {"minimize": "mean_age", "over": ["mu", "q0"]},
    }
    cube = aloha.run(BASE | {"n": 20, "optima": optima}, out=tmp_path, name="mine", cores=1)
    assert cube.fresh.item() == approx(14.025894, abs=1e-6)
    assert (cube.fresh_on_bound.item(), cube.runaway_on_bound.item()) == (0, 2)
    assert "runaway runs to the end of an axis's range" in "".join(capsys.readouterr())
    assert any("fresh" in table.name for table in (tmp_path / "mine" / "tables").iterdir())


@pytest.mark.parametrize(
    "optima, message",
    [
        ({"x": {"over": "mu"}}, "an optimum needs over, and one of maximize and minimize"),
        ({"x": RATE | {"subject_to": 1}}, 'unknown key "subject_to"'),
        ({"x": RATE | {"over": "mu"}}, "x needs the key q0"),
        ({"x": RATE | {"over": {"mu": [1, 2, 3]}}}, "bounds of mu must be two numbers"),
        ({"x": RATE | {"over": ["mu", "q0", "residual"]}}, "residual has no analysis"),
        ({"throughput": RATE}, "is one of our own names"),
        ({"my best": RATE}, "is no plain name"),
        ({"x": RATE, "x_mu": RATE}, "would have a variable x_mu"),
        (
            {
                name: RATE | {"at_least": {"p_success": [0.5, x]}}
                for name, x in (("a", 0.6), ("b", 0.7))
            },
            "share the axis min_p_success",
        ),
    ],
)
def test_a_bad_problem_is_refused_with_its_line(tmp_path, optima, message):
    with pytest.raises(ValueError, match=rf"mine.yaml, line \d+: .*{message}"):
        run_here(write_sweep(tmp_path, base=BASE, optima=optima))


def test_the_command_asks_one_question():
    flags = "--maximize n --over n --at-least p_success=99% --rho-db 20 --mu 0.414213562 --q0 0.01"
    said = command_here("optimize", "--receiver", "ordered_sic_exact", *flags.split()).stdout
    assert said.splitlines()[0] == "ordered_sic_exact: n = 143, exact optimum"
    flags = flags.replace("99%", "1").replace("over n", "over n=1:50")
    done = command_here("optimize", "--receiver", "capture", *flags.split(), "--json")
    assert json.loads(done.stdout)["value"] is None and "Nothing is feasible" in done.stderr
    assert (
        "write it as"
        in command_here("optimize", "--receiver=capture", "--over=n", "--set=n", status=2).stderr
    )


@pytest.mark.slow
def test_the_command_takes_the_example_metric():
    flags = "--minimize delay_seconds --over q0 --n 1 --rho-db 10 --mu 3 --arrival-rate 0.1 --json"
    flags += " --receiver capture --parameter packet_bits=360"
    found = json.loads(
        command_here("optimize", "--plugin", EXAMPLES / "delay_seconds.py", *flags.split()).stdout
    )
    assert found["value"] == approx(0.9 / (np.exp(-0.3) - 0.1) * 360 / (180e3 * 2))
    assert found["on_bound"] == ["q0"] and "approximate optimum" in found["nature"]


def test_an_optimum_over_every_axis(tmp_path):
    over = {"n": [1, 5], "rho_db": [0, 10], "mu": [1, 2], "q0": None}
    keys = {"variables": "top", "optima": {"top": {"maximize": "throughput", "over": over}}}
    sweep = write_sweep(tmp_path, base={"receivers": "capture"}, **keys)
    assert load(run_here(sweep)[1]).top.values == approx([np.exp(-0.1)])
    assert run_here(sweep)[0].computed == 0


def test_a_limit_on_a_verdict_may_be_typed_as_true(tmp_path):
    problem = {"maximize": "arrival_rate", "over": "arrival_rate", "at_least": {"is_stable": True}}
    base = {"receivers": "collision", "n": 1, "rho_db": 10, "mu": 1, "q0": 1, "variables": "most"}
    cube = load(run_here(write_sweep(tmp_path, base=base, optima={"most": problem}))[1])
    assert cube.most.item() == approx(np.exp(-0.1), rel=1e-6)
    flags = "--receiver collision --n 1 --rho-db 10 --mu 1 --q0 1 --at-least is_stable=true"
    asked = command_here(
        "optimize", "--maximize=arrival_rate", "--over=arrival_rate", *flags.split()
    )
    assert "arrival_rate = 0.904837" in asked.stdout


def test_a_problem_on_any_variable_can_be_sent_to_a_worker():
    catalogue, posed = Catalogue(), 0
    for name, is_simulated in itertools.product(sorted(catalogue.our_names), (False, True)):
        question = Question(name, True, {"rho_db": None}, ())
        with contextlib.suppress(InputError):
            family = optimum_family("best", pose(question, catalogue, [], is_simulated), [])
            posed += pickle.loads(pickle.dumps(family)).name == family.name
    assert posed > 50
