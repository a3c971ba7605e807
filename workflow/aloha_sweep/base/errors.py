"""Errors that are meant for the user's eyes, and help in wording them."""

import difflib
import json
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. Commands print the message alone, and exit with status 2."""


class DamagedError(InputError):
    """A file that cannot be read, as opposed to a whole one that is not ours."""


class RunError(RuntimeError):
    """A run that could not finish. Commands print the message alone, and exit with status 1."""


def quoted(text: object) -> str:
    """A user's text, cut short and with control characters escaped."""
    shown = str(text)
    return json.dumps(shown if len(shown) <= 60 else shown[:57] + "...", ensure_ascii=False)


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Say that `name` is no known `kind`, with the likely one or else all of them."""
    choices = list(known)
    close = difflib.get_close_matches(str(name)[:60].lower(), choices, n=1)
    cure = f'Did you mean "{close[0]}"?' if close else f"Choose from {', '.join(choices)}."
    return f"unknown {kind} {quoted(name)}. {cure}"
