"""Names that differ only in case, here and on a stand-in for a Mac's file system."""

import unicodedata
from pathlib import Path

import pytest

from aloha_sweep.base.letter_case import ignores_case
from aloha_sweep.base.stamps import Stamps
from aloha_sweep.pipeline.outputs import list_outputs
from aloha_sweep.pipeline.request import make_request
from aloha_sweep.report.build import build_report
from aloha_sweep.report.results import Results
from tests.support.running import TINY, run_here, write_sweep

CHART = {"y": "throughput", "x": "q0", "by": "receiver"}


@pytest.fixture
def ignore_case(monkeypatch):
    """From its call on, a path exists if one does in another case, or with its accents apart."""
    exists = Path.exists

    def key(path):
        return unicodedata.normalize("NFD", path.name).lower()

    def exists_in_any_case(path):
        return exists(path.parent) and key(path) in map(key, path.parent.iterdir())

    return lambda: monkeypatch.setattr(Path, "exists", exists_in_any_case)


def outputs(out, name="mine", **changes):
    request = make_request(TINY | {"q0": [0.1, 0.5]} | changes, out, name=name)
    return list_outputs(request.sweep, request.folder)


def test_the_file_system_is_told_without_writing(tmp_path, ignore_case):
    (tmp_path / "probe").touch()
    assert ignores_case(tmp_path / "not" / "yet") == (tmp_path / "PROBE").exists()
    ignore_case()
    assert ignores_case(tmp_path / "not" / "yet")
    assert list(tmp_path.iterdir()) == [tmp_path / "probe"]


def test_two_figures_never_share_their_files(tmp_path, ignore_case):
    shipped = Path(outputs(tmp_path).figures[0][0]).stem
    clashes = [{"Débit": CHART, "débit": CHART}, {shipped.upper(): CHART}]
    if not ignores_case(tmp_path):
        assert "figures/Débit.pdf" in outputs(tmp_path, figures=clashes[0]).outdated
    ignore_case()
    for figures in clashes:
        with pytest.raises(ValueError, match=r"the figures .* would share their files"):
            outputs(tmp_path, figures=figures)


def test_a_sweep_never_takes_the_folder_of_another(tmp_path, ignore_case):
    (tmp_path / unicodedata.normalize("NFD", "été")).mkdir()
    ignore_case()
    assert outputs(tmp_path, "été").needs_cubes and outputs(tmp_path, "Hiver").needs_cubes
    with pytest.raises(ValueError, match=r"the sweeps .été. and .Été. would share their files"):
        outputs(tmp_path, "Été")


def test_a_figure_is_not_removed_for_its_earlier_spelling(tmp_path, ignore_case):
    _, folder = run_here(write_sweep(tmp_path, receivers="capture", q0=[0.1, 0.5]))
    results = Results(folder)
    build_report(results, folder)
    drawn = next(folder.glob("figures/*.pdf"))
    earlier, gone = drawn.with_stem(drawn.stem.upper()), drawn.with_stem("gone")
    for path in (earlier, gone):
        path.touch()
        Stamps(folder).write(f"figures/{path.name}", "an earlier recipe")
    ignore_case()
    build_report(results, folder, ["report.html"])
    assert earlier.is_file() and drawn.is_file() and not gone.is_file()
