"""Calling a user's formula for r_i. Every value that it gives is checked."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.errors import FormulaError, InconsistentError, RelayedError, failure_text
from aloha_sweep.plugins.functions import UserFunction

_ROUNDING = 1e-12  # a value this far outside [0, 1] is the limit itself
# Adaptive integration of a whole array leaves such differences between its parts.
_SAME_RELATIVE = 1e-7


def _fault(
    code: UserFunction, cause: str, i: IntArray, rho: float, mu: float, cure: str = ""
) -> Exception:
    others = f"{i[0]}" + f" to {i[-1]}" * (i.size > 1)
    return FormulaError(f"{code} {cause} at i = {others}, rho = {rho:.12g}, mu = {mu:.12g}.{cure}")


def checked_r(code: UserFunction, i: IntArray, rho: float, mu: float) -> FloatArray:
    try:
        with np.errstate(all="ignore"):  # what matters shows in the values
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
        for index in np.flatnonzero(~((r >= -_ROUNDING) & (r <= 1 + _ROUNDING)))[:1]:
            found, cure = f"returned {r[index]}", " A probability lies from 0 to 1."
            raise _fault(code, found, i[index : index + 1], rho, mu, cure)
        r = r.clip(0, 1)
    return r


def _other_company(i: IntArray, r: FloatArray) -> Iterator[list[int]]:
    """A few of these i, beside others than they had."""
    strongest = int(i[r.argmax()])
    last = int(i[np.flatnonzero(r)[-1] if r.any() else -1])
    if i.size > 1:
        yield [last]
        yield sorted({strongest, int(i[1]), int(i[i.size // 2])})
    else:
        yield sorted({0, last // 2, last, last + 1})


def refuse_dependence_on_others(
    code: UserFunction, i: IntArray, rho: float, mu: float, r: FloatArray
) -> None:
    """`r` is what it gave for `i`. A running product, say, is right only for i = 0, 1, 2, ..."""
    for company in _other_company(i, r) if i.size else ():
        try:
            again = checked_r(code, np.array(company), rho, mu)
        except FormulaError:  # it is named if those are ever asked for
            continue
        for each, value in zip(company, again.tolist(), strict=True):
            before = r[i == each][:1]
            if before.size and abs(value - before[0]) > _ROUNDING + _SAME_RELATIVE * value:
                asked = i.tolist() if i.size < 7 else f"[{i[0]}, {i[1]}, ..., {i[-1]}]"
                raise InconsistentError(
                    f"{code} gives r_{each} = {before[0]:.9g} for i = {asked}, and {value:.9g} "
                    f"for i = {company}, at rho = {rho:.12g}, mu = {mu:.12g}. Each r_i must follow "
                    "from its own i alone, and be the same in every call. For a running sum or "
                    "product, work on np.arange(i.max() + 1) and return result[i]."
                )
