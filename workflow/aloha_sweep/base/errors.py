"""Errors that are meant for the user's eyes, and help in wording them."""

import difflib
import json
import traceback
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. Commands print the message alone, and exit with status 2."""


class UnknownArgumentError(InputError, TypeError):
    """An unknown keyword argument. It is also a TypeError, as Python's own would be."""


class DamagedError(InputError):
    """A file that cannot be read, as opposed to a whole one that is not ours."""


class FormulaError(InputError):
    """A fault in a user's own function."""


class InconsistentError(FormulaError):
    """A user's function gave two different values for the same arguments."""


class RelayedError(Exception):
    """A user's function raised in another process. The message is that error's `failure_text`."""


class RunError(RuntimeError):
    """A run that could not finish. Commands print the message alone, and exit with status 1."""


def failure_text(error: BaseException, file: str) -> str:
    """What a user's code raised, and on which line of its file."""
    if isinstance(error, RelayedError):
        return str(error)
    frames = traceback.walk_tb(error.__traceback__)
    lines = [line for frame, line in frames if frame.f_code.co_filename == file]
    return f"{type(error).__name__}{f' on line {lines[-1]}' if lines else ''}: {error}"


def quoted(text: object) -> str:
    """A user's text, cut short and with control characters escaped."""
    shown = str(text)
    return json.dumps(shown if len(shown) <= 60 else shown[:57] + "...", ensure_ascii=False)


def printable(value: object) -> str:
    return str(value) if str(value).isprintable() else quoted(value)


# Other names that people use for our keys. They are suggested but never accepted, since they do not
# say whether a value is in dB.
_MEANT = {
    **dict.fromkeys(("ρ", "rho", "snr", "snr_db", "snrdb", "ρ_db"), "rho_db"),
    **dict.fromkeys(("μ", "µ", "threshold", "sinr", "mu_db"), "mu"),
    **dict.fromkeys(("nodes", "users"), "n"),
    "g": "load",
}
_UNITS = {"rho_db": " It is in dB.", "mu": " It is linear, not in dB."}


def meant_by(name: object) -> str:
    return _MEANT.get(str(name).lower().replace("-", "_"), "")


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """A message that `name` is no known `kind`, which suggests the closest name or lists all."""
    choices = list(known)
    close = difflib.get_close_matches(str(name)[:60].lower(), choices, n=1)
    close = [meant_by(name)] if meant_by(name) in choices else close
    cure = f"Choose from {', '.join(map(printable, choices))}."
    if close:
        cure = f"Did you mean {quoted(close[0])}?{_UNITS.get(close[0], '')}"
    return f"unknown {kind} {quoted(name)}. {cure}"
