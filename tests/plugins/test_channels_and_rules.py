"""Users' own channels and decoding rules, in the functions and in sweeps."""

import math
import runpy

import numpy as np
import pytest
from pytest import approx

import aloha_sweep as aloha
from aloha_sweep.sweep.file.reader import load_sweep
from tests.support.running import (
    command,
    command_here,
    load,
    record,
    run_here,
    without_snakemake,
    write_sweep,
)

MINE = """
import numpy as np
import aloha_sweep

@aloha_sweep.channel
def rayleigh(shape, rho, mu, rng):
    return rho * rng.standard_exponential(shape)

@aloha_sweep.decoding_rule
def strongest_first(snr, mu, rng):
    order = np.argsort(-snr, axis=1)
    falling = np.take_along_axis(snr, order, axis=1)
    weaker = falling[:, ::-1].cumsum(axis=1)[:, ::-1] - falling
    decoded = np.empty(snr.shape, bool)
    np.put_along_axis(decoded, order, np.cumprod(falling >= mu * (1 + weaker), axis=1), axis=1)
    return decoded
"""
LEVELS = """
import aloha_sweep

@aloha_sweep.channel
def levels(shape, rho, mu, rng):
    return mu * (1 + mu) ** rng.integers(4, size=shape)
"""
AT = {"rho_db": 10, "mu": 0.4}


def defined(folder, text):
    (folder / "mine.py").write_text(text)
    return runpy.run_path(str(folder / "mine.py"))


@pytest.fixture(scope="module")
def mine(tmp_path_factory):
    return defined(tmp_path_factory.mktemp("mine"), MINE + LEVELS)


@pytest.fixture(params=["rule", "channel", "both"])
def link(request, mine):
    """Ordered SIC under Rayleigh fading, with one or both written by the user."""
    receiver = "ordered_sic" if request.param == "channel" else mine["strongest_first"]
    return {"receiver": receiver, "channel": None if request.param == "rule" else mine["rayleigh"]}


def test_they_agree_with_the_analysis(link):
    found = aloha.simulate(**link, n=8, q0=[0.3, 1], **AT)
    expected = aloha.throughput("ordered_sic_exact", n=8, q0=[0.3, 1], **AT)
    assert (abs(found.throughput - expected) < 4 * found.stderr).all()
    found = aloha.simulate(**link, load=4, **AT)
    expected = aloha.poisson_loss("ordered_sic_exact", load=4, **AT)
    assert found.loss == approx(expected, abs=4 * found.loss_stderr)


def test_they_agree_with_the_built_in_ones_under_backoff_and_queues(link):
    for traffic, name, error in [
        ({"q": [1, 0.5, 0.2]}, "throughput", "stderr"),
        ({"q0": 0.5, "arrival_rate": 0.25}, "mean_delay", "mean_delay_stderr"),
    ]:
        ours = vars(aloha.simulate("ordered_sic", n=8, **traffic, **AT))
        theirs = vars(aloha.simulate(**link, n=8, **traffic, **AT))
        assert theirs[name] == approx(ours[name], abs=4 * math.hypot(ours[error], theirs[error]))


@pytest.mark.parametrize("constraint", [{}, {"min_success": 0.95, "code_rates": [0.25, 0.5]}])
def test_their_optimum_is_the_true_one(link, constraint):
    found = aloha.simulate_max_sum_rate(**link, n=6, rho_db=15, precision=0.02, **constraint)
    truth = aloha.max_sum_rate("ordered_sic_exact", n=6, rho_db=15, **constraint)
    assert found.sum_rate == approx(truth.sum_rate, abs=4 * found.stderr)


@pytest.mark.parametrize("mu", [1, 0.1, 3.7])
def test_an_sinr_that_falls_exactly_on_mu_is_decoded(mu):
    @aloha.channel
    def one_at_each_level(shape, rho, mu, rng):
        return np.broadcast_to(mu * (1 + mu) ** np.arange(shape[1]), shape)

    at = {"n": 6, "q0": 1, "rho_db": 0, "mu": mu, "channel": one_at_each_level, "slots": 2000}
    assert aloha.simulate("ordered_sic", **at).throughput == 6
    # One pass in random order must meet a packet after all the stronger ones.
    if mu >= 1:
        found = aloha.simulate("unordered_sic", **at)
        expected = sum(1 / math.factorial(k) for k in range(1, 7))
        assert found.throughput == approx(expected, abs=4 * found.stderr)


