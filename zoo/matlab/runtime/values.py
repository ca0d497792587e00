"""MATLAB's values in Python. None is ever changed in place.

| MATLAB | Here |
| --- | --- |
| A scalar | float, bool, complex or Term |
| A matrix | An array with two or more axes. If it has a Term in it, it holds objects |
| A row of characters | str. Several rows are an array of single characters |
| A cell array, a struct, a struct array | Cell, dict, Structs |
| Text in double quotes, a table | String, Table |
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from zoo.common import ModelError
from zoo.matlab.runtime.errors import Failure
from zoo.matlab.runtime.limits import Budget, check_cells, spend
from zoo.matlab.runtime.terms import Scalar, Term, is_unknown, tracer, value_of, why_unknown

type Value = Any

SCALARS = (float, bool, complex, Term)
EMPTY = np.zeros((0, 0))


class Cell(np.ndarray):
    pass


class Names(Cell):
    """A list of names in `M_`. Dynare 4 kept them as rows of characters, so `names(i, :)` gives the text itself."""


class Structs(np.ndarray):
    """Every element has the same fields."""

    # Those of an array that is made empty, and so has no element to tell them.
    declared: tuple[str, ...] = ()

    @property
    def fields(self) -> list[str]:
        return list(self.flat[0] if self.size else self.declared)


class String(str):
    """It serves wherever text is asked for. As an array it would be one element, and not a row of characters."""


class Table(dict[str, Value]):
    """Its columns, by name."""


class Open(dict[str, Value]):
    """A struct that may have more fields than those that are known."""


class Function(NamedTuple):
    name: str
    # From the arguments and the number of outputs that are wanted, to the outputs.
    call: Callable[[Sequence[Value], int], list[Value]]
    # The names in an anonymous one.
    mentions: frozenset[str] = frozenset()


class Pending:
    """A value that is worked out only if it is read. Most often that raises the error which says why it is unknown."""

    def __init__(self, resolve: Callable[[], Value], error: ModelError | None = None) -> None:
        self.resolve, self.error = resolve, error
        # 1 at the inputs where the variable or field is defined at all, and 0 at the others.
        self.exists: Scalar = 1.0

    @classmethod
    def unknown(cls, error: ModelError) -> "Pending":
        def fail() -> None:
            raise error.with_traceback(None)

        return cls(fail, error.with_traceback(None))


def existence(value: Value | None) -> Scalar:
    return value.exists if isinstance(value, Pending) else float(value is not None)


def resolved(value: Value) -> Value:
    while isinstance(value, Pending):
        value = value.resolve()
    if is_unknown(value):
        raise why_unknown(value).with_traceback(None)
    return value


def boxed(items: Iterable[Value], shape: Sequence[int] | None = None, kind: type[np.ndarray] = Cell) -> Any:
    """The items as a row of cells or, column by column, in this shape."""
    items = list(items)
    spend(6 + len(items))
    out = np.empty(len(items), object)
    for i, item in enumerate(items):
        out[i] = item
    return out.reshape(shape or (1, len(items)), order="F").view(kind)


def contents(array: np.ndarray) -> list[Value]:
    spend(array.size / 8)
    return array.ravel("F").tolist()


def array(value: Value) -> np.ndarray:
    if isinstance(value, np.ndarray):
        return value
    if isinstance(value, String):
        raise ModelError("Text in double quotes is not followed as an array. Put it in single quotes.")
    if isinstance(value, Table):
        raise ModelError("A table is followed only by the names of its columns. Write `t.name`, or use `table2array`.")
    if isinstance(value, str):
        spend(len(value) / 500)
        return np.array([value]).view("<U1").reshape(1, -1) if value else np.zeros((0, 0), "<U1")
    if isinstance(value, dict):
        return boxed([value], kind=Structs)
    if isinstance(value, Pending):
        return array(resolved(value))
    if isinstance(value, Function):
        raise Failure(f"The function {value.name} is used as a number. Call it with its arguments.")
    spend(2)
    return np.full((1, 1), value, object if isinstance(value, Term) else None)


def tidy(result: Any) -> Value:
    """What NumPy or Python has computed, in its one form here."""
    if isinstance(result, np.generic):
        result = (result.item() or "\0") if isinstance(result, np.str_) else result.item()
    if not isinstance(result, np.ndarray):
        if isinstance(result, str):
            check_cells([len(result)])
            spend(len(result) / (100 if result.isascii() else 25))
        is_real = type(result) is int or (isinstance(result, complex) and not result.imag)
        return float(result.real) if is_real else result
    check_cells(result.shape)
    spend(5 + result.size / (4 if result.dtype == object and not is_container(result) else 200))
    if result.ndim != 2:
        result = result.reshape(_trimmed(result.shape))
    kind = result.dtype.kind
    if kind == "U" and result.ndim == 2 and len(result) <= 1:
        return tidy(_joined(result))
    if result.size == 1 and not isinstance(result, Cell):
        return tidy(result.item())
    if kind in "iu" or (kind == "c" and not result.imag.any()):
        result = result.real.astype(float)
    elif kind == "O" and not is_container(result) and not any(isinstance(x, Term) for x in result.flat):
        result = np.array(result.tolist(), None if result.size else float).reshape(result.shape)
    if budget := Budget.current.get():
        budget.hold(result)
    return result


def _joined(characters: np.ndarray) -> str:
    """By way of bytes, since NumPy's own strings lose the character 0."""
    return characters.tobytes().decode("utf-32-le", "surrogatepass")


