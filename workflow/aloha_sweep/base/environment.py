"""Environment variables for a run's own processes, and how to restore the user's values.

A run changes some environment variables for its steps and workers, and so do Snakemake and dask.
The user's values are first saved in one more variable, so that a plug-in can run with them.
"""

import gc
import json
import os
from collections.abc import Iterable, Mapping

MOST_CORES = 4096
BLAS_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",  # Apple's Accelerate
)
# Without these, each worker starts a thread for every core.
ONE_THREAD = dict.fromkeys((*BLAS_THREAD_VARIABLES, "NUMBA_NUM_THREADS"), "1")
SET_BY_SNAKEMAKE = (*BLAS_THREAD_VARIABLES, "GOTO_NUM_THREADS", "NUMEXPR_NUM_THREADS")
_SET_BY_DASK = (
    "PYTHONHASHSEED",
    "DASK_PARENT",
    "__DASK_PARENT_PID",
    "DASK_INTERNAL_INHERIT_CONFIG",
)
_USERS_VALUES = "ALOHA_SWEEP_USERS_VALUES"  # JSON, with null for a variable that was not set


def note_of_users_values(names: Iterable[str]) -> dict[str, str]:
    """The environment variable that saves the present values of `names`, and any saved before."""
    noted = json.loads(os.environ.get(_USERS_VALUES, "{}"))
    return {_USERS_VALUES: json.dumps({name: os.environ.get(name) for name in names} | noted)}


def _changed(changes: Mapping[str, str | None]) -> dict[str, str]:
    return {name: x for name, x in {**os.environ, **changes}.items() if x is not None}


def environment_with(changes: Mapping[str, str | None]) -> dict[str, str]:
    """The environment for a process of our own. A value of None removes its variable."""
    return _changed(changes) | note_of_users_values(changes)


def set_variables(changes: Mapping[str, str | None]) -> None:
    """Change the environment of this process, and note the user's values."""
    os.environ.update(note_of_users_values(changes))
    for name, value in changes.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


def users_environment() -> dict[str, str]:
    """The environment of this process, without what a run has changed in it."""
    return _changed(json.loads(os.environ.get(_USERS_VALUES, "{}")) | {_USERS_VALUES: None})


def prepare_environment() -> None:
    """Call this in each process of our own, before NumPy or netCDF4 is imported."""
    # HDF5's locks fail on some network file systems. No file here is written once it has its name.
    locking = {"HDF5_USE_FILE_LOCKING": os.environ.get("HDF5_USE_FILE_LOCKING", "FALSE")}
    set_variables(ONE_THREAD | locking)
    os.environ.update(note_of_users_values(_SET_BY_DASK))


def collect_garbage_less_often() -> None:
    """Call this in our own processes, where collections spend long on the libraries' objects."""
    gc.set_threshold(50_000)
