"""Arrays of numbers and of names, in level 5 of MathWorks' MAT-file format.

`scipy.io.savemat` stores text as UTF-8 under its length in characters, and Octave cuts that to as
many bytes. Text in units of fixed width has the same length for every reader.
"""

import struct
import zlib
from collections.abc import Mapping
from typing import BinaryIO

import numpy as np

_HEADER = b"MATLAB 5.0 MAT-file, made by aloha-sweep".ljust(116) + bytes(8) + b"\x00\x01IM"
# The format's codes for the types of data, and for the classes of array.
_INT8, _INT32, _UINT32, _DOUBLE, _MATRIX, _COMPRESSED, _UTF16, _UTF32 = 1, 5, 6, 9, 14, 15, 17, 18
_CELL_CLASS, _CHAR_CLASS, _DOUBLE_CLASS, _COMPLEX_FLAG = 1, 4, 6, 0x800


def _element(kind: int, data: bytes) -> bytes:
    return b"".join([struct.pack("<II", kind, len(data)), data, bytes(-len(data) % 8)])


def _matrix(name: str, flags: int, shape: tuple[int, ...], *parts: bytes) -> bytes:
    description = [
        _element(_UINT32, struct.pack("<II", flags, 0)),
        _element(_INT32, struct.pack(f"<{len(shape)}i", *shape)),
        _element(_INT8, name.encode("ascii")),
    ]
    return _element(_MATRIX, b"".join([*description, *parts]))


def _text(name: str, text: str) -> bytes:
    fits_16_bits = all(ord(character) < 2**16 for character in text)
    kind, codec = (_UTF16, "utf-16-le") if fits_16_bits else (_UTF32, "utf-32-le")
    shape = (1 if text else 0, len(text))
    return _matrix(name, _CHAR_CLASS, shape, _element(kind, text.encode(codec, "replace")))


def _doubles(values: np.ndarray) -> bytes:
    return _element(_DOUBLE, values.astype("<f8", copy=False).tobytes(order="F"))


def _variable(name: str, value: np.ndarray | str) -> bytes:
    """Numbers as doubles, since MATLAB rounds arithmetic on integers. Names as a cell array."""
    if isinstance(value, str):
        return _text(name, value)
    shape = (*value.shape, 1, 1)[: max(value.ndim, 2)]  # a vector is a column
    if value.dtype.kind in "biuf":
        return _matrix(name, _DOUBLE_CLASS, shape, _doubles(value))
    if value.dtype.kind == "c":
        parts = _doubles(value.real), _doubles(value.imag)
        return _matrix(name, _DOUBLE_CLASS | _COMPLEX_FLAG, shape, *parts)
    return _matrix(name, _CELL_CLASS, shape, *(_text("", str(x)) for x in value.ravel("F")))


def write_variables(stream: BinaryIO, variables: Mapping[str, np.ndarray | str]) -> None:
    stream.write(_HEADER)
    for name, value in variables.items():
        packed = zlib.compress(_variable(name, value))
        stream.write(struct.pack("<II", _COMPRESSED, len(packed)))
        stream.write(packed)
