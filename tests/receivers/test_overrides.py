"""Whatever a receiver does faster, it must do as the base class does from r_i alone."""

import inspect
import json
import subprocess
import sys
from types import MappingProxyType

import numpy as np
import pytest
from pytest import approx

import aloha_sweep as aloha
from aloha_sweep.base.cells import Cells
from aloha_sweep.quantities.registry import VARIABLES
from aloha_sweep.receivers.base import Receiver
from aloha_sweep.receivers.registry import RECEIVERS
from aloha_sweep.receivers.smooth import SmoothReceiver
from tests.support.running import package_with

NETWORKS = {"n": [1, 2, 9, 30], "rho_db": [-5.0, 25.0], "mu": [0.02, 0.3, 4.0]}
QUESTIONS = {
    "success_probability": {"i": [0, 1, 7, 29], "rho_db": [-5.0, 25.0], "mu": [0.02, 0.3, 4.0]},
    "at_q0": NETWORKS | {"q0": [0.0, 0.13, 1.0]},
    "peak": NETWORKS,
    "poisson": {"load": [0.0, 0.7, 6.0], "rho_db": [-5.0, 25.0], "mu": [0.02, 0.3, 4.0]},
    "optimum": {"n": [2, 6], "rho_db": [0.0, 35.0]},
    "mu0": {"n": [1, 2, 6], "rho_db": [0.0, 35.0]},
    "rho0": {"n": [1, 3]},
}
TOLERANCES = {variable.name: variable.tolerance for variable in VARIABLES.values()}
SEARCHED = 1e-6  # where the base class's own searches stop


def cells_on(axes):
    return Cells(**dict(zip(axes, np.ix_(*axes.values()), strict=True)))


def from_r_alone(receiver):
    class FromRAlone(Receiver):
        def r(self, i, rho, mu):
            # Knowing no bound on the loss, the base follows a Poisson tail down to 1e-280.
            return receiver.r(np.minimum(i, 200), rho, mu)

    return FromRAlone()


def test_every_question_is_compared():
    on_cells = {
        name
        for name, method in inspect.getmembers(Receiver, inspect.isfunction)
        if "cells" in inspect.signature(method).parameters
    }
    assert on_cells == {*QUESTIONS, "fixed_points", "networks", "simulated_point", "turning_points"}


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize("name", RECEIVERS)
def test_an_override_agrees_with_the_base(name, question):
    receiver, cells = RECEIVERS[name], cells_on(QUESTIONS[question])
    fast, plain = (
        getattr(x.with_cache(), question)(cells) for x in (receiver, from_r_alone(receiver))
    )
    assert fast.keys() == plain.keys()
    for variable, values in fast.items():
        tolerance = TOLERANCES[variable]
        if question in ("peak", "optimum", "mu0", "rho0"):
            tolerance = max(tolerance, SEARCHED)
        assert values == approx(plain[variable], rel=tolerance, abs=1e-12, nan_ok=True), variable


def optima(receiver, n, rho_db):
    found = receiver.with_cache().optimum(cells_on({"n": [n], "rho_db": [rho_db]}))
    return {variable: values.item() for variable, values in found.items()}


@pytest.mark.parametrize(("n", "rho_db"), [(51, 13.5), (101, 45.0), (200, -15.0), (201, 45.0)])
@pytest.mark.parametrize("name", [name for name in RECEIVERS if name != "ordered_sic_exact"])
def test_the_optimum_agrees_with_the_base_where_methods_change(name, n, rho_db):
    fast, plain = (optima(x, n, rho_db) for x in (RECEIVERS[name], from_r_alone(RECEIVERS[name])))
    for variable, value in fast.items():
        tolerance = max(TOLERANCES[variable], 1e-8)
        assert value == approx(plain[variable], rel=tolerance, nan_ok=True), variable


@pytest.mark.parametrize(("n", "rho_db"), [(51, 45.0), (101, -15.0), (201, 50.0)])
def test_the_base_confirms_the_true_ordered_optimum_where_methods_change(n, rho_db):
    """The base's own search would take a minute here, so it judges the places that were found."""
    receiver = RECEIVERS["ordered_sic_exact"]
    found, plain = optima(receiver, n, rho_db), from_r_alone(receiver)

    def best_at(mu):
        peak = plain.peak(cells_on({"n": [n], "rho_db": [rho_db], "mu": mu}))
        return peak["max_throughput"] * np.log2(1 + np.array(mu)), peak["q0_opt"]

    rates, _ = best_at(found["mu_low"] * np.array([0.9995, 1, 1.0005]))
    assert rates.argmax() == 1 and rates[1] == approx(found["sum_rate_low"], rel=1e-8)
    _, q0 = best_at(found["mu0"] * np.array([1 - 1e-5, 1 + 1e-5]))
    assert q0[0] == 1 > q0[1]
    rates, _ = best_at([found["mu_high"], 1.05 * found["mu_high"], *np.geomspace(0.3, 1e6, 30)])
    assert rates.argmax() == 0 and rates[0] == approx(found["sum_rate_high"], rel=1e-8)
    assert found["max_sum_rate"] == max(found["sum_rate_low"], found["sum_rate_high"])


