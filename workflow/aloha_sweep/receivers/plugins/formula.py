"""A user's function for r_i. Every value that it gives is checked."""

import hashlib
import inspect
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from aloha_sweep.base.arrays import FloatArray, IntArray
from aloha_sweep.base.errors import FormulaError, failure_text
from aloha_sweep.receivers.plugins import portable

_ROUNDING = 1e-12  # a value this far outside [0, 1] is the limit itself
_PROBES = [(rho, mu) for rho in (0.31, 4.7, 130.0, 2.9e4) for mu in (0.013, 0.11, 0.73, 2.3, 41.0)]


class Formula:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function: Any = function
        self.name = function.__name__
        source = inspect.unwrap(getattr(function, "pyfunc", function))
        self.file = getattr(getattr(source, "__code__", None), "co_filename", "a function")
        self.digest, self._pickled, self._folder = "", b"", Path(self.file).absolute().parent

    def __str__(self) -> str:
        return f"{self.file}: {self.name}"

    def __getstate__(self) -> dict[str, Any]:
        """The function travels as bytes, which only those who call it unpack."""
        return vars(self) | {"_function": None} if self._pickled else vars(self)

    @property
    def function(self) -> Callable[..., Any]:
        if self._function is None:
            portable.search_too(self._folder)
            self._function = pickle.loads(self._pickled)
        return self._function

    def _error(self, cause: str, i: IntArray, rho: float, mu: float, cure: str = "") -> Exception:
        others = f"{i[0]}" + f" to {i[-1]}" * (i.size > 1)
        point = f"i = {others}, rho = {rho:.12g}, mu = {mu:.12g}"
        return FormulaError(f"{self} {cause} at {point}.{cure}")

    def __call__(self, i: IntArray, rho: float, mu: float) -> FloatArray:
        try:
            with np.errstate(all="ignore"):  # what matters shows in the values
                r = np.ma.filled(self.function(i.copy(), np.float64(rho), np.float64(mu)), np.nan)
        except (Exception, SystemExit) as error:
            is_scalar_code = isinstance(error, TypeError | ValueError) and "array" in str(error)
            cure = " i is an array: use NumPy's functions, such as np.where." * is_scalar_code
            raise self._error(
                f"raised {failure_text(error, self.file)}", i, rho, mu, cure
            ) from error
        if r.dtype == object:  # such as mpmath's numbers
            with suppress(TypeError, ValueError):
                r = np.reshape([float(value) for value in r.flat], r.shape)
        if r.dtype.kind not in "biuf" or r.shape not in ((), i.shape):
            found = f"returned {r.dtype} of shape {r.shape}" if r.ndim else f"returned {r.item()!r}"
            raise self._error(found, i, rho, mu, " It must return one real number for each i.")
        r = np.broadcast_to(r, i.shape).astype(float)
        if r.size and not 0 <= r.min() <= r.max() <= 1:
            for index in np.flatnonzero(~((r >= -_ROUNDING) & (r <= 1 + _ROUNDING)))[:1]:
                found, cure = f"returned {r[index]}", " A probability lies from 0 to 1."
                raise self._error(found, i[index : index + 1], rho, mu, cure)
            r = r.clip(0, 1)
        return r

    def frozen(self) -> "Formula":
        """As it is now, with all that it refers to, and a digest of all that."""
        copy, values = Formula(self.function), []
        for rho, mu in _PROBES:  # these notice what no reading of the code can, such as a data file
            with suppress(FormulaError):
                values += [f"{r:.9e}" for r in self(np.arange(8), rho, mu)]
        described = "\n".join([*portable.describe(self.function), *values])
        copy.digest = hashlib.sha256(described.encode(errors="replace")).hexdigest()
        try:
            copy._pickled = portable.dumps(self.function)
        except Exception as error:
            raise FormulaError(f"{self} cannot be sent to workers: {error}") from None
        return copy
