"""Read the variables of a MATLAB `.mat` file, in version 4, 5 to 7, or 7.3."""

import io
import math
import struct
import zlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from zoo.common import MOST_CELLS, MOST_ROWS, MOST_UNPACKED_BYTES, DataError, check_size

MAT_SIGNATURE = b"MATLAB "

# Version 5's codes for the type of an element, and for the class of an array.
_DTYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_DTYPES |= {16: "u1", 17: "u2", 18: "u4"}  # characters
_COMPRESSED = 15
_CELL, _CHAR, _NUMERIC = 1, 4, range(6, 16)
_COMPLEX_FLAG = 0x800


type Variables = dict[str, np.ndarray | str]
# Given a variable's name, whether to read it if it is text.
type Wanted = Callable[[str], bool]


def mat_variables(content: bytes, wants_text: Wanted = lambda _: False) -> Variables:
    """The numeric scalars and vectors, and the text that is wanted. All else is passed over."""
    if content.startswith(b"MATLAB 7.3"):
        arrays = _version_7_3
    else:
        arrays = _version_5 if content[126:128] in (b"IM", b"MI") and all(content[:4]) else _version_4
    found: Variables = {}
    try:
        for name, array in arrays(content, wants_text):
            if array.dtype.kind == "c":
                raise DataError(f"{name} holds complex numbers. Look for the log of a negative number.")
            if array.dtype.kind in "fiu":
                found[name] = array.astype(float)
            elif array.dtype.kind == "U" and array.size and wants_text(name):
                found[name] = str(array[0]) if name == "INIT__" else np.char.strip(array)
    except DataError:
        raise
    except Exception as error:  # a damaged file can fail in almost any way
        raise DataError(
            "This is not a readable .mat file: it may be damaged, or in Octave's text format. Write it again "
            "with save('-v7', 'data.mat')."
        ) from error
    return found


def _is_vector(shape: tuple[int, ...]) -> bool:
    return math.prod(shape) in shape


def _version_4(content: bytes, wants_text: Wanted) -> Iterator[tuple[str, np.ndarray]]:
    from scipy.io import loadmat, matlab  # slow to import

    if matlab.matfile_version(io.BytesIO(content))[0] != 0:
        raise ValueError("not version 4")
    return ((name, x) for name, x in loadmat(io.BytesIO(content)).items() if isinstance(x, np.ndarray))


def _version_5(content: bytes, wants_text: Wanted) -> Iterator[tuple[str, np.ndarray]]:
    # SciPy reads this version in compiled code that trusts the type codes: one damaged byte crashes Python.
    order = "<" if content[126:128] == b"IM" else ">"
    unpacked = cells = 0
    for kind, payload in _elements(memoryview(content)[128:], order):
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            element = stream.decompress(payload, MOST_UNPACKED_BYTES - unpacked + 1)
            unpacked += len(element)
            check_size(unpacked, MOST_UNPACKED_BYTES, "bytes")
            if not stream.eof:
                raise ValueError("cut short")
            _, payload = next(_elements(memoryview(element), order))
        if named := _array(payload, order, wants_text):
            cells += named[1].size
            check_size(cells, MOST_CELLS, "cells")
            yield named


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Each element's type code and bytes."""
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(order + "II", data, position)
        if kind >> 16:  # a small element has its size in the first word and its bytes in the second
            yield kind & 0xFFFF, data[position + 4 : position + 4 + (kind >> 16)]
            position += 8
        else:
            yield kind, data[position + 8 : position + 8 + size]
            position += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _array(payload: memoryview, order: str, wants_text: Wanted) -> tuple[str, np.ndarray] | None:
    """The name and values of a vector of numbers or a list of strings. None for any other array."""
    parts = _elements(payload, order)

    def take() -> np.ndarray:
        kind, data = next(parts)
        return np.frombuffer(data, order + _DTYPES[kind])

    flags = int(take()[0])
    kind = flags & 0xFF
    if kind not in (_CELL, _CHAR, *_NUMERIC):
        return None
    shape, name = tuple(take().tolist()), take().tobytes().decode()
    if kind in _NUMERIC and name and _is_vector(shape):
        values = take().reshape(shape)
        return name, values + 1j * take().reshape(shape) if flags & _COMPLEX_FLAG else values
    if kind == _CHAR and (wants_text(name) or not name):  # the strings inside a cell have no names
        check_size(math.prod(shape), MOST_CELLS, "cells")
        return name, _strings(take().reshape(shape, order="F"))
    if kind == _CELL and wants_text(name):
        check_size(math.prod(shape), MOST_ROWS, "rows")
        strings = [_array(next(parts)[1], order, wants_text) for _ in range(math.prod(shape))]
        return name, np.array([string[1][0] if string else "" for string in strings])
    return None


def _strings(codes: np.ndarray) -> np.ndarray:
    return np.array(["".join(map(chr, row[:60])) for row in codes.tolist()] if codes.size else [""])


def _version_7_3(content: bytes, wants_text: Wanted) -> Iterator[tuple[str, np.ndarray]]:
    import h5py

    cells = 0
    with h5py.File(io.BytesIO(content), "r") as file:
        for name in file:
            item: Any = file[name] if isinstance(file.get(name, getlink=True), h5py.HardLink) else None
            if not isinstance(item, h5py.Dataset) or item.external or item.attrs.get("MATLAB_empty"):
                continue
            kind = np.bytes_(item.attrs.get("MATLAB_class", b"")).decode()
            numeric = kind in ("double", "single", "logical") or kind.startswith(("int", "uint"))
            if _is_vector(item.shape) if numeric else kind == "char" and wants_text(name):
                cells += item.size
                check_size(cells, MOST_CELLS, "cells")
                values = item[()]
                if values.dtype.names:
                    values = values["real"] + 1j * values["imag"]
                yield name, values if numeric else _strings(values.T)
