"""The environment of every process in a run."""

import gc
import os

MOST_CORES = 4096
# Without these, each worker starts a thread for every core.
ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",  # Apple's Accelerate
        "NUMBA_NUM_THREADS",
    ),
    "1",
)


def prepare_environment() -> None:
    """Call before NumPy or netCDF4 is imported."""
    os.environ.update(ONE_THREAD)
    # HDF5's locks fail on some network file systems. No file here is written once it has its name.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")


def collect_garbage_less_often() -> None:
    """For our own processes, which would spend long sweeping the libraries' objects."""
    gc.set_threshold(50_000)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
