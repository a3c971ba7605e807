"""A plug-in sees what it would under plain `python`, and nothing that it starts outlives a run."""

import json
import os
import signal
import subprocess
import sys
import warnings

import numpy as np
import psutil
import pytest
from scipy.integrate import IntegrationWarning

import aloha_sweep as aloha
from aloha_sweep.pipeline.request import make_request
from aloha_sweep.plugins.interpreters import close_idle
from aloha_sweep.sweep.file.reader import load_sweep
from tests.plugins.test_identity import SWEEP, formula, frozen, r_150, write
from tests.support.running import command, load, record, wait_until, without_snakemake, write_sweep


@pytest.fixture(autouse=True)
def in_its_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    close_idle()


def from_script(share, top=""):
    session = {"__name__": "__main__"}
    exec(compile(formula(share, top), "script.py", "exec"), session)
    return session["mine"]


def frozen_copy(receiver):
    return load_sweep(SWEEP | {"receivers": receiver}).receivers["mine"]


def is_alive(pid):
    try:
        return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


OBSERVER = """
import atexit, json, os, signal, sys, threading, time, warnings
import numpy as np, aloha_sweep

seen = dict(os.environ), str(signal.getsignal(signal.SIGINT)), threading.active_count(), [*sys.path]
atexit.register(lambda: json.dump(seen, open(f"seen_{os.getpid()}.json", "w")))
warnings.warn("at the top")

@aloha_sweep.receiver
def mine(i, rho, mu):
    if rho == 100 and i.max() > 99:
        warnings.warn("in a corner", RuntimeWarning)
    return 0.5**i
"""


def test_on_dask_workers_it_has_the_users_surroundings_and_warns_once(tmp_path):
    """Snakemake, dask and the run itself all set variables for their own processes."""
    write(tmp_path, {"mine.py": OBSERVER})
    sweep = write_sweep(tmp_path, base=SWEEP, plugins="mine.py", rho_db=[0, 10, 20])
    kept = ("PATH", "HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR", "LD_LIBRARY_PATH")
    users = {name: os.environ[name] for name in kept if name in os.environ}
    users |= {"MKL_NUM_THREADS": "3", "MPLBACKEND": "svg", "LC_ALL": "C.UTF-8"}
    users["PYTHONPATH"] = "site-packages"
    # A sweep this small would not start dask.
    patch = (
        "import aloha_sweep.workers.tile_writer as k; k.compute_if_quick = lambda tiles, _: tiles"
    )
    in_step = f"import sys\nif 'compute_tiles' in sys.orig_argv: {patch}"
    write(tmp_path, {"site-packages/sitecustomize.py": in_step})
    subprocess.run([sys.executable, "-W", "ignore", "mine.py"], env=users, check=True)
    (plain,) = tmp_path.glob("seen_*")
    variables, *others, path = json.loads(plain.read_text())
    plain.unlink()

    users["PYTHONPATH"] += os.pathsep + str(tmp_path / "site-packages")
    done = command("run", sweep, "--no-report", "--cores=1", cwd=tmp_path, env=users)
    # The shell sets the first four. Snakemake names the usual temporary folder in the others.
    free = ("_", "PWD", "OLDPWD", "SHLVL", "TMPDIR", "TMP", "TEMPDIR", "TEMP", "PYTHONPATH")
    seen = list(tmp_path.glob("seen_*"))
    assert len(seen) == 2  # the first trial's, and the worker's
    for found, *found_others, found_path in (json.loads(file.read_text()) for file in seen):
        assert {x for x, _ in found.items() ^ variables.items()} <= set(free)
        assert found_others == others and found_path == path
    output = done.stdout + done.stderr
    assert output.count("at the top") == output.count("RuntimeWarning: in a corner") == 1
    assert len(record(tmp_path / "results/mine")["warnings"]) == 2
    assert load(tmp_path / "results/mine").r.size == 3


def test_a_run_from_python_issues_its_warnings_once(tmp_path):
    top = "from scipy.integrate import quad"
    mine = from_script("0 * quad(lambda t: np.sin(4000 * t) ** 2, 0, np.pi, limit=5)[0]", top)
    with warnings.catch_warnings(record=True) as caught, without_snakemake():
        warnings.simplefilter("always")
        aloha.run(SWEEP | {"receivers": mine}, cores=1, report=False, progress=False)
    assert [x.category for x in caught if x.filename == "script.py"] == [IntegrationWarning]


def test_its_own_filters_hold_and_one_line_cannot_flood(tmp_path):
    top = "import warnings as w\nw.filterwarnings('ignore', 'harmless')\nw.warn('harmless')"
    write(tmp_path, {"mine.py": formula("w.warn(f'at {mu}, {rho}') or 1", top)})
    request = make_request(write_sweep(tmp_path, base=SWEEP, plugins="mine.py"), tmp_path)
    assert [warning.message[:3] for warning in request.warnings] == ["at "] * 5


