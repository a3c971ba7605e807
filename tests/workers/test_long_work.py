"""Long work shows progress, and a kill loses little of it. The limits are shortened here."""

import logging
from itertools import count, pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from distributed import Client, LocalCluster

import aloha_sweep as aloha
from aloha_sweep.base import progress as call_progress
from aloha_sweep.pipeline import progress as run_progress
from aloha_sweep.pipeline import steps
from aloha_sweep.pipeline.request import make_request
from aloha_sweep.pipeline.run import Workspace
from aloha_sweep.simulation import checkpoints, engine
from aloha_sweep.sweep.plan.plan import make_plan
from aloha_sweep.sweep.plan.tiling import Tile
from aloha_sweep.sweep.store.library import Library
from aloha_sweep.sweep.store.regions import Region
from aloha_sweep.workers import evaluate
from aloha_sweep.workers.clusters import Workers
from aloha_sweep.workers.dispatch import compute_tiles
from aloha_sweep.workers.tile_writer import TileWriter
from tests.support.running import assert_same_results, run_here, write_sweep

SEARCH = {
    "receivers": "capture",
    "n": [3, 4],
    "rho_db": 10,
    "variables": "best_sum_rate",
    "simulation": {"precision": 0.03, "slots": 100},
}
GRID = {"variables": "throughput", "receivers": "capture", "q0": [0.2, 0.5]}


def ticking(step=1.0):
    """A clock that moves on whenever it is read."""
    return SimpleNamespace(monotonic=count(0.0, step).__next__)


@pytest.fixture
def pieces(monkeypatch):
    """The spans of slots that are really simulated, which are made short."""
    spans, whole = [], engine.count_in_pieces

    def noting(count, *arguments):
        return whole(lambda draws: spans.append(draws) or count(draws), *arguments)

    monkeypatch.setattr(engine, "count_in_pieces", noting)
    return spans


def one_answer(sweep):
    """A run that is killed once a worker has answered for its first tile."""
    request = make_request(sweep, sweep.parent / "results")
    tiles = make_plan(request.sweep, Library(request.folder)).tiles
    if tiles:
        TileWriter(request.folder / "tiles", lambda *_, **__: None).compute_here(tiles[0])
    return bool(tiles)


def test_a_search_resumes_after_each_kill_and_simulates_nothing_twice(
    tmp_path, monkeypatch, pieces
):
    monkeypatch.setattr(checkpoints, "time", ticking(1e-9))  # so that pieces have fixed lengths
    _, whole = run_here(write_sweep(tmp_path / "whole", base=SEARCH))
    expected, pieces[:] = list(pieces), []
    monkeypatch.setattr(evaluate, "time", SimpleNamespace(monotonic=lambda: clock.monotonic()))
    monkeypatch.setattr(evaluate, "PAUSE_SECONDS", 12e-9)
    clock, sweep, kills = checkpoints.time, write_sweep(tmp_path, base=SEARCH), 0
    while one_answer(sweep):
        kills += 1
        assert kills < 100
    assert kills > 4 and sorted(pieces) == sorted(expected)
    assert_same_results(run_here(sweep)[1], whole)
    assert not list(tmp_path.glob("results/mine/tiles/*.search1"))