def _trimmed(shape: tuple[int, ...]) -> tuple[int, ...]:
    while len(shape) > 2 and shape[-1] == 1:
        shape = shape[:-1]
    return (1,) * (2 - len(shape)) + shape


def is_container(value: Value) -> bool:
    return isinstance(value, Cell | Structs | dict)


def is_text(value: Value) -> bool:
    return isinstance(value, str) or (isinstance(value, np.ndarray) and value.dtype.kind == "U")


def is_numeric(value: Value) -> bool:
    """Logical values count too."""
    return isinstance(value, SCALARS) or (type(value) is np.ndarray and value.dtype.kind != "U")


def is_empty(value: Value) -> bool:
    return not value if isinstance(value, str) else isinstance(value, np.ndarray) and not value.size


def shape_of(value: Value) -> tuple[int, ...]:
    value = resolved(value)
    if isinstance(value, str):
        return (1, 1) if isinstance(value, String) else (1, len(value)) if value else (0, 0)
    if isinstance(value, Table):
        return (max((shape_of(x)[0] for x in value.values()), default=0), len(value))
    return value.shape if isinstance(value, np.ndarray) else (1, 1)


def is_vector(shape: Sequence[int]) -> bool:
    return len(shape) == 2 and 1 in shape


def numbers(value: Value) -> np.ndarray:
    """As an array to compute with. It may hold Terms."""
    if is_container(result := array(value)):
        raise Failure("A cell or a struct is used as a number. Take its contents with {} or a field's name.")
    if result.dtype.kind == "U":
        return np.ascontiguousarray(result).view(np.uint32).astype(float)
    return result.astype(float) if result.dtype == bool else result


def plain(value: Value) -> np.ndarray:
    """The same with no Terms, for work that cannot be traced."""
    result = numbers(value)
    return np.vectorize(tracer().number, [float])(result) if result.dtype == object else result


def current(value: Value) -> np.ndarray:
    """The numbers at the point that is traced, for a use that the results do not depend on."""
    result = numbers(value)
    return np.vectorize(lambda x: value_of(resolved(x)), [float])(result) if result.dtype == object else result


def number(value: Value) -> float:
    if type(value) is float:
        return value
    if (result := plain(value)).size != 1 or result.dtype.kind == "c":
        found = "a complex number" if result.size == 1 else f"an array of {result.size} numbers"
        raise ModelError(f"One real number is needed, but this is {found}. Check the formula.")
    return float(result.item())


def whole(value: Value) -> int:
    if not (math.isfinite(result := number(value)) and result.is_integer()):
        raise ModelError(f"A whole number is needed, but this is {result:g}. Round it.")
    return int(result)


def texts(value: Value, *, padded: bool = False) -> list[str]:
    """The rows of a text, or the strings in a cell."""
    if isinstance(value := resolved(value), Cell):
        found = list(map(text, contents(value)))
        spend(len(found) / 2 + sum(map(len, found)) / 100)
        return found
    if isinstance(value, np.ndarray) and value.dtype.kind == "U":
        spend(len(value) + value.size / 50)
        return [_joined(row) if padded else _joined(row).rstrip() for row in value]
    return [text(value)]


def text(value: Value) -> str:
    if not isinstance(value := resolved(value), str) and not is_empty(value):
        raise ModelError("One line of text is needed here. Put it in quotes.")
    if not isinstance(value, str):
        return ""
    spend(len(value) / 100)
    return str(value)


def field(struct: Value, name: str) -> Value:
    if not isinstance(struct, dict):
        raise Failure(f"The field {name} is asked of something that is not a struct. Check the name before the dot.")
    if name in struct:
        return struct[name]
    if isinstance(struct, Open):
        raise ModelError(f"The field {name} is one of Dynare's own, and is not known here. Write in its value.")
    if isinstance(struct, Table):
        raise ModelError(f"The table has no column {name}. Choose among {', '.join(struct)[:200]}.")
    raise Failure(f"There is no field {name}. Check its spelling.")


def with_field(struct: Value, name: str, value: Value) -> dict[str, Value]:
    if struct is None or is_empty(struct):
        struct = dict.fromkeys(getattr(struct, "declared", ()), EMPTY)
    if not isinstance(struct, dict):
        raise Failure(f"The field {name} is given to something that is not a struct. Use another name.")
    if not name.isidentifier():
        raise Failure(f"{name[:60]!r} cannot name a field. Use letters, digits and underscores.")
    spend(len(struct) / 4)
    return type(struct)({**struct, name: value})
