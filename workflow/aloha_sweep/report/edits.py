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

    def _now_and_before(self, name: str, at: Mapping[str, Sequence[Any]]) -> Any:
        """At those of these coordinates that the original has too. None if there are none."""
        view, original = self._view, self._original
        if original is None or original is view or not view.family_of(name):
            return None
        if name not in original.dataset.data_vars or name not in view.dataset.data_vars:
            return None
        dims = view.dims(name)
        if dims != original.dims(name) or not {*dims} <= view.axes.keys() & original.axes.keys():
            return None
        shared = {
            axis: list(
                {*at.get(axis, view.axes[axis])} & {*view.axes[axis]} & {*original.axes[axis]}
            )
            for axis in dims
        }
        if not all(shared.values()):
            return None
        return [each.take(name, each.positions(shared)).astype(float) for each in (view, original)]

    def differs(self, name: str, at: Mapping[str, Sequence[Any]]) -> bool:
        """From the original. A hole does not."""
        if (pair := self._now_and_before(name, at)) is None:
            return False
        is_close = np.isclose(pair[0], pair[1], rtol=_SINGLE_PRECISION, atol=1e-37)
        return not (is_close | np.isnan(pair[0])).all()

    def may_have_holes(self, name: str, at: Mapping[str, Sequence[Any]]) -> bool:
        """Whether a NaN may come from merging or masking, and not from the model."""
        view, original = self._view, self._original
        if original is None or original.foreign_content or self.is_in_doubt(name):
            return True
        if any({*values} - {*original.axes.get(x, values)} for x, values in view.axes.items()):
            return True
        pair = self._now_and_before(name, at)
        return pair is not None and bool((np.isnan(pair[0]) & ~np.isnan(pair[1])).any())

    def is_in_doubt(self, name: str) -> bool:
        """Whether the seal of its family is broken. That does not say which variable changed."""
        family = self._view.family_of(name)
        if family is None or self._sealed is None:
            return False
        if family not in self._broken_seals:
            regions = (x for x in cube_regions(self._sealed) if x.region.family.name == family.name)
            self._broken_seals[family] = any(x.vet(x, None).parts != [x] for x in regions)
        return self._broken_seals[family]
