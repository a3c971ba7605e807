"""Whether a variable still holds what was computed. Its name and attributes survive any edit."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from aloha_sweep.base import bundle
from aloha_sweep.base.errors import InputError
from aloha_sweep.base.stamps import Stamps, checksum
from aloha_sweep.cubes.cube import Cube
from aloha_sweep.cubes.folder import cube_beside
from aloha_sweep.cubes.view import View
from aloha_sweep.quantities.registry import FAMILY_OF
from aloha_sweep.sweep.store.cube_regions import cube_regions

_SINGLE_PRECISION = 1e-6


def _is_untouched(cube: Cube) -> bool:
    """Byte for byte as a run wrote it."""
    if cube.path.absolute().parent == bundle.ATLAS:
        return True
    stamp = Stamps(cube.path.parent).read(cube.path.name)
    return bool(stamp) and stamp.endswith(checksum(cube.path))


class Edits:
    """Of a file, or of a dataset that was opened from one."""

    def __init__(self, view: View) -> None:
        self._view = view
        self._broken_seals: dict[Any, bool] = {}

    @cached_property
    def _original(self) -> Cube | None:
        """The file nearest to what the run wrote."""
        view = self._view
        if not isinstance(view, Cube) and "source" not in view.dataset.encoding:
            return None
        with suppress(InputError, OSError):
            if Path(view.path).name != view.file and (
                beside := cube_beside(view.path, view.file, view.dataset.attrs.get("sweep"))
            ):
                return beside
            return view if isinstance(view, Cube) else Cube(view.path)
        return None

    @cached_property
    def _sealed(self) -> Cube | None:
        """The original, if its seals have anything to add."""
        cube = self._original
        return cube if cube and cube.is_quick_to_read and not _is_untouched(cube) else None

    def differs(self, name: str, at: Mapping[str, Sequence[Any]]) -> bool:
        """From the original, at those of these coordinates that both have. A hole does not."""
        view, original = self._view, self._original
        if original is None or original is view or (view.file, name) not in FAMILY_OF:
            return False
        if name not in original.dataset.data_vars or name not in view.dataset.data_vars:
            return False
        dims = view.dims(name)
        if dims != original.dims(name) or not {*dims} <= view.axes.keys() & original.axes.keys():
            return False
        shared = {
            axis: list(
                {*at.get(axis, view.axes[axis])} & {*view.axes[axis]} & {*original.axes[axis]}
            )
            for axis in dims
        }
        if not all(shared.values()):
            return False
        now, before = (each.take(name, each.positions(shared)) for each in (view, original))
        is_close = np.isclose(now.astype(float), before, rtol=_SINGLE_PRECISION, atol=1e-37)
        return not (is_close | np.isnan(now.astype(float))).all()

    def is_in_doubt(self, name: str) -> bool:
        """Whether the seal of its family is broken. That does not say which variable changed."""
        family = FAMILY_OF.get((self._view.file, name))
        if family is None or self._sealed is None:
            return False
        if family not in self._broken_seals:
            regions = (x for x in cube_regions(self._sealed) if x.region.family is family)
            self._broken_seals[family] = any(x.vet(x, None).parts != [x] for x in regions)
        return self._broken_seals[family]
