"""Paths as single words of a job script."""

import os
import re
import shlex
from pathlib import Path

_VARIABLE = re.compile(r"(\$[A-Za-z_]\w*|\$\{[A-Za-z_]\w*(?::?-[\w/.$-]*)?\})", re.ASCII)


def is_plain(text: str) -> bool:
    """Whether every shell and batch system takes it as it stands."""
    return bool(re.fullmatch(r"[\w/.+-]+", text, re.ASCII))


def has_placeholders(path: str) -> bool:
    """Whether a batch system may replace a part of it, as Slurm does %j, in the name of a log."""
    return bool(re.search(r"[%\\$]", path))


def quote_if_path(text: str) -> str:
    """For settings that may also be shell text, such as `singularity exec image python`."""
    option, _, value = text.partition("=")
    is_path = os.path.lexists(text) or (is_plain(option) and os.path.lexists(value))
    return shlex.quote(text) if is_path else text


def quote_keeping_variables(path: str) -> str:
    """For a folder on the compute node, such as $TMPDIR/dask. What exists here is literal."""
    if re.fullmatch(r"""'[^']*'|"[^"]*\"""", path):  # the user has quoted it
        return path
    if home := re.match(r"~[\w.-]*(/|$)", path):
        return home[0] + _quote_around_variables(path[home.end() :])
    existing = [str(x) for x in (Path(path), *Path(path).parents) if os.path.lexists(x)]
    literal = next((folder for folder in existing if path.startswith(folder)), "")
    return (shlex.quote(literal) if literal else "") + _quote_around_variables(path[len(literal) :])


def _quote_around_variables(text: str) -> str:
    parts = filter(None, _VARIABLE.split(text))
    return "".join(f'"{x}"' if _VARIABLE.fullmatch(x) else shlex.quote(x) for x in parts)
