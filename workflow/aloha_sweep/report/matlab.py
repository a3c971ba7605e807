"""Variables as a MATLAB file: an array for each, with its axes and what kind of number it is."""

import math
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from aloha_sweep.base.axes import RECEIVER
from aloha_sweep.base.errors import InputError, quoted
from aloha_sweep.model.family import CUBE_FILE
from aloha_sweep.receivers.registry import approximation_note
from aloha_sweep.report.mat_file import write_variables
from aloha_sweep.report.output import writing_to
from aloha_sweep.report.tidy import Tidy

_MOST_VALUES = 2**28 - 2**10  # the format holds 2 GiB in one array
_KEYWORDS = """break case catch classdef continue do else elseif end endfor endfunction endif
    endswitch endwhile for function global if otherwise parfor persistent return spmd switch try
    until unwind_protect while"""
# Those that an axis or a user's variable is likely to be named after.
_FUNCTIONS = """abs all alpha angle ans any axis beta cell clear close clock cov date diff disp e
    eps error exp factor figure filter find flag floor gamma grid i index inf input j legend length
    line load log max mean median min mod mode nan norm ones pi plot power prod range rank real
    round run save sign size sort sqrt std sum table text time title type var version zeros"""


def _refuse_bad_names(names: list[str]) -> None:
    for name in names:
        if not re.fullmatch(r"[A-Za-z]\w{0,62}", name, re.ASCII) or name in _KEYWORDS.split():
            raise InputError(f"{quoted(name)} cannot be a name in MATLAB. Rename it in the cube.")
        if names.count(name) > 1:
            raise InputError(f"the file would hold two arrays named {name}. Rename the cube's.")


def _advice(names: Iterable[str], path: Path) -> list[str]:
    if not (hiding := [name for name in names if name in _FUNCTIONS.split()]):
        return []
    literal = path.name.replace("'", "''")
    return [
        f"Read it into a struct, as in s = load('{literal}'). Otherwise MATLAB's or Octave's own "
        f"{' and '.join(hiding)} would be hidden by the file's."
    ]


def write_mat(tidy: Tidy, path: Path) -> list[str]:
    """Returns advice for the user."""
    if (size := math.prod(tidy.shape)) > _MOST_VALUES:
        raise InputError(f"{size:,} values are too many for a MATLAB file. Narrow with --select.")
    _refuse_bad_names([*tidy.labels, *tidy.values, *(f"{name}_dims" for name in tidy.values)])
    content: dict[str, np.ndarray | str] = {dim: np.array(tidy.chosen(dim)) for dim in tidy.labels}
    for name in tidy.values:
        dims = tidy.dims_of(name)
        content[name] = tidy.array(name, {dim: tidy.positions[dim] for dim in dims})
        content[f"{name}_dims"] = np.array(dims, object)
    for name, meaning in tidy.meanings.items():
        part, said = {dim: tidy.positions[dim] for dim in tidy.dims_of(name)}, tidy.nature(name)
        if said:
            content.setdefault(f"{name}_nature", said)
        if meaning.has_remarks and not name.endswith("_stderr"):
            content.setdefault(f"{name}_note", tidy.remarks(name, part))
    if tidy.cube.file == CUBE_FILE and (note := approximation_note(content.get(RECEIVER.name, ()))):
        content.setdefault("note", note)
    with writing_to(path) as stream:
        write_variables(stream, content)
    return _advice(content, path)
