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
_COMPRESSED = 15
_UTF_8 = 16
_CELL = 1
_STRUCT = 2
_CHAR = 4
_NUMERIC = range(6, 16)
_COMPLEX_FLAG = 0x800
_LOGICAL_FLAG = 0x200
# Version 5's header, whose last two bytes tell the byte order.
_HEADER = 128
_BYTE_ORDERS = {b"IM": "<", b"MI": ">"}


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

    def __init__(self, shape: tuple[int, ...], read: Callable[[], Any], *, is_numeric: bool) -> None:
        super().__init__(self._resolve)
        self.shape = shape
        self.is_numeric = is_numeric
        self._read = read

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
    byte_order = _BYTE_ORDERS.get(content[_HEADER - 2 : _HEADER])
    with _maybe_damaged():
        if content.startswith(b"MATLAB 7.3"):
            variables = _version_7_3(content)
        elif byte_order and all(content[:4]):  # version 4 has a zero among its first bytes
            variables = _version_5(content, byte_order)
        else:
            variables = _version_4(content)
        return {name: value for name, value in variables if name}


def _other_kind() -> Pending:
    return Pending.unknown(ModelError("A variable of the .mat file is of a kind that is not read. Save plain arrays."))


def _version_4(content: bytes) -> Iterator[tuple[str, Value]]:
    from scipy.io import loadmat, matlab  # slow to import

    if matlab.matfile_version(io.BytesIO(content))[0] != 0:
        raise ValueError("not version 4")
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)  # of a byte order for which SciPy would give wrong numbers
        variables = loadmat(io.BytesIO(content), chars_as_strings=False)
    for name, array in variables.items():
        if not isinstance(array, np.ndarray):
            continue
        is_numeric = array.dtype.kind != "U"
        if is_numeric:
            array = array.astype(complex if array.dtype.kind == "c" else float)
        yield name, Stored(array.shape, functools.partial(np.asarray, array), is_numeric=is_numeric)


def _version_5(content: bytes, order: str) -> Iterator[tuple[str, Value]]:
    # SciPy reads this version in compiled code that trusts the type codes: one damaged byte crashes Python.
    unpacked = 0
    for count, (kind, payload) in enumerate(_elements(memoryview(content)[_HEADER:], order)):
        check_size(count, MOST_ROWS, "variables")
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            element = stream.decompress(payload, MOST_UNPACKED_BYTES - unpacked + 1)
            unpacked += len(element)
            check_size(unpacked, MOST_UNPACKED_BYTES, "bytes")
            if not stream.eof:
                raise ValueError("cut short")
            _, payload = next(_elements(memoryview(element), order))
        yield _named_array(payload, order)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Each element's type code and bytes."""
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(order + "II", data, position)
        small_size = kind >> 16
        if small_size:  # a small element has its size in the first word and its bytes in the second
            yield kind & 0xFFFF, data[position + 4 : position + 4 + small_size]
            position += 8
        else:
            yield kind, data[position + 8 : position + 8 + size]
            padding = 0 if kind == _COMPRESSED else -size % 8
            position += 8 + size + padding


class _ArrayReader:
    """The elements that make up one array of version 5, in the order in which they are stored."""

    def __init__(self, payload: memoryview, order: str) -> None:
        self._order = order
        self._elements = _elements(payload, order)

    def numbers(self) -> np.ndarray:
        code, data = next(self._elements)
        if code == _UTF_8:
            return np.frombuffer(bytes(data).decode().encode("utf-32-le"), "<u4")
        return np.frombuffer(data, self._order + _DTYPES[code])

    def _inner_arrays(self, count: int) -> list[Value]:
        check_size(count, MOST_ROWS, "elements in a cell or a struct")
        arrays = []
        for _ in range(count):
            _, payload = next(self._elements)
            _, array = _named_array(payload, self._order)
            arrays.append(array)
        return arrays

    def _structs(self, count: int) -> list[dict[str, Value]]:
        width = int(self.numbers()[0])
        names = self.numbers().tobytes()
        fields = [names[i : i + width].partition(b"\0")[0].decode() for i in range(0, len(names), width)]
        entries = iter(self._inner_arrays(count * len(fields)))
        return [{field: next(entries) for field in fields} for _ in range(count)]

    def content(self, kind: int, flags: int, shape: tuple[int, ...]) -> Any:
        """What follows the flags, the shape and the name."""
        if kind == _CELL:
            return values.boxed(self._inner_arrays(math.prod(shape)), shape)
        if kind == _STRUCT:
            return values.boxed(self._structs(math.prod(shape)), shape, Structs)
        array = self.numbers().reshape(shape, order="F")
        if kind == _CHAR:
            return _characters(array)
        if flags & _COMPLEX_FLAG:
            return array + 1j * self.numbers().reshape(shape, order="F").astype(float)
        return array.astype(bool if flags & _LOGICAL_FLAG else float)


def _named_array(payload: memoryview, order: str) -> tuple[str, Value]:
    if not len(payload):
        return "", values.EMPTY
    reader = _ArrayReader(payload, order)
    flags = int(reader.numbers()[0])
    kind = flags & 0xFF
    if kind > _NUMERIC[-1]:  # an object, whose name comes first
        return reader.numbers().tobytes().decode(errors="replace"), _other_kind()
    shape = tuple(reader.numbers().tolist())
    name = reader.numbers().tobytes().decode()
    if not 2 <= len(shape) <= 32 or min(shape) < 0:
        raise ValueError("no shape")
    if kind not in (_CELL, _STRUCT, _CHAR, *_NUMERIC):
        return name, _other_kind()
    return name, Stored(shape, functools.partial(reader.content, kind, flags, shape), is_numeric=kind in _NUMERIC)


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
            return Stored((1, 1), lambda: dict(members(item)), is_numeric=False) if kind == "struct" else _other_kind()
        if item.attrs.get("MATLAB_empty"):
            return values.EMPTY
        is_numeric = kind in ("double", "single", "logical") or kind.startswith(("int", "uint"))
        if item.external or item.is_virtual or not (is_numeric or kind in ("char", "cell")):
            return _other_kind()
        return Stored(item.shape[::-1], lambda: read(item[()].T, kind), is_numeric=is_numeric)

    def read(array: np.ndarray, kind: str) -> Any:
        if kind == "cell":
            check_size(array.size, MOST_ROWS, "elements in a cell or a struct")
            return values.boxed((stored(file[reference]) for reference in array.ravel("F")), array.shape)
        if array.dtype.names:
            return array["real"] + 1j * array["imag"].astype(float)
        if kind == "char":
            return _characters(array)
        return array.astype(bool if kind == "logical" else float)

    file = h5py.File(io.BytesIO(content), "r")  # in memory, and closed when its last variable goes
    return members(file)