def test_four_levels(mine):
    found = aloha.simulate(
        "ordered_sic", load=2, rho_db=0, mu=1, channel=mine["levels"], slots=10**6
    )
    assert found.throughput == approx(0.964380, abs=4 * found.stderr)
    with pytest.warns(UserWarning, match="still rises"):
        aloha.simulate_max_sum_rate("capture", n=2, rho_db=0, channel=mine["levels"], precision=0.1)


def test_a_seed_repeats_their_draws(link):
    runs = [aloha.simulate(**link, n=3, q0=1, slots=5000, seed=x, **AT) for x in (1, 1, 2)]
    assert runs[0] == runs[1] != runs[2]


@pytest.mark.parametrize(
    ("kind", "body", "message"),
    [
        ("channel", "np.ones(3)", r"shape \(3,\)"),
        ("channel", "-np.ones(shape)", "the SNR -1"),
        ("channel", "np.full(shape, np.nan)", "the SNR nan"),
        ("channel", "np.ma.masked_all(shape)", "masked"),
        ("channel", "1 // 0", "raised ZeroDivisionError on line 4"),
        ("channel", "np.random.default_rng().random(shape)", "two answers"),
        ("decoding_rule", "snr.sum(axis=1) > mu", "shape"),
        ("decoding_rule", "snr / (1 + snr)", "True or False"),
        ("decoding_rule", "None", "returned None"),
        ("decoding_rule", "snr[:, 99]", "raised IndexError on line 4"),
    ],
)
def test_a_fault_names_the_file_and_the_function(tmp_path, kind, body, message):
    parameters = "shape, rho, mu, rng" if kind == "channel" else "snr, mu, rng"
    text = f"import numpy as np, aloha_sweep\n@aloha_sweep.{kind}\n"
    text += f"def bad({parameters}):\n    return {body}"
    bad = defined(tmp_path, text)["bad"]
    link = {"receiver": "capture", "channel": bad} if kind == "channel" else {"receiver": bad}
    with pytest.raises(ValueError, match=rf"mine\.py: bad .*{message}"):
        aloha.simulate(**link, n=3, q0=1, slots=100, **AT)