def test_numpy_raises_if_the_user_asks(tmp_path):
    top = "def f():\n try: return np.exp(np.float64(1e4)) > 0\n except FloatingPointError: return 0"
    with np.errstate(over="raise"):
        mine = from_script("f()", top)
        assert aloha.success_probability(mine, i=150, rho_db=10, mu=1) == 0
        assert r_150(frozen_copy(mine)) == 0


def test_numpy_raises_in_a_channel_too():
    @aloha.channel
    def guarded(shape, rho, mu, rng):
        try:
            return np.full(shape, min(np.exp(np.float64(1e4)), 9))
        except FloatingPointError:
            return np.zeros(shape)

    at = {"n": 1, "q0": 1, "rho_db": 0, "mu": 1, "slots": 100, "channel": guarded}
    assert aloha.simulate("capture", **at).throughput == 1
    with np.errstate(over="raise"):
        assert aloha.simulate("capture", **at).throughput == 0


def test_the_import_path_keeps_its_order(tmp_path, monkeypatch):
    first, last = tmp_path / "dist-packages", tmp_path / "site-packages"
    write(first, {"linktools.py": "SHARE = 0.5"})
    write(last, {"mpmath.py": "raise ImportError('an old copy')", "more.py": "SHARE = 0.5"})
    monkeypatch.setattr(sys, "path", [str(first), *sys.path, str(last)])
    top = "import linktools, mpmath, more"
    write(tmp_path, {"mine.py": formula("linktools.SHARE * more.SHARE", top)})
    assert r_150(frozen(tmp_path)) == 0.25


WRAPPED = """
import functools, math, numba, operator, scipy.special

@functools.wraps(math.factorial)
def wrapper(k):
    return math.factorial(k)

class Table:
    method = staticmethod(functools.cache(math.factorial))

wrappers = [
    functools.cache(math.factorial),
    functools.lru_cache(4)(scipy.special.factorial),
    functools.cache(functools.partial(operator.mul, 1)),
    functools.cache(np.abs),
    functools.cache(wrapper),
    np.vectorize(math.factorial),
    Table.method,
]
typed = functools.lru_cache(typed=True)(lambda x, y: isinstance(x, int))
"""


def test_a_scripts_wrappers_of_library_functions_travel():
    mine = from_script("typed(1, 0) / sum(f(2) for f in wrappers) + typed(1.0, 0)", WRAPPED)
    assert r_150(frozen_copy(mine)) == 1 / 14


CHILDREN = """
import atexit, multiprocessing, os, subprocess, time
from concurrent.futures import ProcessPoolExecutor

atexit.register(lambda: open("exited", "w").close())
executor, pool = ProcessPoolExecutor(1), multiprocessing.get_context("fork").Pool(1)
pids = [os.getpid(), executor.submit(os.getpid).result(), pool.apply(os.getpid)]
pids += [subprocess.Popen(["sleep", "300"]).pid]
pids += [int(os.popen("trap '' INT TERM; sleep 300 >/dev/null & echo $!").read())]  # an orphan
print(*pids, file=open("pids", "a"), flush=True)

def busy():
    open("busy", "w").close()
    time.sleep(300)

def holding_the_interpreter():
    open("busy", "w").close()
    __import__("ctypes").PyDLL(None).system(b"trap '' INT; sleep 300")
"""


def assert_no_process_is_left(folder):
    pids = (folder / "pids").read_text().split()
    assert len(pids) >= 5
    wait_until(lambda: not any(map(is_alive, pids)), seconds=30)


def test_its_exit_handlers_run_and_its_processes_end(tmp_path):
    write(tmp_path, {"mine.py": formula("1", CHILDREN)})
    frozen(tmp_path)
    close_idle()
    assert (tmp_path / "exited").exists()
    assert_no_process_is_left(tmp_path)


@pytest.mark.parametrize("end", ["os.abort()", "os._exit(0)"])
def test_a_crash_beside_its_processes_is_an_error(tmp_path, end):
    write(tmp_path, {"mine.py": formula(end, CHILDREN)})
    with pytest.raises(ValueError, match="ended its Python"):
        frozen(tmp_path)
    assert_no_process_is_left(tmp_path)


@pytest.mark.parametrize(
    ("work", "stop"),
    [
        ("busy", signal.SIGINT),
        ("busy", signal.SIGKILL),
        ("holding_the_interpreter", signal.SIGKILL),
    ],
)
def test_its_processes_end_with_an_owner_that_is_stopped(tmp_path, work, stop):
    write(tmp_path, {"mine.py": formula(f"{work}()", CHILDREN)})
    program = (
        "import pathlib, signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from aloha_sweep.plugins import freezing\n"
        "freezing.freeze(freezing.load_file(pathlib.Path('mine.py')), {})"
    )
    with subprocess.Popen([sys.executable, "-c", program], stderr=subprocess.DEVNULL) as owner:
        wait_until((tmp_path / "busy").exists)
        owner.send_signal(stop)
    assert_no_process_is_left(tmp_path)
