"""A sweep gives what the plug-in gives now, whatever was edited and however it finds its parts."""

import decimal
import importlib
import sys

import numpy as np
import pytest

import aloha_sweep as aloha
from aloha_sweep.pipeline.request import make_request
from tests.support.running import load, run_here, write_sweep

# r_150 lies beyond the few values from which an identity is made.
SWEEP = {"receivers": "mine", "rho_db": 10, "mu": 1, "i": 150, "variables": "r"}


def formula(share, top=""):
    return (
        f"import numpy as np, aloha_sweep\n{top}\n@aloha_sweep.receiver\n"
        f"def mine(i, rho, mu):\n    return np.where(i < 100, 1, {share})\n"
    )


@pytest.fixture(autouse=True)
def in_its_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)


def swept(folder):
    plan, results = run_here(write_sweep(folder, base=SWEEP, plugins="mine.py"))
    return load(results).r.item(), plan.computed


EDITS = {
    "a helper's choice among its functions": {
        "mine.py": formula("limits.chosen()", "import limits"),
        "limits.py": "def f25(): return 0.25\ndef f75(): return 0.75\nchosen = f25 # .25",
    },
    "a helper in a plain folder": {
        "mine.py": formula("lib.rules.SHARE", "import lib.rules"),
        "lib/rules.py": "SHARE = 0.25",
    },
    "a package's relative import": {
        "mine.py": formula("lib.SHARE", "import lib"),
        "lib/__init__.py": "from .inner import SHARE",
        "lib/inner.py": "SHARE = 0.25",
    },
    "a module imported by its name in a late branch": {
        "mine.py": formula("__import__('late').SHARE if i.max() > 99 else 0"),
        "late.py": "SHARE = 0.25",
    },
    "a table read when called, by a relative path": {
        "mine.py": formula("np.loadtxt('table.txt')"),
        "table.txt": "0.25",
    },
    "a table whose name is worked out": {
        "mine.py": formula("float(open(f'snr_{rho:.0f}.txt').read()) if rho == 10 else 0"),
        "snr_10.txt": "0.25",
    },
    "a table that another program reads": {
        "mine.py": formula("SHARE", "import os\nSHARE = float(os.popen('cat tab*').read())"),
        "table.txt": "0.25",
    },
}  # fmt: skip


@pytest.mark.parametrize("files", EDITS.values(), ids=EDITS)
def test_an_edit_is_noticed(tmp_path, files):
    write(tmp_path, files)
    assert swept(tmp_path) == (0.25, 1)
    name, text = list(files.items())[-1]
    write(
        tmp_path,
        {name: text.replace("f25 #", "f75 #") if "#" in text else text.replace("25", "75")},
    )
    assert swept(tmp_path) == (0.75, 1)


def test_stored_cells_are_tried_again_for_what_no_identity_sees(tmp_path, monkeypatch):
    write(tmp_path, {"mine.py": formula("float(os.environ['SHARE'])", "import os")})
    for share, computed in [(0.25, 1), (0.75, 1), (0.75, 0)]:
        monkeypatch.setenv("SHARE", str(share))
        assert swept(tmp_path) == (share, computed)


@pytest.mark.parametrize(
    ("top", "share"),
    [
        ("from decimal import *\ngetcontext().prec = 80", "float(Decimal(10)**60 + 1 - 10**60)"),
        ("import mpmath\nmpmath.mp.dps = 80", "float(mpmath.mpf(10)**60 + 1 - 10**60)"),
        ("import sys\nsys.setrecursionlimit(9000)\nf = lambda k: k and f(k - 1)", "1 + f(4000)"),
    ],
    ids=["decimal", "mpmath", "recursion"],
)
def test_its_settings_hold_where_it_runs_and_nowhere_else(tmp_path, top, share):
    write(tmp_path, {"mine.py": formula(share, top)})
    before = decimal.getcontext().prec, sys.getrecursionlimit()
    assert swept(tmp_path)[0] == 1
    assert (decimal.getcontext().prec, sys.getrecursionlimit()) == before


@pytest.mark.parametrize(
    "body",
    [
        lambda i: np.cumprod(np.full(i.size, 0.5)),
        lambda i: 1 / (1 + np.arange(i.size)),
        lambda i: 0.5**i / (0.5**i).max(),
        lambda i: np.full(i.size, 1 / (1 + i[0])),
    ],
    ids=["running product", "position", "normalised", "first alone"],
)
def test_an_r_that_depends_on_its_company_is_refused(body):
    @aloha.receiver
    def dependent(i, rho, mu):
        return body(i)

    for i in (5, range(6)):
        with pytest.raises(ValueError, match=r"dependent gives r_.* from its own i alone"):
            aloha.success_probability(dependent, i=i, rho_db=10, mu=1)


def test_a_long_session_with_edits_between_runs(tmp_path, monkeypatch):
    write(tmp_path, {"notebook_settings.py": "GAIN = 0.5"})
    monkeypatch.syspath_prepend(tmp_path)
    cell = formula("SHARE * __import__('notebook_settings').GAIN")
    session = {"SHARE": 0.5, "__name__": "__main__"}
    exec(compile(cell, "kernel_files/1.py", "exec"), session)

    def both():
        plan, results = run_here(SWEEP | {"receivers": session["mine"]}, out=tmp_path)
        direct = aloha.success_probability(session["mine"], i=150, rho_db=10, mu=1)
        return load(results).r.item(), direct, plan.computed

    assert both() == (0.25, 0.25, 1)
    assert both() == (0.25, 0.25, 0)
    session["SHARE"] = 1
    assert both() == (0.5, 0.5, 1)
    write(tmp_path, {"notebook_settings.py": "GAIN = 0.125"})
    assert both()[:2] == (0.5, 0.5)  # the session still has the old module
    importlib.reload(sys.modules["notebook_settings"])
    assert both() == (0.125, 0.125, 1)
    del sys.modules["notebook_settings"]


def test_what_cannot_travel_is_said_before_a_run_on_other_hosts(tmp_path):
    write(tmp_path, {"mine.py": formula(f"np.loadtxt('{tmp_path}/table.txt')"), "table.txt": "1"})
    sweep = write_sweep(tmp_path, base=SWEEP, plugins="mine.py")
    request = make_request(sweep, tmp_path, [])
    assert not request.sweep.remarks
    assert "table.txt cannot travel" in request.for_other_hosts().sweep.remarks[0]


def test_a_plug_in_that_ends_its_python_is_named(tmp_path):
    write(tmp_path, {"mine.py": formula("__import__('os').abort()")})
    with pytest.raises(ValueError, match=r"mine\.py ended its Python"):
        swept(tmp_path)
