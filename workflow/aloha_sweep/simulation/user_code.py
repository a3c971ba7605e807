"""Calling a user's channel or decoding rule, so that any fault names its file and function."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from aloha_sweep.base.arrays import Floats
from aloha_sweep.base.errors import FormulaError, failure_text
from aloha_sweep.base.progress import report_if_due


def without_float_warnings() -> np.errstate:
    """For calls of a user's function. A search tries extreme mu, where overflow is harmless.

    Every value that comes back is checked instead. If the user has told NumPy to raise, it does.
    """
    return np.errstate(**{kind: "ignore" for kind, x in np.geterr().items() if x == "warn"})  # type: ignore[arg-type]


class UserCode(Protocol):
    """As text, it is the function's file and name."""

    @property
    def file(self) -> str: ...

    @property
    def function(self) -> Callable[..., Any]: ...

    def refuse_unsound_draws(self, arguments: tuple[Any, ...]) -> None: ...


def fault(
    code: UserCode, cause: str, shape: tuple[int, int], mu: Floats, cure: str = ""
) -> Exception:
    slots, packets = shape
    mus = " and ".join(f"{x:.12g}" for x in np.unique(mu))
    place = f"for {slots:,} slots of {packets:,} packet{'s' * (packets > 1)} at mu = {mus}"
    if isinstance(mu, np.ndarray):
        cure += " The groups' thresholds differ, so mu is an array in the shape of snr."
    cure = cure.strip()
    return FormulaError(f"{code} {cause}, {place}. {cure}".rstrip())


def call(code: UserCode, arguments: tuple[Any, ...], shape: tuple[int, int], mu: Floats) -> Any:
    """What it returns, which must be an array of real numbers or booleans in this shape."""
    code.refuse_unsound_draws(arguments)
    try:
        report_if_due()
        with without_float_warnings():
            returned = code.function(*arguments)
            values = np.asarray(returned)
    except (Exception, SystemExit) as error:
        raise fault(code, f"raised {failure_text(error, code.file)}", shape, mu) from error
    if values.shape != shape or values.dtype.kind not in "biuf":
        found = f"{values.dtype} of shape {values.shape}" if values.ndim else repr(returned)
        cure = f"It must return one real value for each packet, in the shape {shape}."
        raise fault(code, f"returned {found}", shape, mu, cure)
    if returned is not values and np.ma.is_masked(returned):
        raise fault(code, "returned masked values", shape, mu, "Every packet needs a value.")
    return values
