"""A sweep gives what the plug-in gives now, whatever was edited and however it finds its parts.

Several guards would catch most edits. So each case here is made to be seen by one guard alone.
"""

import ast
import decimal
import importlib
import pickle
import sys

import numpy as np
import pytest

import aloha_sweep as aloha
from aloha_sweep.pipeline.request import make_request
from aloha_sweep.plugins.interpreters import close_idle
from aloha_sweep.sweep.file.reader import load_sweep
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
    yield
    close_idle()


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)


def swept(folder):
    plan, results = run_here(write_sweep(folder, base=SWEEP, plugins="mine.py"))
    return load(results).r.item(), plan.computed


def frozen(folder):
    return load_sweep(write_sweep(folder, base=SWEEP, plugins="mine.py")).receivers["mine"]


def r_150(receiver, rho=10.0):
    return receiver(np.array([150]), rho, 1.0).item()


# The last file of each is edited. Those that are used only at rho = 20 are seen by no trial.
EDITS = {
    "its own source": {"mine.py": formula("0.25")},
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
    "an import statement that no trial runs": {
        "mine.py": formula("f() if rho == 20 else 0", "def f():\n import late\n return late.SHARE"),
        "late.py": "SHARE = 0.25",
    },
    "a table read when called, by a relative path": {
        "mine.py": formula("np.loadtxt('table.txt')"),
        "table.txt": "0.25",
    },
    "a table that is named, and that no trial reads": {
        "mine.py": formula("np.loadtxt('table.txt') if rho == 20 else 0"),
        "table.txt": "0.25",
    },
    "a table whose name is worked out": {
        "mine.py": formula("float(open('TABLE.txt'.lower()).read())"),
        "table.txt": "0.25",
    },
    "a table for another SNR than was tried": {
        "mine.py": formula("float(open(f'snr_{rho:.0f}.txt').read()) if rho in (10, 20) else 0"),
        "snr_10.txt": "1",
        "snr_20.txt": "0.25",
    },
    "a value at the fixed points, from a table that another program reads": {
        "mine.py": formula("SHARE", "import os\nSHARE = float(os.popen('cat tab*').read())")
        .replace("100, 1,", "100, SHARE,"),
        "table.txt": "0.25",
    },
}  # fmt: skip


@pytest.mark.parametrize("files", EDITS.values(), ids=EDITS)
def test_an_edit_changes_the_identity(tmp_path, files):
    write(tmp_path, files)
    before = frozen(tmp_path)
    assert r_150(before, rho=20.0) == 0.25
    name, text = list(files.items())[-1]
    edited = text.replace("f25 #", "f75 #") if "#" in text else text.replace("25", "75")
    write(tmp_path, {name: edited})
    after = frozen(tmp_path)
    assert after.own_identity != before.own_identity
    assert r_150(after, rho=20.0) == 0.75


def test_comments_logs_and_the_folder_leave_the_released_identity(tmp_path):
    """The expected identity is what version 0.3 gave. Python 3.15 has another syntax tree."""
    top = "import limits\nprint(np.loadtxt('table.txt'), file=open('calls.log', 'a'))"
    files = {"mine.py": formula("limits.X", top), "limits.py": "X = 0.25", "table.txt": "1"}
    write(tmp_path, files | {"limits.py": '"""Limits."""\n\nX = (0.25)  # a share'})
    released = "9f767df0d80caa0e" if "is_lazy" in ast.Import._fields else "e1f877d7fb50e191"
    assert frozen(tmp_path).own_identity == released


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="a script's identity holds bytecode")
def test_a_scripts_function_keeps_its_released_identity():
    """It calls another plug-in, so the names and fields of our classes are in its hash too."""
    session = {"__name__": "__main__"}
    script = formula("1").replace("mine", "other") + formula("other(i,rho,mu)/2")
    exec(compile(script, "script.py", "exec"), session)
    receiver = load_sweep(SWEEP | {"receivers": session["mine"]}).receivers["mine"]
    assert receiver.own_identity == "a76509c4665b840b"


def test_a_sessions_values_and_precision_are_in_its_identity():
    session = {"SHARE": 0.5, "__name__": "__main__"}
    exec(compile(formula("SHARE"), "kernel_files/1.py", "exec"), session)

    def identity():
        return load_sweep(SWEEP | {"receivers": session["mine"]}).receivers["mine"].own_identity

    first = identity()
    with decimal.localcontext(prec=80):
        assert identity() != first
    session["SHARE"] = 1
    assert identity() != first


def test_a_copy_that_gives_other_values_is_refused(monkeypatch):
    monkeypatch.setattr(np, "my_share", 0.5, raising=False)  # a new Python's NumPy lacks it
    session = {"__name__": "__main__"}
    exec(compile(formula("getattr(np, 'my_share', 1)"), "script.py", "exec"), session)
    with pytest.raises(ValueError, match=r"in a new Python it returned 1 and not 0\.5"):
        load_sweep(SWEEP | {"receivers": session["mine"]})


def test_a_worker_whose_copy_gives_other_values_stops(tmp_path, monkeypatch):
    write(tmp_path, {"mine.py": formula("float(os.environ.get('SHARE', 1))", "import os")})
    receiver = frozen(tmp_path)
    close_idle()
    monkeypatch.setenv("SHARE", "0.5")
    with pytest.raises(ValueError, match="is not what it was when the run began"):
        r_150(receiver)


def test_edits_during_a_run_do_not_reach_it(tmp_path):
    mine = formula("limits.SHARE * np.loadtxt('table.txt')", "import limits")
    write(tmp_path, {"mine.py": mine, "limits.py": "SHARE = 0.5", "table.txt": "0.5"})
    receiver = frozen(tmp_path)
    write(tmp_path, {"table.txt": "1.00"})  # under the Python that has tried it
    assert r_150(receiver) == 0.25
    close_idle()
    write(tmp_path, {"limits.py": "SHARE = 1", "table.txt": "0.5"})  # before a worker's starts
    assert r_150(pickle.loads(pickle.dumps(receiver))) == 0.25


def test_a_file_that_only_a_worker_read_is_watched(tmp_path):
    """Only the middle of three values of mu is tried at large i."""
    share = "float(open('TABLE.txt'.lower()).read()) if mu == 3 and i.max() > 99 else 0"
    write(tmp_path, {"mine.py": formula(share), "table.txt": "0.25"})
    sweep = write_sweep(tmp_path, base=SWEEP, plugins="mine.py", mu=[1, 2, 3])
    results = run_here(sweep)[1]
    write(tmp_path, {"table.txt": "0.75"})
    (remark,) = make_request(sweep, results.parent).sweep.remarks
    assert "reads table.txt, which has changed" in remark


def test_stored_cells_are_tried_again_for_a_table_that_another_program_reads(tmp_path):
    top = "import os\nSHARE = float(os.popen('cat tab*').read())"
    for share in (0.25, 0.75):
        write(tmp_path, {"mine.py": formula("SHARE", top), "table.txt": str(share)})
        assert swept(tmp_path) == (share, 1)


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
    assert r_150(frozen(tmp_path)) == 1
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
def test_an_r_that_depends_on_the_other_i_requested_is_refused(body):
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
