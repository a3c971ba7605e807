"""Cutting an array into pieces that fit in memory, in storage order."""

import itertools
from collections.abc import Iterator, Sequence

SLAB_CELLS = 2**19


def slab_shape(shape: Sequence[int], cells: int = SLAB_CELLS) -> tuple[int, ...]:
    """The shape of a slab: as many whole trailing axes as fit in `cells`, and part of the next."""
    sizes = []
    for length in reversed(shape):
        sizes.append(max(min(length, cells), 1))
        cells //= max(length, 1)
    return tuple(reversed(sizes))


def chunk_shape(shape: Sequence[int]) -> tuple[int, ...]:
    """The shape of a netCDF chunk, small enough that a figure reads little more than it draws."""
    return slab_shape(shape, SLAB_CELLS // 16)


def slabs(shape: Sequence[int], cells: int = SLAB_CELLS) -> Iterator[tuple[slice, ...]]:
    """Cut an array into slabs of whole chunks, so that each chunk is compressed only once."""
    sizes = [
        size if size == length or size < chunk else size // chunk * chunk
        for size, chunk, length in zip(
            slab_shape(shape, cells), chunk_shape(shape), shape, strict=True
        )
    ]
    cuts = [
        [slice(start, min(start + size, length)) for start in range(0, length, size)]
        for size, length in zip(sizes, shape, strict=True)
    ]
    return itertools.product(*cuts)
