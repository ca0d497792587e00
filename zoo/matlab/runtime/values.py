"""MATLAB's values in Python. None is ever changed in place.

| MATLAB | Here |
| --- | --- |
| A scalar | float, bool, complex or Term |
| A matrix | An array with two or more axes. If it has a Term in it, it holds objects |
| A row of characters | str. Several rows are an array of single characters |
| A cell array, a struct, a struct array | Cell, dict, Structs |
| Text in double quotes, a table | String, Table |
"""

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
    """A cell array."""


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
    """A function handle."""

    name: str
    # From the arguments and the number of outputs that are wanted, to the outputs.
    call: Callable[[Sequence[Value], int], list[Value]]
    # The names in an anonymous one.
    mentions: frozenset[str] = frozenset()


class Pending:
    """A value that is worked out only if it is read. Most often that raises the error which says why it is unknown."""

    def __init__(self, resolve: Callable[[], Value], error: ModelError | None = None) -> None:
        self.resolve = resolve
        self.error = error
        # 1 at the inputs where the variable or field is defined at all, and 0 at the others.
        self.exists: Scalar = 1.0

    @classmethod
    def unknown(cls, error: ModelError) -> "Pending":
        def fail() -> None:
            raise error.with_traceback(None)

        return cls(fail, error.with_traceback(None))


def existence(value: Value | None) -> Scalar:
    """1 where the variable or field is defined, and 0 where it is not."""
    return value.exists if isinstance(value, Pending) else float(value is not None)


def resolved(value: Value) -> Value:
    """The value itself, worked out if it is Pending. One that is unknown raises its error."""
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
    """The elements, column by column."""
    spend(array.size / 8)
    return array.ravel("F").tolist()


def array(value: Value) -> np.ndarray:
    """Any value as an array of two or more axes."""
    if isinstance(value, np.ndarray):
        return value
    if isinstance(value, String):
        raise ModelError("Text in double quotes is not followed as an array. Put it in single quotes.")
    if isinstance(value, Table):
        raise ModelError("A table is followed only by the names of its columns. Write `t.name`, or use `table2array`.")
    if isinstance(value, str):
        spend(len(value) / 500)
        if not value:
            return np.zeros((0, 0), "<U1")
        return np.array([value]).view("<U1").reshape(1, -1)
    if isinstance(value, dict):
        return boxed([value], kind=Structs)
    if isinstance(value, Pending):
        return array(resolved(value))
    if isinstance(value, Function):
        raise Failure(f"The function {value.name} is used as a number. Call it with its arguments.")
    spend(2)
    return np.full((1, 1), value, object if isinstance(value, Term) else None)


def tidy(result: Any) -> Value:
    """What NumPy or Python has computed, in the one form that the table above gives it."""
    if isinstance(result, np.ndarray):
        return _tidy_array(result)
    if isinstance(result, np.str_):
        result = result.item() or "\0"
    elif isinstance(result, np.generic):
        result = result.item()
    if isinstance(result, str):
        check_cells([len(result)])
        spend(len(result) / (100 if result.isascii() else 25))
    is_real = type(result) is int or (isinstance(result, complex) and not result.imag)
    return float(result.real) if is_real else result


def _tidy_array(result: np.ndarray) -> Value:
    check_cells(result.shape)
    kind = result.dtype.kind
    may_hold_terms = kind == "O" and not is_container(result)
    spend(5 + result.size / (4 if may_hold_terms else 200))
    if result.ndim != 2:
        result = result.reshape(_matlab_shape(result.shape))
    if kind == "U" and result.ndim == 2 and len(result) <= 1:
        return tidy(_as_string(result))
    if result.size == 1 and not isinstance(result, Cell):
        return tidy(result.item())
    if kind in "iu" or (kind == "c" and not result.imag.any()):
        result = result.real.astype(float)
    elif may_hold_terms and not any(isinstance(entry, Term) for entry in result.flat):
        result = np.array(result.tolist(), None if result.size else float).reshape(result.shape)
    budget = Budget.current.get()
    if budget:
        budget.hold(result)
    return result