def test_what_makes_no_sense_says_why(mine):
    rule, at = mine["strongest_first"], {"n": 3, "q0": 1, **AT}
    for call, message in [
        (lambda: aloha.throughput(rule, **at), "no formula for r_i. Use simulate"),
        (lambda: aloha.steady_state(rule, n=3, q=[1], **AT), "no formula for r_i"),
        (lambda: aloha.simulate(rule, residual=0.1, **at), "residual belongs to the built-in"),
        (lambda: aloha.simulate(rule, antennas=2, **at), "antennas must be 1"),
        (lambda: aloha.simulate(rule, channel=mine["levels"], rician_k=2, **at), "Draw the fading"),
        (lambda: aloha.simulate(rule, channel=len, **at), "mark it with @aloha_sweep.channel"),
        (lambda: aloha.simulate(rule, channel="built-in", **at), 'Did you mean "built_in"'),
        (lambda: aloha.channel(rule.code.function), r"must take \(shape, rho, mu, rng\)"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def sweep_in(folder, simulation, **changes):
    (folder / "mine.py").write_text(MINE)
    if not (folder / "levels.py").exists():
        (folder / "levels.py").write_text(LEVELS)
    keys = {"plugins": ["mine.py", "levels.py"], "receivers": ["capture", "strongest_first"]}
    return write_sweep(folder, **keys | changes, simulation=simulation)


def test_on_workers_they_give_the_functions_numbers(tmp_path, mine):
    simulation = {"slots": 150_000, "channel": ["levels", "built_in"]}
    sweep_in(tmp_path, simulation, load=[1, 2], q0=[0.5, 1])
    command("run", "mine.yaml", "--cores", 2, "--no-report", cwd=tmp_path)
    results = tmp_path / "results/mine"
    command_here("plot", results)
    found = load(results, "simulation.nc")
    assert found.channel.values.tolist() == ["built_in", "levels"]
    assert record(results)["tiles"] > 1 and load(results).receiver.values.tolist() == ["capture"]
    at = {"rho_db": 10, "mu": 0.3, "load": [1, 2], "slots": 150_000}
    for receiver in ("capture", mine["strongest_first"]):
        for channel in (None, mine["levels"]):
            names = {"receiver": getattr(receiver, "name", receiver)}
            names["channel"] = getattr(channel, "name", "built_in")
            expected = aloha.simulate(receiver, channel=channel, **at).loss
            assert found.poisson_loss.sel(names).values.ravel().tolist() == expected.tolist()
    # It has no formula, at whose optimum to run.
    assert found.max_sum_rate.isnull().any("channel").squeeze().values.tolist() == [False, True]
    assert "as computed" in command_here("info", results).stdout
    assert (results / "figures/poisson_loss_vs_load_by_channel.png").is_file()
    line = "export", results, "poisson_loss", "--to", "-"
    assert "--select receiver=strongest_first" in command_here(*line).stderr
    table = command_here(*line, "--select", "receiver=strongest_first")
    assert table.stdout.count("strongest_first") == 4 and "simulated" in table.stderr
    drawn = aloha.plot(results, y="throughput", x="q0", by="receiver")
    assert "strongest_first" in [text.get_text() for text in drawn.get_legend().get_texts()]
    with aloha.open_cube(results) as cube:
        assert len(aloha.plot(cube.sel(receiver="capture"), y="throughput", x="q0").containers) == 1


def test_only_what_an_edit_or_an_addition_touches_is_simulated(tmp_path):
    def slots_simulated(channels, slots=100):
        simulation = {"slots": slots, "channel": channels} if channels else {"slots": slots}
        sweep = sweep_in(tmp_path, simulation, variables="throughput")
        return run_here(sweep)[0].slots_simulated

    assert slots_simulated(None) == 200
    assert slots_simulated(["built_in", "levels"]) == 200
    (tmp_path / "levels.py").write_text(LEVELS.replace("(4,", "(3,"))
    assert slots_simulated(["built_in", "levels"], 150) == 2 * 50 + 2 * 150
    (tmp_path / "levels.py").write_text(f"# as before{LEVELS}")
    assert slots_simulated("levels") == 0


def test_a_sweep_of_a_sessions_rule_alone_and_its_recipe(tmp_path, mine):
    sweep = {"receivers": mine["strongest_first"], "n": 3, "q0": [0.5, 1], **AT}
    sweep["simulation"] = {"slots": 200, "channel": mine["rayleigh"]}
    with without_snakemake():
        aloha.run(sweep, out=tmp_path, cores=1, progress=False)
    found = aloha.open_simulation(tmp_path / "sweep").throughput.values.ravel()
    at = {"n": 3, "q0": [0.5, 1], "slots": 200, "channel": mine["rayleigh"], **AT}
    assert found.tolist() == aloha.simulate(mine["strongest_first"], **at).throughput.tolist()
    assert "strongest_first" in (tmp_path / "sweep/report.html").read_text()
    (tmp_path / "mine.py").write_text(MINE)
    recipe = command_here("info", tmp_path / "sweep", "--sweep").stdout
    (tmp_path / "again.yaml").write_text(f"plugins: mine.py\n{recipe}")
    assert load_sweep(tmp_path / "again.yaml").simulation.axes["receiver"] == ("strongest_first",)


@pytest.mark.parametrize(
    ("simulation", "changes", "message"),
    [
        (None, {}, r"line \d+: strongest_first is a decoding rule.*Add simulation"),
        ({"receivers": "capture"}, {}, "Name it under simulation too"),
        ({"channel": "level"}, {}, r'line \d+: unknown channel "level". Did you mean "levels"'),
        ({"channel": "levels", "shadowing_db": 3}, {}, "shadowing_db cannot go with your own"),
        ({"residual": 0.1}, {}, "residual belongs to the built-in"),
        ({"slots": 100}, {"channel": "levels"}, "channel belongs under simulation"),
        ({"slots": 100}, {"mu": None}, "Give the sweep mu, or the simulation a precision"),
    ],
    ids=range(7),
)
def test_a_bad_sweep_says_why(tmp_path, simulation, changes, message):
    with pytest.raises(ValueError, match=message):
        load_sweep(sweep_in(tmp_path, simulation, **changes))
