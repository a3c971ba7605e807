"""Calling a user's formula for r_i. Every value that it gives is checked."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.errors import FormulaError, InconsistentError, RelayedError, failure_text
from aloha_sweep.base.progress import report_if_due
from aloha_sweep.plugins.functions import UserFunction
from aloha_sweep.simulation.user_code import without_float_warnings

# A solver that is asked for six digits leaves errors of these sizes. They differ with the other i
# in the call, since an adaptive solver shares its steps among them.
_SOLVER_ABSOLUTE, _SOLVER_RELATIVE = 1e-5, 1e-4
_ORDINARY_RHO, _ORDINARY_MU = 10.0, 0.5  # where r_i is not small, and falls clearly with i


def _fault(
    code: UserFunction, cause: str, i: IntArray, rho: float, mu: float, cure: str = ""
) -> Exception:
    others = f"{i[0]}" + f" to {i[-1]}" * (i.size > 1)
    return FormulaError(f"{code} {cause} at i = {others}, rho = {rho:.12g}, mu = {mu:.12g}.{cure}")


def checked_r(code: UserFunction, i: IntArray, rho: float, mu: float) -> FloatArray:
    report_if_due()
    try:
        with without_float_warnings():
            r = np.ma.filled(code.function(i.copy(), np.float64(rho), np.float64(mu)), np.nan)
    except (Exception, SystemExit) as error:
        is_scalar_code = isinstance(error, TypeError | ValueError | RelayedError)
        cure = " i is an array: use NumPy's functions, such as np.where."
        cure *= is_scalar_code and "array" in str(error)
        raise _fault(code, f"raised {failure_text(error, code.file)}", i, rho, mu, cure) from error
    if r.dtype == object:  # such as mpmath's numbers
        with suppress(TypeError, ValueError):
            r = np.reshape([float(value) for value in r.flat], r.shape)
    if r.dtype.kind not in "biuf" or r.shape not in ((), i.shape):
        found = f"returned {r.dtype} of shape {r.shape}" if r.ndim else f"returned {r.item()!r}"
        raise _fault(code, found, i, rho, mu, " It must return one real number for each i.")
    r = np.broadcast_to(r, i.shape).astype(float)
    if r.size and not 0 <= r.min() <= r.max() <= 1:
        for index in np.flatnonzero(~((r >= -_SOLVER_ABSOLUTE) & (r <= 1 + _SOLVER_ABSOLUTE)))[:1]:
            found, cure = f"returned {r[index]}", " A probability lies from 0 to 1."
            raise _fault(code, found, i[index : index + 1], rho, mu, cure)
        r = r.clip(0, 1)
    return r


def _other_requests(i: IntArray, r: FloatArray) -> Iterator[list[int]]:
    """Short lists that hold a few of these i, at other positions and beside other values."""
    strongest = int(i[r.argmax()])
    last = int(i[np.flatnonzero(r)[-1] if r.any() else -1])
    if i.size > 1:
        yield [last]
        yield sorted({strongest, int(i[1]), int(i[i.size // 2])})
    else:
        yield sorted({0, last // 2, last, last + 1})


def _compare_with_other_requests(
    code: UserFunction, i: IntArray, rho: float, mu: float, r: FloatArray
) -> float:
    """The largest difference in one r_i, unless that is beyond a solver's error and so raises."""
    largest = 0.0
    for request in _other_requests(i, r) if i.size else ():
        try:
            again = checked_r(code, np.array(request), rho, mu)
        except FormulaError:  # that fault is reported if those i are ever needed
            continue
        for each, value in zip(request, again.tolist(), strict=True):
            for before in r[i == each][:1]:
                largest = max(largest, difference := abs(value - before))
                if difference > _SOLVER_ABSOLUTE + _SOLVER_RELATIVE * value:
                    asked = i.tolist() if i.size < 7 else f"[{i[0]}, {i[1]}, ..., {i[-1]}]"
                    raise InconsistentError(
                        f"{code} gives r_{each} = {before:.9g} for i = {asked}, and {value:.9g} "
                        f"for i = {request}, at rho = {rho:.12g}, mu = {mu:.12g}. Each r_i must "
                        "follow from its own i alone, and be the same in every call. For a running "
                        "sum or product, work on np.arange(i.max() + 1) and return result[i]. For "
                        "a numerical solver, ask for a tolerance of 1e-6 or less."
                    )
    return largest


def refuse_dependence_on_others(
    code: UserFunction, i: IntArray, rho: float, mu: float, r: FloatArray
) -> None:
    """Refuse a formula whose r_i depends on which other i were requested. `r` is its answer to `i`.

    A running product, for example, is right only for i = 0, 1, 2, ... Its error looks as small as a
    solver's where r_i is tiny or hardly falls, so a small difference is judged at another point.
    """
    if _compare_with_other_requests(code, i, rho, mu, r):
        try:
            ordinary = checked_r(code, i, _ORDINARY_RHO, _ORDINARY_MU)
        except FormulaError:
            return
        _compare_with_other_requests(code, i, _ORDINARY_RHO, _ORDINARY_MU, ordinary)
