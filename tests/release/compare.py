"""When today's numbers count as a release's."""

import numpy as np
from scipy.stats import norm, t

# A peak is flat, so its place has half the digits of its height. These are the documented ones.
_PLACES = ("mu", "q0", "throughput", "mu_opt", "mu_low", "mu_high", "mu_opt_db", "code_rate")
_AT_PLACES = ("q0_at_max", "throughput_at_max")
_RELATIVE = {**dict.fromkeys(_PLACES + _AT_PLACES, 1e-4), "rho0_db": 1e-6}


def widened(batches):
    """The first release's standard errors were too small when it had few independent runs."""
    return np.where(batches < 30, t.isf(norm.sf(3), batches - 1) / 3, 1)


def is_error_of_counts(name):
    return name.endswith("stderr") and not name.startswith("best_")


def agree(name, found, released, of_optimum=False):
    """Counts and text exactly, and other numbers to nine digits."""
    found, released = np.asarray(found), np.asarray(released)
    if found.shape != released.shape or released.dtype.kind != "f":
        return np.array_equal(found, released)
    if is_error_of_counts(name):  # those of rare events have been widened since
        return bool(((found >= released * (1 - 1e-9)) | np.isnan(found + released)).all())
    is_ambiguous = name in ("mu", "q0", "throughput") and not of_optimum
    relative = 1e-9 if is_ambiguous else _RELATIVE.get(name, 1e-9)
    return np.allclose(found, released, rtol=relative, atol=1e-290, equal_nan=True)


def differences(found, released, name="", of_optimum=False):
    """The names at which nested answers differ. Later versions may add names."""
    if isinstance(released, list) and released and isinstance(released[0], dict):
        pairs = zip(found, released, strict=True)
        return [x for pair in pairs for x in differences(*pair, name, of_optimum)]
    if not isinstance(released, dict):
        return [] if agree(name, found, released, of_optimum) else [name]
    return [
        difference
        for key, value in released.items()
        for difference in differences(found[key], value, key, of_optimum)
    ]
