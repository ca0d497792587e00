"""Read the variables of a MATLAB `.mat` file, in version 4, 5 to 7, or 7.3. Each is unpacked only if it is used."""

import contextlib
import functools
import io
import math
import struct
import warnings
import zlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from zoo.common import MOST_CELLS, MOST_ROWS, MOST_UNPACKED_BYTES, DataError, ModelError, check_size
from zoo.matlab.runtime import Pending, Structs, Value, values

MAT_SIGNATURE = b"MATLAB "

# Version 5's codes for the type of an element, and for the class of an array.
_DTYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_DTYPES |= {16: "u1", 17: "u2", 18: "u4"}  # characters
_COMPRESSED, _UTF_8 = 15, 16
_CELL, _STRUCT, _CHAR, _NUMERIC = 1, 2, 4, range(6, 16)
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200


@contextlib.contextmanager
def _maybe_damaged() -> Iterator[None]:
    try:
        yield
    except DataError:
        raise
    except Exception as error:  # a damaged file can fail in almost any way
        raise DataError(
            "This is not a readable .mat file: it may be damaged, or in Octave's text format. Write it again "
            "with save('-v7', 'data.mat')."
        ) from error


class Stored(Pending):
    """An array in a file. `unpack` raises a DataError if the file is damaged, and `resolve` a ModelError."""

    def __init__(self, shape: tuple[int, ...], is_numeric: bool, read: Callable[[], Any]) -> None:
        super().__init__(self._resolve)
        self.shape, self.is_numeric, self._read = shape, is_numeric, read

    @functools.cached_property
    def _array(self) -> Any:
        check_size(math.prod(max(size, 1) for size in self.shape), MOST_CELLS, "cells")
        with _maybe_damaged():
            return self._read()

    def unpack(self) -> Value:
        return values.tidy(self._array)

    def _resolve(self) -> Value:
        try:
            return self.unpack()
        except DataError as error:
            raise ModelError(str(error)) from None


def mat_variables(content: bytes) -> dict[str, Value]:
    if content.startswith(b"MATLAB 7.3"):
        variables = _version_7_3
    else:
        variables = _version_5 if content[126:128] in (b"IM", b"MI") and all(content[:4]) else _version_4
    with _maybe_damaged():
        return {name: value for name, value in variables(content) if name}


def _other_kind() -> Pending:
    return Pending.unknown(ModelError("A variable of the .mat file is of a kind that is not read. Save plain arrays."))


def _version_4(content: bytes) -> Iterator[tuple[str, Value]]:
    from scipy.io import loadmat, matlab  # slow to import

    if matlab.matfile_version(io.BytesIO(content))[0] != 0:
        raise ValueError("not version 4")
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)  # of a byte order for which SciPy would give wrong numbers
        variables = loadmat(io.BytesIO(content), chars_as_strings=False)
    for name, x in variables.items():
        if isinstance(x, np.ndarray):
            array = x if x.dtype.kind == "U" else x.astype(complex if x.dtype.kind == "c" else float)
            yield name, Stored(x.shape, x.dtype.kind != "U", functools.partial(np.asarray, array))


def _version_5(content: bytes) -> Iterator[tuple[str, Value]]:
    # SciPy reads this version in compiled code that trusts the type codes: one damaged byte crashes Python.
    order, unpacked = "<" if content[126:128] == b"IM" else ">", 0
    for count, (kind, payload) in enumerate(_elements(memoryview(content)[128:], order)):
        check_size(count, MOST_ROWS, "variables")
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            element = stream.decompress(payload, MOST_UNPACKED_BYTES - unpacked + 1)
            unpacked += len(element)
            check_size(unpacked, MOST_UNPACKED_BYTES, "bytes")
            if not stream.eof:
                raise ValueError("cut short")
            _, payload = next(_elements(memoryview(element), order))
        yield _array(payload, order)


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


def _array(payload: memoryview, order: str) -> tuple[str, Value]:
    if not len(payload):
        return "", values.EMPTY
    parts = _elements(payload, order)

    def take() -> np.ndarray:
        code, data = next(parts)
        if code == _UTF_8:
            return np.frombuffer(bytes(data).decode().encode("utf-32-le"), "<u4")
        return np.frombuffer(data, order + _DTYPES[code])

    def inner(count: int) -> list[Value]:
        check_size(count, MOST_ROWS, "elements in a cell or a struct")
        return [_array(next(parts)[1], order)[1] for _ in range(count)]

    def read() -> Any:
        if kind == _CELL:
            return values.boxed(inner(math.prod(shape)), shape)
        if kind == _STRUCT:
            width, names = int(take()[0]), take().tobytes()
            fields = [names[i : i + width].partition(b"\0")[0].decode() for i in range(0, len(names), width)]
            entries = iter(inner(math.prod(shape) * len(fields)))
            return values.boxed(
                (dict(zip(fields, entries, strict=False)) for _ in range(math.prod(shape))), shape, Structs
            )
        array = take().reshape(shape, order="F")
        if kind == _CHAR:
            return _characters(array)
        if flags & _COMPLEX_FLAG:
            return array + 1j * take().reshape(shape, order="F").astype(float)
        return array.astype(bool if flags & _LOGICAL_FLAG else float)

    kind = (flags := int(take()[0])) & 0xFF
    if kind > _NUMERIC[-1]:  # an object, whose name comes first
        return take().tobytes().decode(errors="replace"), _other_kind()
    shape, name = tuple(take().tolist()), take().tobytes().decode()
    if not 2 <= len(shape) <= 32 or min(shape) < 0:
        raise ValueError("no shape")
    return name, Stored(shape, kind in _NUMERIC, read) if kind in (_CELL, _STRUCT, _CHAR, *_NUMERIC) else _other_kind()


def _characters(codes: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(np.where((codes > 0) & (codes < 0xD800), codes, 32), np.uint32).view("<U1")


def _version_7_3(content: bytes) -> Iterator[tuple[str, Value]]:
    import h5py

    def members(group: Any) -> Iterator[tuple[str, Value]]:
        check_size(len(group), MOST_ROWS, "variables")
        for name in group:
            if isinstance(group.get(name, getlink=True), h5py.HardLink) and not name.startswith("#"):
                yield name, stored(group[name])

    def stored(item: Any) -> Value:
        kind = np.bytes_(item.attrs.get("MATLAB_class", b"")).decode()
        if isinstance(item, h5py.Group):
            return Stored((1, 1), False, lambda: dict(members(item))) if kind == "struct" else _other_kind()
        if item.attrs.get("MATLAB_empty"):
            return values.EMPTY
        is_numeric = kind in ("double", "single", "logical") or kind.startswith(("int", "uint"))
        if item.external or item.is_virtual or not (is_numeric or kind in ("char", "cell")):
            return _other_kind()
        return Stored(item.shape[::-1], is_numeric, lambda: read(item[()].T, kind))

    def read(array: np.ndarray, kind: str) -> Any:
        if kind == "cell":
            check_size(array.size, MOST_ROWS, "elements in a cell or a struct")
            return values.boxed((stored(file[x]) for x in array.ravel("F")), array.shape)
        if array.dtype.names:
            return array["real"] + 1j * array["imag"].astype(float)
        return _characters(array) if kind == "char" else array.astype(bool if kind == "logical" else float)

    file = h5py.File(io.BytesIO(content), "r")  # in memory, and closed when its last variable goes
    return members(file)
