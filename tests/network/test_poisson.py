import mpmath
import numpy as np
import pytest
from pytest import approx
from scipy.stats import poisson

import aloha_sweep as aloha
from tests.support.running import command_here, load, run_here, write_sweep

LOAD = np.array([0, 1e-9, 0.3, 4, 99, 101, 650, 3e4, 1e6])[:, None, None]
RHO_DB, MU = np.array([-10, 20, 100])[:, None], np.array([1e-12, 2e-6, 0.01, 1, 30])


@pytest.mark.parametrize(("receiver", "share"), [("capture", MU / (1 + MU)), ("collision", 1)])
def test_closed_forms(receiver, share):
    exponent, at = -MU / 10 ** (RHO_DB / 10) - LOAD * share, {"rho_db": RHO_DB, "mu": MU}
    found = aloha.poisson_throughput(receiver, load=LOAD, **at)
    np.testing.assert_allclose(found, LOAD * np.exp(exponent), rtol=1e-10, atol=1e-300)
    loss = aloha.poisson_loss(receiver, load=LOAD, **at)
    np.testing.assert_allclose(loss, -np.expm1(exponent), rtol=1e-10)


@pytest.mark.parametrize(
    ("receiver", "offered", "mu"),
    [
        *[("ordered_sic", 3000, x / 3000) for x in (2.6, 3.0, 3.3, 4)],
        ("ordered_sic", 5, 0.4),
        ("unordered_sic", 700, 0.002),
        ("ordered_sic_exact", 2, 0.5),
        ("unordered_sic_exact", 100, 1),
    ],
)
def test_against_every_term(receiver, offered, mu):
    i = np.arange(200 if offered == 100 else int(offered + 12 * offered**0.5 + 25))
    r = aloha.success_probability(receiver, i=i, rho_db=20, mu=mu)
    at, weights = {"load": offered, "rho_db": 20, "mu": mu}, poisson.pmf(i, offered)
    assert aloha.poisson_throughput(receiver, **at) == approx(
        offered * weights @ r, rel=1e-9, abs=0
    )
    assert aloha.poisson_loss(receiver, **at) == approx(weights @ (1 - r), rel=1e-8)


def printed_r(receiver, i, noise, mu):
    """The paper's formulas. An ordered stage is a sum of exponentials, by partial fractions."""
    count = i + 1
    if receiver == "unordered_sic":
        return ((1 + mu * mpmath.exp(-mu * noise) / (1 + mu) ** i) ** count - 1) / (count * mu)
    total, product = 0, 1
    for stage in range(1, count + 1):
        c = [(1 - mu * k) / (stage + k) for k in range(count - stage + 1)]
        product *= sum(
            mpmath.exp(-mu * noise / a) * mpmath.fprod(a / (a - b) for b in c if b != a)
            for a in c
            if a > 0
        )
        total += product
    return total / count


@pytest.mark.parametrize(("receiver", "mu"), [("ordered_sic", 2**-9), ("unordered_sic", 2**-36)])
def test_a_tiny_loss_keeps_its_digits(receiver, mu):
    with mpmath.workdps(90):
        noise, exact_mu = mpmath.mpf(10) ** -10, mpmath.mpf(mu)
        losses = [float(1 - printed_r(receiver, i, noise, exact_mu)) for i in range(20)]
    expected = poisson.pmf(np.arange(20), 0.5) @ losses
    found = aloha.poisson_loss(receiver, load=0.5, rho_db=100, mu=mu)
    assert expected < 1e-11 and found == approx(expected, rel=1e-9, abs=0)


def test_in_a_cube_an_export_and_the_report(tmp_path):
    _, results = run_here(write_sweep(tmp_path, load=[0.5, 2]))
    cube, expected = load(results), 2 * np.exp(-0.03 - 2 * 0.3 / 1.3)
    assert cube.poisson_loss.dims == ("receiver", "rho_db", "mu", "load")
    assert cube.poisson_throughput.sel(receiver="capture", load=2).item() == approx(expected)
    text = command_here("export", results, "poisson_throughput", "--to", "-").stdout
    assert f"capture,10.0,0.3,2.0,{expected:.12f}"[:-1] in text
    command_here("plot", results)
    assert len(list(results.glob("figures/poisson_*_vs_load_*.pdf"))) == 2
