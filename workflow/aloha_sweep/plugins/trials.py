"""A few calls of a user's function. They show what it reads, and whether a copy agrees with it."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from aloha_sweep.base.arrays import FloatArray
from aloha_sweep.base.axes import MU, OTHERS, RHO_DB, Coordinates, N
from aloha_sweep.base.errors import FormulaError, InconsistentError, failure_text
from aloha_sweep.plugins.formula import checked_r, refuse_dependence_on_others
from aloha_sweep.plugins.functions import (
    CHANNEL,
    FORMULA,
    METRIC,
    UserFunction,
)
from aloha_sweep.plugins.metrics import metric_values
from aloha_sweep.plugins.program import Results, Trial
from aloha_sweep.simulation.user_code import without_float_warnings

_SECONDS = 1.0  # for the trials at a sweep's coordinates, since a formula may be slow at large i
_SLOTS, _MOST_VALUES, _MOST_IN_A_TRIAL = 16, 48, 256
_RHOS, _MUS = (0.31, 4.7, 130.0, 2.9e4), (0.013, 0.11, 0.73, 2.3, 41.0)

# The same for every sweep, so that their values can be a part of an identity.
FIXED_TRIALS = [
    Trial(tuple(range(8 - (row + column) % 8)), rho, mu)
    for row, rho in enumerate(_RHOS)
    for column, mu in enumerate(_MUS)
]


def _spread(values: Sequence[Any], most: int) -> list[Any]:
    places = np.linspace(0, len(values) - 1, min(len(values), most)).round().astype(int)
    return [values[place] for place in places]


def trials_for(kind: str, axes: Coordinates) -> Iterator[Trial]:
    """Trials at a sweep's own coordinates, the cheapest first."""
    rhos = [
        float(f"{10 ** (x / 10):.15g}") for x in _spread(axes.get(RHO_DB.name, ()), _MOST_VALUES)
    ]
    mus, asked = _spread(axes.get(MU.name, ()), _MOST_VALUES), axes.get(OTHERS.name, ())
    rho, mu = (rhos or _RHOS)[len(rhos) // 2], (mus or _MUS[2:])[len(mus) // 2]
    yield from (Trial((0, 1), each, mu) for each in rhos)
    yield from (Trial((0, 1), rho, each) for each in mus)
    nodes, low = max(axes.get(N.name, ()), default=0), 1
    while kind == FORMULA and low < max([nodes, *(i + 1 for i in asked[-1:])]):
        others = _spread(range(low, min(2 * low, nodes)), _MOST_IN_A_TRIAL)
        others += _spread([i for i in asked if low <= i < 2 * low], _MOST_IN_A_TRIAL)
        if others:
            yield Trial(tuple(sorted(set(others))), rho, mu)
        low *= 2


def _values(code: UserFunction, trial: Trial) -> FloatArray:
    rho, mu = np.float64(trial.rho), np.float64(trial.mu)
    # A trial is the same in every sweep, so a parameter has its default, or else the value 1.
    required = (name for name, x in code.signature.parameters.items() if x.default is None)
    code = code.with_parameters(dict.fromkeys(required, 1))
    if code.kind == METRIC:
        places = range(1, len(code.signature.inputs) + 1)
        return metric_values(code, [np.array([mu / (mu + k), rho / k]) for k in places])
    if code.kind == FORMULA:
        r = checked_r(code, i := np.array(trial.others), rho, mu)
        refuse_dependence_on_others(code, i, rho, mu, r)
        return r
    shape, rng = (_SLOTS, trial.others[-1] + 1), np.random.default_rng(0)
    # These SNRs are not random, since another version of NumPy may draw other numbers.
    snr = rho * -np.log((np.arange(1, shape[0] * shape[1] + 1) * 0.6180339887 % 1).reshape(shape))
    arguments = (shape, rho, mu, rng) if code.kind == CHANNEL else (snr, mu, rng)
    code.refuse_unsound_draws(arguments)
    with without_float_warnings():
        return np.array(code.function(*arguments), float)


def run_trials(code: UserFunction, trials: Iterable[Trial], is_timed: bool = False) -> Results:
    """Run the trials. A failure is recorded, not raised: the sweep may never reach that point."""
    results: Results = {}
    deadline = time.monotonic() + _SECONDS
    for trial in trials:
        if is_timed and time.monotonic() > deadline:
            break
        try:
            results[trial] = _values(code, trial)
        except InconsistentError:
            raise
        except FormulaError as error:
            results[trial] = str(error).removeprefix(f"{code} ").rstrip(".")
        except (Exception, SystemExit) as error:
            results[trial] = f"raised {failure_text(error, code.file)}, at {trial}"
    return results


def first_difference(expected: Results, run: Callable[[list[Trial]], Results]) -> str:
    """Describe the first trial in which `run` does not give the expected values. Empty if none."""
    wanted = {trial: x for trial, x in expected.items() if not isinstance(x, str)}
    for trial, found in run(list(wanted)).items():
        if isinstance(found, str):
            return found
        if found.shape != wanted[trial].shape:
            return f"returned the shape {found.shape} at {trial}"
        differs = ~np.isclose(found, wanted[trial], rtol=1e-9, atol=1e-14, equal_nan=True)
        if differs.any():
            pair = f"{found[differs][0]:.12g} and not {wanted[trial][differs][0]:.12g}"
            return f"returned {pair}, at {trial}"
    return ""


def results_as_text(results: Results) -> Iterator[str]:
    """The results as text, without the last digits, in which machines differ."""
    for values in results.values():
        yield "" if isinstance(values, str) else " ".join(f"{x:.6e}" for x in values.flat)
