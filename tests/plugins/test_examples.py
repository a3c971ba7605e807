"""The examples that `init` copies."""

import runpy
from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.stats import norm

import aloha_sweep as aloha
from aloha_sweep.base.bundle import EXAMPLES
from tests.support.running import command_here, load, run_here


@pytest.fixture(scope="module")
def copies(tmp_path_factory):
    command_here("init", folder := tmp_path_factory.mktemp("init"))
    return folder / "examples"


def simulation_of(copies, name):
    return load(run_here(copies / f"{name}.yaml")[1], "simulation.nc").squeeze()


def test_power_levels_carry_what_enumeration_gives(copies):
    cell = simulation_of(copies, "power_levels").sel(
        receiver="ordered_sic_exact", channel="power_levels", load=2, levels=4
    )
    assert cell.poisson_throughput == approx(
        0.964380, abs=4 * cell.poisson_throughput_stderr.item()
    )


def test_stages_lie_between_capture_and_ordered_sic(copies):
    found = simulation_of(copies, "stages").throughput.sel(q0=0.6)
    capture, ordered = found.sel(receiver=["capture", "ordered_sic_exact"], stages=1)
    between = found.sel(receiver="in_stages", stages=[2, 4])
    assert (np.diff([capture, *between, ordered]) > 0.5).all()
    in_stages = runpy.run_path(str(EXAMPLES / "stages.py"))["in_stages"]
    snr = 100 * np.random.default_rng(0).standard_exponential((40_000, 8))
    for stages, receiver in ((1, "capture"), (8, "ordered_sic_exact")):
        shares = in_stages(snr, 0.3, None, stages=stages).mean(axis=1)
        expected = aloha.success_probability(receiver, i=7, rho_db=20, mu=0.3)
        assert shares.mean() == approx(expected, abs=4 * shares.std() / 200)


def decoded_bits_and_capacity(decoded, snr, mu):
    """In each slot. No receiver can pass the sum capacity of the SNRs that it was given."""
    return decoded * np.log2(1 + mu), np.log1p(snr.sum(axis=1)) / np.log(2)


@pytest.mark.parametrize("channel_uses", [1, 2, 10, 100, 1000, 10**5, 10**9])
def test_no_short_packet_carries_more_than_its_capacity(channel_uses):
    """Under SIC the packets' capacities add up to the sum capacity, so this bounds every slot."""
    success_chance = runpy.run_path(str(EXAMPLES / "short_packets.py"))["success_chance"]
    sinr, mu = np.geomspace(1e-16, 1e12, 1401)[:, None], np.geomspace(1e-14, 1e14, 1403)
    assert (success_chance(sinr, mu, channel_uses) * np.log1p(mu) <= np.log1p(sinr)).all()


@pytest.mark.parametrize(
    "rule, parameters", [("short_packets", {}), ("in_stages", {}), ("in_stages", {"stages": 4})]
)
def test_no_rule_beats_the_sum_capacity(rule, parameters):
    file = "stages.py" if "stages" in rule else "short_packets.py"
    rule, rng = runpy.run_path(str(EXAMPLES / file))[rule], np.random.default_rng(0)
    for packets, rho_db in product([1, 2, 10, 1000], range(-50, 101, 30)):
        snr = 10 ** (rho_db / 10) * rng.standard_exponential((4000 // packets, packets))
        for mu in np.geomspace(1e-9, 1e11, 41):
            decoded = rule(snr, mu, rng, **parameters).sum(axis=1)
            bits, capacity = decoded_bits_and_capacity(decoded, snr, mu)
            assert bits.mean() <= capacity.mean(), (packets, rho_db, mu)


def test_power_levels_stay_under_the_capacity_of_their_own_powers():
    levels = runpy.run_path(str(EXAMPLES / "power_levels.py"))["power_levels"]
    for packets, mu in product([1, 3, 30], [1e-6, 0.01, 1, 1e4]):
        at = {"n": packets, "q0": 1, "rho_db": 0, "mu": mu, "slots": 2000}
        found = aloha.simulate("ordered_sic_exact", channel=levels, **at)
        snr = levels((2000, packets), 1, mu, np.random.default_rng(0))
        bits, capacity = decoded_bits_and_capacity(found.throughput, snr, mu)
        assert bits <= capacity.mean()


def test_short_packets_follow_the_normal_approximation(copies):
    simulation = simulation_of(copies, "short_packets")
    best = simulation.best_sum_rate.sel(receiver="short_packets", blocklength=[30, 300, 3000])
    assert best[0] < 0.95 * best[1] and best[0] < 0.95 * best[2]
    loss = simulation.poisson_loss.sel(load=8, blocklength=100)
    assert loss.sel(receiver="short_packets") > 2 * loss.sel(receiver="ordered_sic_exact")
    example = runpy.run_path(str(EXAMPLES / "short_packets.py"))

    def lone_success(snr):  # in bits, as the paper has it
        dispersion = snr * (snr + 2) / (snr + 1) ** 2 * np.log2(np.e) ** 2
        spare_bits = 100 * (np.log2(1 + snr) - np.log2(1.2)) + np.log2(100) / 2
        return norm.cdf(spare_bits / np.sqrt(100 * dispersion)) * np.exp(-snr)

    found = aloha.simulate(example["short_packets"], n=1, q0=1, rho_db=0, mu=0.2)
    expected = quad(lone_success, 0, 40, points=[0.001, 0.2, 1])[0]
    assert found.p_success == approx(expected, abs=4 * found.p_success_stderr)
    at = {"n": 12, "q0": 1, "rho_db": 20, "mu": 0.2, "parameters": {"blocklength": 1e14}}
    found = aloha.simulate(example["short_packets"], **at)
    expected = aloha.success_probability("ordered_sic_exact", i=11, rho_db=20, mu=0.2)
    assert found.p_success == approx(expected, abs=4 * found.p_success_stderr)