def _as_string(characters: np.ndarray) -> str:
    """By way of bytes, since NumPy's own strings lose the character 0."""
    return characters.tobytes().decode("utf-32-le", "surrogatepass")


def _matlab_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """At least two axes, and no further ones of length one at the end."""
    while len(shape) > 2 and shape[-1] == 1:
        shape = shape[:-1]
    return (1,) * (2 - len(shape)) + shape


def size_text(shape: Iterable[int]) -> str:
    """For messages, such as 2×3."""
    return "×".join(map(str, shape))


def is_container(value: Value) -> bool:
    return isinstance(value, Cell | Structs | dict)


def is_text(value: Value) -> bool:
    return isinstance(value, str) or (isinstance(value, np.ndarray) and value.dtype.kind == "U")


def is_numeric(value: Value) -> bool:
    """Logical values count too."""
    return isinstance(value, SCALARS) or (type(value) is np.ndarray and value.dtype.kind != "U")


def is_empty(value: Value) -> bool:
    if isinstance(value, str):
        return not value
    return isinstance(value, np.ndarray) and not value.size


def shape_of(value: Value) -> tuple[int, ...]:
    value = resolved(value)
    if isinstance(value, np.ndarray):
        return value.shape
    if isinstance(value, str) and not isinstance(value, String):
        return (1, len(value)) if value else (0, 0)
    if isinstance(value, Table):
        rows = max((shape_of(column)[0] for column in value.values()), default=0)
        return (rows, len(value))
    return (1, 1)


def is_vector(shape: Sequence[int]) -> bool:
    return len(shape) == 2 and 1 in shape


def numbers(value: Value) -> np.ndarray:
    """As an array to compute with. It may hold Terms."""
    result = array(value)
    if is_container(result):
        raise Failure("A cell or a struct is used as a number. Take its contents with {} or a field's name.")
    if result.dtype.kind == "U":
        return np.ascontiguousarray(result).view(np.uint32).astype(float)
    return result.astype(float) if result.dtype == bool else result


def plain(value: Value) -> np.ndarray:
    """The same with no Terms, for work that cannot be traced."""
    result = numbers(value)
    if result.dtype != object:
        return result
    return np.vectorize(tracer().number, [float])(result)


def current(value: Value) -> np.ndarray:
    """The numbers at the point that is traced, for a use that the results do not depend on."""
    result = numbers(value)
    if result.dtype != object:
        return result
    return np.vectorize(lambda entry: value_of(resolved(entry)), [float])(result)


def number(value: Value) -> float:
    """One plain, real number."""
    if type(value) is float:
        return value
    result = plain(value)
    if result.size != 1 or result.dtype.kind == "c":
        found = "a complex number" if result.size == 1 else f"an array of {result.size} numbers"
        raise ModelError(f"One real number is needed, but this is {found}. Check the formula.")
    return float(result.item())


def integer(value: Value) -> int:
    result = number(value)
    if not result.is_integer():
        raise ModelError(f"A whole number is needed, but this is {result:g}. Round it.")
    return int(result)


def texts(value: Value, *, padded: bool = False) -> list[str]:
    """The rows of a text, or the strings in a cell. Rows keep their trailing blanks only if they are `padded`."""
    value = resolved(value)
    if isinstance(value, Cell):
        strings = [text(item) for item in contents(value)]
        spend(len(strings) / 2 + sum(map(len, strings)) / 100)
        return strings
    if isinstance(value, np.ndarray) and value.dtype.kind == "U":
        spend(len(value) + value.size / 50)
        rows = [_as_string(row) for row in value]
        return rows if padded else [row.rstrip() for row in rows]
    return [text(value)]


def text(value: Value) -> str:
    """One line of text. An empty array counts as one."""
    value = resolved(value)
    if isinstance(value, str):
        spend(len(value) / 100)
        return str(value)
    if is_empty(value):
        return ""
    raise ModelError("One line of text is needed here. Put it in quotes.")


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
