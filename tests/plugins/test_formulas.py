"""Users' own formulas for r_i."""

import pickle
import runpy
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad_vec, solve_ivp
from scipy.optimize import minimize_scalar
from scipy.stats import binom, poisson

import aloha_sweep as aloha
from aloha_sweep.sweep.file.reader import load_sweep
from tests.support.running import command, command_here, load, run_here, write_sweep

COPY = """
import numpy as np
import aloha_sweep

@aloha_sweep.receiver
def mine(i, rho, mu):
    return np.exp(-mu / rho) / (1 + mu) ** i
"""


def plug_in(folder, text=COPY, **changes):
    folder.mkdir(exist_ok=True)
    (folder / "mine.py").write_text(text)
    return write_sweep(folder, **{"plugins": "mine.py", "receivers": ["capture", "mine"]} | changes)


def test_a_copy_of_capture_gives_captures_cube(tmp_path):
    axes = {"n": [1, 2, 20, 700], "rho_db": [-8, 2, 30], "mu": [0.001, 0.3, 5], "q0": [0, 0.3, 1]}
    more = {"load": [0, 3, 400], "backoff": {"down": [1, 0.5], "up": [0.01, 1]}}
    cube = load(run_here(plug_in(tmp_path, **axes, **more))[1])
    places = ("mu_opt", "mu_low", "mu_high", "q0_at_max", "throughput_at_max", "rho0_db")
    for name, both in cube.filter_by_attrs(units=lambda units: True).items():
        if "receiver" in both.dims:
            found, expected = both.sel(receiver="mine"), both.sel(receiver="capture")
            tolerance = {"rtol": 1e-4 if name in places else 1e-9, "atol": 1e-290}
            np.testing.assert_allclose(found, expected, err_msg=name, **tolerance)


def best_over_q0(n, r):
    def throughput(q0):
        return n * q0 * (binom.pmf(np.arange(n), n - 1, np.asarray(q0)[..., None]) @ r)

    grid = np.linspace(0, 1, 2001)
    k = throughput(grid).argmax()
    bounds = grid[max(k - 1, 0)], grid[min(k + 1, 2000)]
    found = minimize_scalar(lambda q: -throughput(q), bounds=bounds, options={"xatol": 1e-12})
    return max(-found.fun, throughput(1.0))


@pytest.mark.parametrize(("n", "k"), [(3, 4), (20, 1), (20, 3), (300, 8)])
def test_up_to_k_packets_against_brute_force(n, k):
    @aloha.receiver
    def up_to_k(i, rho, mu):
        return np.where(i < k, np.exp(-k * mu / rho), 0)

    rate = minimize_scalar(lambda mu: -np.exp(-k * mu / 10) * np.log2(1 + mu), bounds=(0, 30))
    found = aloha.max_sum_rate(up_to_k, n=n, rho_db=10)
    assert found.sum_rate == approx(-rate.fun * best_over_q0(n, np.arange(n) < k), rel=1e-9)
    assert np.isnan(found.mu0) and np.isnan(aloha.rho0_db("up_to_k", n=n))


@pytest.mark.parametrize("seed", range(12))
def test_rough_and_rising_formulas_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 150))
    table = rng.random(n) * (rng.random(n) < rng.choice([0.05, 0.3, 1])) / np.arange(1, n + 1)
    table[rng.integers(n)] += 1e-3

    @aloha.receiver
    def rough(i, rho, mu):
        return np.append(table, 0)[np.minimum(i, n)] * np.exp(-mu)

    at, r = {"rho_db": 0, "mu": 1}, table / np.e
    assert aloha.max_throughput(rough, n=n, **at).throughput == approx(best_over_q0(n, r), rel=1e-9)
    expected = binom.pmf(np.arange(n), n - 1, 0.37) @ r
    assert aloha.p_success(rough, n=n, q0=0.37, **at) == approx(expected, rel=1e-10, abs=0)
    expected = 120 * poisson.pmf(np.arange(n), 120) @ r
    assert aloha.poisson_throughput(rough, load=120, **at) == approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize(("n", "rho_db"), [(10, 0), (10, 12), (40, 30), (40, 9)])