def test_a_paused_search_goes_out_to_dask_again(tmp_path, monkeypatch):
    sweep = write_sweep(tmp_path, base=SEARCH)
    _, whole = run_here(sweep, out=tmp_path / "whole")
    monkeypatch.setattr(evaluate, "PAUSE_SECONDS", 0.002)
    request, events = make_request(sweep, tmp_path / "results"), []
    tiles = make_plan(request.sweep, Library(request.folder)).tiles
    writer = TileWriter(request.folder / "tiles", lambda kind, **_: events.append(kind))
    options = {"processes": False, "dashboard_address": "127.0.0.1:0", "host": "127.0.0.1"}
    with (
        LocalCluster(protocol="tcp", n_workers=1, threads_per_worker=1, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        compute_tiles(Workers(client, 60), tiles, writer)
    plan, results = run_here(sweep)
    assert len(events) > len(tiles) + 2 and not plan.tiles
    assert_same_results(results, whole)


def test_a_damaged_checkpoint_is_passed_over(tmp_path, monkeypatch):
    sweep = write_sweep(tmp_path, base=SEARCH)
    with monkeypatch.context() as patch:
        patch.setattr(evaluate, "PAUSE_SECONDS", 0)
        while one_answer(sweep) and not list(tmp_path.glob("results/mine/tiles/*.search1")):
            pass
    (saved,) = tmp_path.glob("results/mine/tiles/*.search1")
    saved.write_bytes(saved.read_bytes()[:-6] + b"damage")
    assert_same_results(run_here(sweep)[1], run_here(sweep, out=tmp_path / "whole")[1])


@aloha.channel
def exponential(shape, rho, mu, rng):
    return rng.exponential(rho, shape)


@pytest.mark.parametrize(
    "call",
    [
        lambda: aloha.simulate("capture", n=9, rho_db=9, mu=[0.2, 1], q0=0.3, slots=300_000),
        lambda: aloha.simulate("capture", n=9, rho_db=9, mu=1, q=[0.3, 0.1], slots=3000),
        lambda: aloha.simulate("capture", load=30, rho_db=9, mu=0.1, slots=200_000),
        lambda: aloha.simulate_max_sum_rate(
            "capture", n=8, rho_db=9, channel=exponential, precision=0.005
        ),
    ],
    ids=["fixed q0", "backoff", "Poisson", "a search's own draws"],
)
def test_the_pieces_of_a_span_change_no_number(monkeypatch, pieces, call):
    monkeypatch.setattr(checkpoints, "PIECE_SECONDS", 1e9)
    monkeypatch.setattr(checkpoints, "_MOST_GROWTH", 1e9)
    monkeypatch.setattr(engine, "FIRST_PACKETS", 2**60)
    whole, few = call(), len(pieces)
    monkeypatch.setattr(checkpoints, "_MOST_GROWTH", 1.3)
    monkeypatch.setattr(engine, "FIRST_PACKETS", 999)
    np.testing.assert_equal(vars(call()), vars(whole))
    assert len(pieces) > 2 * few


@pytest.fixture
def slow_regions(monkeypatch):
    """On the workers' clock, 2,048 slots of a simulated cell take a second."""
    clock, real = SimpleNamespace(now=0.0, monotonic=lambda: clock.now), Region.evaluate

    def slowly(region, receiver):
        clock.now += region.slots / 2048
        return real(region, receiver)

    monkeypatch.setattr(Region, "evaluate", slowly)
    monkeypatch.setattr(evaluate, "time", clock)
    monkeypatch.setattr(evaluate, "_slowness", {})
    return clock


def test_a_job_that_is_started_again_repeats_none_of_a_slow_tile(
    tmp_path, monkeypatch, slow_regions
):
    sweep = write_sweep(tmp_path, **GRID, simulation={"slots": 2**20})
    _, whole = run_here(sweep, out=tmp_path / "whole")  # from which the slowness is learnt
    request = make_request(sweep, tmp_path / "results")
    space = Workspace(request.folder)
    space.save("request", request)
    space.save("tiles", make_plan(request.sweep, Library(request.folder)).tiles)
    slow_regions.now, answers = 0, []

    def log_and_die(kind, **details):
        space.log_event("job", kind, **details)
        answers.append(details["took"])
        raise KeyboardInterrupt

    for _ in range(100):
        try:
            steps.compute_tiles(space, log_and_die, "1-of-1", "1")
            break
        except KeyboardInterrupt:
            pass
    assert max(answers) < 70 and sum(answers) == 2 * 512
    assert_same_results(run_here(sweep)[1], whole)


def test_a_slow_formula_is_sent_back_in_parts(tmp_path, monkeypatch):
    """It takes a second a call, on a clock that it moves itself."""
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)

    @aloha.receiver
    def slow(i, rho, mu):
        clock.now += 1
        return 0.5**i

    monkeypatch.setattr(evaluate, "time", clock)
    monkeypatch.setattr(evaluate, "_slowness", {})
    sweep = write_sweep(tmp_path, receivers="capture", variables="r", mu=list(range(1, 201)))
    request = make_request(sweep, tmp_path)
    (tile,) = make_plan(request.sweep, Library(request.folder)).tiles
    (region,) = tile.regions
    mine = Region(region.family, slow, evaluate.fingerprint_of(region.family, slow), region.axes)
    events, left = [], [Tile((mine,), 1.0)]
    writer = TileWriter(tmp_path, lambda kind, **details: events.append(details))
    while left:
        left += writer.compute_here(left.pop())
    assert max(event["took"] for event in events) < 75
    assert sum(event["computed"] for event in events) == 200
    assert sum(event["cost"] for event in events) == pytest.approx(1)


def test_a_run_prints_a_line_every_ten_seconds_although_no_tile_ends(monkeypatch, capsys):
    clock = SimpleNamespace(now=0, monotonic=lambda: clock.now)
    monkeypatch.setattr(run_progress, "time", clock)
    events = {
        20: [{"kind": "plan", "text": "The plan", "forecast": [0, 30, 30, 0, 0], "cost": 30}],
        60: [{"kind": "tile", "cost": 0}],  # a search has paused
        80: [{"kind": "tile", "cost": 15}],
        100: [{"kind": "stage", "text": "Writing the cube"}],
    }
    lines = {0: ""}
    with run_progress.Display(has_report=False, quiet=False, prints_warnings=True) as display:
        for clock.now in range(120):
            display.show(events.get(clock.now, []))
            if line := capsys.readouterr().out:
                lines[clock.now] = line
    assert max(later - earlier for earlier, later in pairwise([*lines, 120])) <= 10
    text = "".join(lines.values())
    for part in ("Planning:", "0%, 28 s so far, about 22 s left", "saved 3 s ago", "50%", "cube: "):
        assert part in text


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: aloha.max_sum_rate("ordered_sic_exact", n=[2, 3], rho_db=5), "point 2 of 2"),
        (lambda: aloha.simulate("capture", n=2, rho_db=5, mu=1, q0=1), "100,000 slots simulated"),
        (lambda: aloha.simulate_max_sum_rate("capture", n=2, rho_db=5, precision=0.05), "slots"),
    ],
)
def test_a_long_call_says_how_far_it_is_and_a_quick_one_nothing(monkeypatch, caplog, call, said):
    monkeypatch.setattr(call_progress, "time", ticking(1e-6))
    call()
    assert not caplog.records
    monkeypatch.setattr(call_progress, "time", ticking(10))
    call()
    assert said in caplog.text and caplog.records[0].levelno == logging.WARNING
