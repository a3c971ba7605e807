import mpmath
import numpy as np
import pytest
from pytest import approx

import aloha_sweep as aloha

AT = {"n": 20, "rho_db": 20}


@pytest.mark.parametrize(
    ("mu", "q", "fixed_point", "simulated"),
    [
        (1, [1 / 2, 1 / 4, 1 / 8, 1 / 16], 1.436, 1.42),
        (0.3, [1, 1 / 2, 1 / 4], 4.980, 4.52),
        (3, [2.0**-k for k in range(8)], 0.612, 0.69),
    ],
)
def test_known_values(mu, q, fixed_point, simulated):
    state = aloha.steady_state("ordered_sic_exact", mu=mu, q=q, **AT)
    assert state.throughput == approx(fixed_point, abs=5e-4) and state.root_count == 1
    network = aloha.simulate("ordered_sic_exact", mu=mu, q=q, slots=400_000, **AT)
    # The known value is rounded, and is itself a simulation of as many slots.
    assert network.throughput == approx(simulated, abs=0.005 + 3 * 2**0.5 * network.stderr)


@pytest.mark.parametrize("phases", [1, 2, 9])
@pytest.mark.parametrize("q0", [0.03, 0.4, 1])
def test_equal_chances_give_p_success(phases, q0):
    state = aloha.steady_state("ordered_sic", mu=0.3, q=[q0] * phases, **AT)
    assert state.p_success == approx(aloha.p_success("ordered_sic", mu=0.3, q0=q0, **AT), rel=1e-12)


@pytest.mark.parametrize("q", [[0.3], [1, 0.5], [0.5, 0.1, 0.4, 0.05]])
def test_the_distribution_is_stationary_under_the_chain(q):
    state = aloha.steady_state("capture", mu=0.4, q=q, **AT)
    p, moves = state.p_success, np.zeros((len(q) + 1, len(q) + 1))
    for origin, phase in enumerate([0, *range(len(q))]):  # from T, a fresh packet is in phase 0
        moves[origin, 0] += q[phase] * p
        moves[origin, 1 + phase] += 1 - q[phase]
        moves[origin, 1 + min(phase + 1, len(q) - 1)] += q[phase] * (1 - p)
    assert state.distribution @ moves == approx(state.distribution)
    assert state.distribution.sum() == approx(1)
    assert 20 * state.distribution[0] == approx(state.throughput)


def test_every_root_is_reported():
    """Nodes that hurry after a failure can be calm, or jammed, with an unstable point between."""
    state = aloha.steady_state("capture", mu=3, q=[0.01, 1], **AT)
    p = state.p_success_roots
    tau = 1 / (p / 0.01 + 1 - p)
    assert state.root_count == 3 and (np.diff(p) < 0).all() and state.p_success == p[0]
    assert p == approx(np.exp(-0.03) * (1 - 0.75 * tau) ** 19, rel=1e-8, abs=0)
    assert state.throughput_roots == approx(20 * tau * p, rel=1e-8, abs=0)


@pytest.mark.parametrize("receiver", ["capture", "collision"])
@pytest.mark.parametrize("q", [[0.3], [1, 0.5, 0.25], [1, 1e-30], [0.01, 0.01, 1e-5]])
def test_many_fixed_points_at_once(receiver, q):
    n, rho_db, mu = [1, 2, 30, 10**6, 5], [0, 100, 10, 40, 100], [1, 1e9, 0.2, 1e-6, 1e-12]
    state = aloha.steady_state(receiver, n=n, rho_db=rho_db, mu=mu, q=q)
    with mpmath.workdps(80):
        for k, m in enumerate(map(mpmath.mpf, mu)):
            fatal, low, high = m / (1 + m) if receiver == "capture" else 1, q[-1], mpmath.mpf(q[0])
            for _ in range(100):
                tau = mpmath.sqrt(low * high)
                p = mpmath.exp(-m / 10 ** (rho_db[k] // 10)) * (1 - tau * fatal) ** (n[k] - 1)
                shares = [p * (1 - p) ** i for i in range(len(q) - 1)] + [(1 - p) ** (len(q) - 1)]
                wait = sum(share / chance for share, chance in zip(shares, q, strict=True))
                low, high = (tau, high) if tau * wait < 1 else (low, tau)
            assert state.p_success[k] == approx(float(p), rel=1e-11, abs=0)
            assert state.throughput[k] == approx(float(n[k] * tau * p), rel=1e-11, abs=0)