def test_a_sawtooth_peaks_on_a_tooth(n, rho_db):
    @aloha.receiver
    def no_fading(i, rho, mu):
        return mu <= 1 / (1 / rho + i)

    teeth = 1 / (10 ** (-rho_db / 10) + np.arange(n))
    rates = [np.log2(1 + mu) * best_over_q0(n, np.arange(n) <= k) for k, mu in enumerate(teeth)]
    assert aloha.max_sum_rate(no_fading, n=n, rho_db=rho_db).sum_rate == approx(
        max(rates), rel=1e-8
    )


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("np.where(i == 2, 1.5, 0.1)", r"mine\.py: mine returned 1\.5 at i = 2, rho = 10, mu = "),
        ("0 * i - 0.01", "returned -0.01"),
        ("np.log(i - 3.0)", "returned nan at i = 2"),
        ("1 // 0", r"mine\.py: mine raised ZeroDivisionError on line 7: .* rho = 10"),
        ("__import__('sys').exit(0)", "raised SystemExit"),
        ("None", "returned None"),
        ("np.ones(77)", "one real number for each i"),
        ("1j * i", "complex"),
        ("0.5 if i < 2 else 0.1", "i is an array"),
        ("0.5", "still rises at mu = 1e"),
    ],
)
def test_a_bad_value_names_the_file_function_and_point(tmp_path, body, message):
    plug_in(tmp_path, COPY.replace("np.exp(-mu / rho) / (1 + mu) ** i", body))
    formula = runpy.run_path(str(tmp_path / "mine.py"))["mine"]
    with pytest.raises(ValueError, match=message):
        aloha.success_probability(formula, i=[2], rho_db=10, mu=1)
        aloha.max_sum_rate(formula, n=5, rho_db=10)


@pytest.mark.parametrize(
    ("text", "changes", "message"),
    [
        (COPY.replace("mine", "Capture"), {}, r"mine\.py: Capture has the name of a built-in"),
        (COPY + COPY, {}, r"mine\.py: mine and .*mine\.py: mine have the same name"),
        (COPY.replace("rho, mu", "mu, rho"), {}, r"must take \(i, rho, mu\)"),
        (COPY + "import nothing_here", {}, r"mine\.py: ModuleNotFoundError on line 8"),
        ("def (", {}, "SyntaxError"),
        ("x = 1", {}, "no function marked"),
        (COPY, {"plugins": "gone.py"}, r"line \d: .*gone\.py: No such file"),
        (COPY, {"simulation": {"receivers": "mine"}}, "no decoding rule"),
    ],
    ids=range(8),
)
def test_a_bad_file_is_refused(tmp_path, text, changes, message):
    with pytest.raises(ValueError, match=message):
        load_sweep(plug_in(tmp_path, text, **changes))


def by_differential_equation(i, rho, mu, rtol=1e-6, atol=1e-12):
    def slope(t, r):
        return -r * (1 / rho + i / (1 + t))

    return solve_ivp(slope, (0, mu), np.ones(i.size), rtol=rtol, atol=atol).y[:, -1]


SIX_DIGITS = {  # all are capture's r_i
    "shared steps": by_differential_equation,
    "noise below 0": lambda i, rho, mu: by_differential_equation(i, rho, mu, atol=1e-7),
    "shared intervals": lambda i, rho, mu: quad_vec(
        lambda x: np.exp(-x) * (1 + mu) ** -i, mu / rho, np.inf, epsabs=1e-6, epsrel=1e-6
    )[0],
    "single precision, above 1": lambda i, rho, mu: (
        np.float32(np.exp(-mu / rho - i * np.log1p(mu))) * np.float32(1 + 2e-7)
    ),
}


