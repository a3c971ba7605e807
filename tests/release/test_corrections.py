"""Where version 0.3.0 stored a wrong number, a rerun gives the right one, or none."""

import math
import shutil
from pathlib import Path

import pytest

from aloha_sweep.model import corrections, fingerprints
from aloha_sweep.quantities.queueing import DELAY, STABLE_RANGE
from aloha_sweep.receivers.registry import RECEIVERS
from tests.support.running import command_here, load, run_here, write_sweep

WRITTEN_BY_0_3 = Path(__file__).parents[1] / "fixtures" / "corrected"


@pytest.mark.slow
def test_a_lost_tie_is_simulated_again_and_the_other_cells_are_kept(tmp_path):
    sweep = shutil.copytree(WRITTEN_BY_0_3, tmp_path / "old") / "lost_tie.yaml"
    folder = sweep.parent / "results" / "lost_tie"
    before = load(folder, "simulation.nc").throughput.squeeze()
    assert before.sel(nakagami_m=math.inf).values.tolist() == [6, 0]
    assert "It predates a correction" in command_here("info", folder).stdout
    plan = run_here(sweep)[0]
    after = load(folder, "simulation.nc").throughput.squeeze()
    assert after.sel(nakagami_m=math.inf).values.tolist() == [6, 6]
    assert after.sel(nakagami_m=1).equals(before.sel(nakagami_m=1))
    assert (plan.computed, plan.slots_simulated) == (0, 1000)
    assert any("an SINR that fell on mu could be lost" in note for note in plan.notes)
    assert "correction" not in command_here("info", folder).stdout
    assert run_here(sweep)[0].tiles == []


@pytest.mark.slow
def test_a_false_delay_is_withdrawn_without_simulating(tmp_path):
    sweep = shutil.copytree(WRITTEN_BY_0_3, tmp_path / "old") / "false_delay.yaml"
    folder = sweep.parent / "results" / "false_delay"
    assert load(folder, "simulation.nc").mean_delay.item() < 100_000
    plan = run_here(sweep)[0]
    after = load(folder, "simulation.nc")
    assert math.isnan(after.mean_delay.item()) and math.isnan(after.queue_throughput.item())
    assert plan.tiles == [] and any("still filling" in note for note in plan.notes)


def test_a_correction_holds_whatever_make_models_has_recorded(tmp_path, monkeypatch):
    sweep = write_sweep(tmp_path, arrival_rate=[0.01, 0.02], variables="mean_delay")
    run_here(sweep)
    before = fingerprints.fingerprint_of(DELAY, RECEIVERS["capture"])
    wrong = corrections.Correction(
        99,
        "It was wrong.",
        (STABLE_RANGE.name,),
        lambda _, at: at["arrival_rate"] > 0.015,
        ("capture",),
    )
    monkeypatch.setattr(corrections, "CORRECTIONS", [*corrections.CORRECTIONS, wrong])
    assert fingerprints.fingerprint_of(DELAY, RECEIVERS["capture"]) == f"{before}~99"
    regions = [region for tile in run_here(sweep)[0].tiles for region in tile.regions]
    assert [(x.receiver.name, x.axes["arrival_rate"]) for x in regions] == [("capture", (0.02,))]
