import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from aloha_sweep import success_probability
from aloha_sweep.receivers.registry import RECEIVERS

PACKETS = st.floats(0, 6).map(lambda x: round(10**x))
RHO_DB, MU = st.floats(-30, 60), st.floats(-9, 4).map(lambda x: 10**x)


@given(PACKETS, RHO_DB, MU)
def test_against_high_precision(packets, rho_db, mu):
    with mpmath.workdps(60):
        lone = mpmath.exp(-mu * mpmath.mpf(10) ** (-rho_db / 10))
        capture = lone / (1 + mpmath.mpf(mu)) ** (packets - 1)
        unordered = mpmath.expm1(packets * mpmath.log1p(mu * capture)) / (packets * mu)
    expected = {"collision": lone * (packets == 1), "capture": capture, "unordered_sic": unordered}
    for receiver, value in expected.items():
        found = success_probability(receiver, i=packets - 1, rho_db=rho_db, mu=mu)
        assert found == approx(float(value), rel=1e-11, abs=1e-290)


@pytest.mark.parametrize(
    ("packets", "mu", "rho_db", "expected"),
    [(2, 1, 0, 0.20086), (20, 0.05, 20, 0.47946), (20, 0.1, 0, 0.17071), (100, 0.012, 20, 0.37031)],
)
def test_known_unordered_values(packets, mu, rho_db, expected):
    found = success_probability("unordered_sic", i=packets - 1, rho_db=rho_db, mu=mu)
    assert found == approx(expected, abs=5e-6)


@pytest.mark.parametrize("receiver", RECEIVERS)
@given(rho_db=RHO_DB, mu=st.floats(-12, 12).map(lambda x: 10**x))
def test_r_starts_at_r0_and_falls_with_i(receiver, rho_db, mu):
    r = success_probability(receiver, i=range(20), rho_db=rho_db, mu=mu)
    assert r[0] == approx(float(mpmath.exp(-mu * 10 ** (-rho_db / 10))), rel=1e-12, abs=1e-300)
    assert (r >= 0).all() and (r <= r[0] * (1 + 1e-9)).all()
    # A real receiver only suffers from one more packet. The paper's ordered formula need not.
    assert receiver == "ordered_sic" or (r[1:] <= r[:-1] * (1 + 1e-9)).all()