@pytest.mark.parametrize("body", SIX_DIGITS.values(), ids=SIX_DIGITS)
def test_a_formula_that_is_good_to_six_digits_is_ordinary(body):
    @aloha.receiver
    def solved(i, rho, mu):
        return body(i, rho, mu)

    for n, rho_db, mu in [(20, 10, 1), (300, 0, 0.01), (5, -10, 3), (3, 60, 1e-9)]:
        at = {"n": n, "rho_db": rho_db, "mu": mu, "q0": 0.2}
        expected = aloha.throughput("capture", **at)
        assert aloha.throughput(solved, **at) == approx(expected, rel=1e-5, abs=1e-6)


def test_a_rougher_solver_is_told_the_tolerance_to_ask_for():
    @aloha.receiver
    def rough(i, rho, mu):
        return by_differential_equation(i, rho, mu, rtol=0.05, atol=1e-3).clip(0, 1)

    with pytest.raises(ValueError, match="tolerance of 1e-6"):
        aloha.success_probability(rough, i=range(20), rho_db=10, mu=1)


@pytest.mark.parametrize(("rho_db", "mu"), [(-20, 1), (10, 1e-9)], ids=["tiny r", "level r"])
def test_a_running_product_does_not_pass_for_a_solvers_error(rho_db, mu):
    @aloha.receiver
    def running(i, rho, mu):
        return np.exp(-mu / rho) * (1 + mu) * np.cumprod(np.full(i.size, 1 / (1 + mu)))

    with pytest.raises(ValueError, match="from its own i alone"):
        aloha.success_probability(running, i=7, rho_db=rho_db, mu=mu)


WITH_HELPERS = """
import functools, pathlib, numpy as np, aloha_sweep
import helper
GAINS = {"a": np.array([0.5, 1.0])}
FROM_FILE = float(pathlib.Path(__file__).with_name("gain.txt").read_text())

@functools.lru_cache
def scale(rho):
    return 0.9 if rho < 1e9 else 0.25

@aloha_sweep.receiver
def mine(i, rho, mu):
    return FROM_FILE * GAINS["a"][1] * scale(rho) * helper.fade(mu / rho) / (1 + mu) ** i
"""


@pytest.mark.parametrize(
    ("file", "old", "new", "computed"),
    [
        ("mine.py", "import helper", "\n\nimport helper  # a comment", 0),
        ("mine.py", "0.25", "0.26", 5),
        ("mine.py", "0.5,", "0.6,", 5),
        ("helper.py", "1e9", "2e9", 5),
        ("gain.txt", "1", "0.8", 5),
    ],
)
def test_an_edit_recomputes_the_plug_ins_cells_alone(tmp_path, file, old, new, computed):
    (tmp_path / "helper.py").write_text("import math\ndef fade(x): return math.exp(-min(x, 1e9))")
    (tmp_path / "gain.txt").write_text("1")
    sweep = plug_in(tmp_path, WITH_HELPERS, n=1)
    run_here(sweep)
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    assert run_here(sweep)[0].computed == computed

    sent = pickle.dumps(load_sweep(sweep).receivers["mine"])
    for name in ("mine.py", "helper.py", "gain.txt"):
        (tmp_path / name).unlink()
    program = "import pickle, sys; print(pickle.load(sys.stdin.buffer)(0, 1.0, 0.0))"
    answer = subprocess.check_output([sys.executable, "-c", program], input=sent)
    assert float(answer) == approx(0.72 if file == "gain.txt" else 0.9)


def test_its_cube_is_read_without_running_its_file(tmp_path):
    _, results = run_here(plug_in(tmp_path, rho_db=[0, 10], simulation={"slots": 100}))
    (tmp_path / "mine.py").write_text("open('ran', 'w')")
    command_here("plot", results, cwd=tmp_path)
    assert "a plug-in" in command_here("info", results, cwd=tmp_path).stdout
    answer = command("query", "--cube", results, "--receiver", "mine", "--n", 5, "--rho-db", 10)
    assert "0.80929" in answer.stdout and not (tmp_path / "ran").exists()
    assert "mine,5,4.14385" in (results / "tables/rho0.csv").read_text()
    assert load(results, "simulation.nc").receiver.values.tolist() == ["capture"]