@pytest.mark.parametrize("q", [(1.0, 0.5, 0.1), (0.01, 1.0)])
@pytest.mark.parametrize("name", RECEIVERS)
def test_fixed_points_agree_with_the_base(name, q):
    def by_cell(receiver):
        found = receiver.with_cache().fixed_points(cells_on(NETWORKS), q)
        return {cell: roots[:2, k if roots.shape[1] > 1 else 0] for cells, roots in found
                for k, cell in enumerate(cells.tolist())}  # fmt: skip

    fast, plain = by_cell(RECEIVERS[name]), by_cell(from_r_alone(RECEIVERS[name]))
    assert len(fast) == 24
    for cell, roots in fast.items():
        assert roots == approx(plain[cell], rel=1e-8, abs=1e-12)


@pytest.mark.parametrize("name", RECEIVERS)
def test_turning_points_agree_with_the_base(name):
    fast, plain = (
        x.with_cache().turning_points(cells_on(NETWORKS))["q0"]
        for x in (RECEIVERS[name], from_r_alone(RECEIVERS[name]))
    )
    assert fast[:, 0] == approx(plain[:, 0], rel=SEARCHED)
    assert plain[:, 1:] == approx(1)


@pytest.mark.parametrize(("rho_db", "min_success"), [(0.0, 0.97), (35.0, 0.9)])
@pytest.mark.parametrize("name", RECEIVERS)
def test_the_constrained_optimum_agrees_with_the_base(name, rho_db, min_success):
    mu_low = RECEIVERS[name].optimum(cells_on({"n": [4], "rho_db": [rho_db]}))["mu_low"].item()

    def sum_rate(receiver):
        mu = receiver.constrained_mu(4, rho_db, min_success, mu_low)
        peak = receiver.constrained_peak(4, rho_db, mu, min_success)
        return np.exp(peak.log_throughput) * np.log2(1 + mu)

    assert sum_rate(RECEIVERS[name]) == approx(sum_rate(from_r_alone(RECEIVERS[name])), rel=1e-7)


def test_shortcuts_are_never_inherited_for_another_r():
    with pytest.raises(TypeError, match="cannot derive from Capture"):
        type("Spread", (type(RECEIVERS["capture"]),), {})
    with pytest.raises(TypeError, match="only a plain Receiver reads"):
        type("Spread", (SmoothReceiver,), {"r": lambda *_: 1})


def test_a_receiver_can_narrow_an_axis():
    class Narrow(Receiver):
        name, limits = "narrow", MappingProxyType({"n": (1, 8)})

        def r(self, i, rho, mu):
            return 0.5**i

    assert aloha.throughput(Narrow(), n=8, rho_db=0, mu=1, q0=1) == approx(8 / 2**7)
    with pytest.raises(ValueError, match="from 1 to 8 for narrow, not 9"):
        aloha.throughput(Narrow(), n=9, rho_db=0, mu=1, q0=1)


SPREAD_CAPTURE = """
import numpy as np

from aloha_sweep.receivers.base import Receiver


class SpreadCapture(Receiver):
    name = "spread_capture"
    label = "Capture with a spreading gain of 8"

    def r(self, i, rho, mu):
        return np.exp(-mu / rho) * (1 + mu / 8) ** -i.astype(float)
"""
ASK = """
import json, aloha_sweep
best = aloha_sweep.max_sum_rate("spread_capture", n=30, rho_db=[-5, 10, 30])
print(json.dumps([best.sum_rate.tolist(), best.mu.tolist(), best.q0.tolist()]))
"""


def test_a_new_file_with_only_r_is_a_whole_receiver(tmp_path):
    environment = package_with(tmp_path, "receivers/spread_capture.py", SPREAD_CAPTURE)
    found = json.loads(subprocess.check_output([sys.executable, "-c", ASK], env=environment))
    mu, q0 = np.geomspace(1e-2, 1e3, 3001)[:, None], np.linspace(0.001, 1, 1999)
    without_noise = 30 * q0 * (1 - q0 * mu / (8 + mu)) ** 29 * np.log2(1 + mu)
    for rho_db, sum_rate, best_mu, best_q0 in zip([-5, 10, 30], *found, strict=True):
        dense = without_noise * np.exp(-mu / 10 ** (rho_db / 10))
        row, column = np.unravel_index(dense.argmax(), dense.shape)
        assert dense.max() <= sum_rate * (1 + 1e-12) <= dense.max() * (1 + 1e-4)
        assert (best_mu, best_q0) == approx((mu[row, 0], q0[column]), rel=0.02)
