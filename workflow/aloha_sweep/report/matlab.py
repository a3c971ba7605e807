"""Variables as a MATLAB file: an array for each, a vector for each axis, and NAME_dims."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat

from aloha_sweep.base.axes import RECEIVER
from aloha_sweep.base.errors import InputError, quoted
from aloha_sweep.base.files import replacing
from aloha_sweep.model.kinds import CUBE_FILE
from aloha_sweep.receivers.registry import approximation_note
from aloha_sweep.report.tidy import Tidy

_MOST_VALUES = 2**28 - 2**10  # the format holds 2 GiB in one array


def _for_matlab(values: Any) -> np.ndarray:
    """Numbers as doubles, since MATLAB rounds arithmetic on integers. Names as a cell array."""
    array = np.asarray(values)
    return array.astype(float if array.dtype.kind in "biuf" else object)


def write_mat(tidy: Tidy, path: Path) -> None:
    if (size := math.prod(tidy.shape)) > _MOST_VALUES:
        raise InputError(f"{size:,} values are too many for a MATLAB file. Narrow with --select.")
    content: dict[str, Any] = {dim: _for_matlab(tidy.chosen(dim)) for dim in tidy.labels}
    for name in tidy.values:
        dims = tidy.cube.dims(name) if name in tidy.names else tidy.dims
        content[name] = _for_matlab(tidy.array(name, {dim: tidy.positions[dim] for dim in dims}))
        content[f"{name}_dims"] = np.array(dims, object)
    for name in (name for name in content if not re.fullmatch(r"[A-Za-z]\w{0,62}", name, re.ASCII)):
        raise InputError(f"{quoted(name)} cannot be a name in MATLAB. Rename it in the cube.")
    if tidy.cube.file == CUBE_FILE and (note := approximation_note(content.get(RECEIVER.name, ()))):
        content.setdefault("note", note)
    with replacing(path) as draft, draft.open("wb") as stream:
        savemat(stream, content, do_compression=True, oned_as="column", long_field_names=True)
