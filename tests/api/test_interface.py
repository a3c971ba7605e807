import subprocess
import sys

import numpy as np
import pytest
import xarray

import aloha_sweep as aloha

GOOD = {"n": 5, "rho_db": 10, "mu": 0.3, "q0": 0.5}


def test_arguments_broadcast_and_scalars_give_scalars():
    n, mu = np.array([[2], [7], [300]]), [0.1, 2]
    table = aloha.throughput("Ordered SIC", n=n, rho_db=10, mu=mu, q0=0.2)
    single = aloha.throughput("ordered_sic", n=7.0, rho_db=10, mu=2, q0=0.2)
    assert table.shape == (3, 2) and isinstance(single, float) and table[1, 1] == single
    assert aloha.max_sum_rate("capture", n=n, rho_db=[0, 9]).q0.shape == (3, 2)
    assert aloha.steady_state("capture", n=n, rho_db=3, mu=mu, q=[1, 0.5]).distribution.shape == (
        3,
        2,
        3,
    )
    assert aloha.simulate("capture", n=n, rho_db=3, mu=mu, q0=0.1, slots=9).stderr.shape == (3, 2)
    assert aloha.mu0("capture", n=[], rho_db=3).shape == (0,)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[
            ("n", bad)
            for bad in (0, 2.5, [2, 2.5, 3], 10**6 + 1, 10**400, "five", None, True, [[1], [1, 2]])
        ],
        *[("mu", bad) for bad in (0, -1, float("nan"), [1, float("inf")], 1j)],
        *[("q0", bad) for bad in (1.2, -0.1, [0.5, float("nan")])],
        ("rho_db", 300),
    ],
)
def test_a_bad_value_names_its_argument(name, value):
    with pytest.raises(ValueError, match=f"^{name} must be"):
        aloha.throughput("capture", **GOOD | {name: value})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: aloha.rho0_db("orderd_sic", n=2), 'Did you mean "ordered_sic"'),
        (lambda: aloha.rho0_db("ordered_sic_exact", n=10**6 + 1), "n must be .* 1,000,000"),
        (
            lambda: aloha.mu0("unordered_sic_exact", n=2, rho_db=101),
            "rho_db must be from -50 to 100",
        ),
        (lambda: aloha.mu0("capture", n=[2, 3], rho_db=[1, 2, 3]), "do not broadcast"),
        (lambda: aloha.success_probability("capture", i=-1, rho_db=0, mu=1), "^i must be"),
        (lambda: aloha.steady_state("capture", n=2, rho_db=0, mu=1, q=[1, 0]), "^q must be"),
        (lambda: aloha.steady_state("capture", n=2, rho_db=0, mu=1, q=[]), "^q must be"),
        (lambda: aloha.simulate("capture", q=[1], **GOOD), "exactly one of q0 and q"),
        (lambda: aloha.simulate("capture", slots=0, **GOOD), "^slots must be"),
        (lambda: aloha.simulate("capture", seed=-1, **GOOD), "^seed must be"),
        (
            lambda: aloha.simulate("capture", n=2, rho_db=0, mu=1, q=[1, 0.5], slots=9),
            "at least 500",
        ),
    ],
)
def test_other_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_model_loads_no_pipeline():
    script = (
        "import sys, aloha_sweep; aloha_sweep.max_sum_rate('capture', n=2, rho_db=0);"
        "print(*{'xarray', 'dask', 'snakemake', 'netCDF4', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""


def test_simulate_lays_out_xarray_arguments_as_the_analysis_does():
    def along(dim, *values):
        return xarray.DataArray(list(values), dims=dim)

    at = {
        "arrival_rate": along("a", 0.01, 0.02),
        "q0": along("q", 0.2, 0.3, 0.4),
        "mu": along("m", 0.1, 0.2, 0.3, 0.4),
        "rho_db": along("r", 10, 20, 30, 40, 50),
        "n": along("n", 2),
    }
    assert aloha.queueing("capture", **at).mean_delay.shape == (1, 5, 4, 3, 2)
    with pytest.warns(UserWarning, match="not settled"):
        assert aloha.simulate("capture", slots=50, **at).mean_delay.shape == (1, 5, 4, 3, 2)
