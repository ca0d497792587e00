"""Cells, structs, tests of a value's kind, and functions that apply other functions."""

from collections.abc import Sequence

import numpy as np

from zoo.common import ModelError
from zoo.matlab.functions.arrays import dimensions
from zoo.matlab.functions.machine import Frame
from zoo.matlab.functions.registry import Call, builtin, builtins
from zoo.matlab.runtime import (
    Cell,
    Failure,
    Function,
    Open,
    Structs,
    Term,
    Value,
    binary,
    boxed,
    contents,
    indexing,
    logical,
    resolved,
    spend,
    text,
    truth,
    values,
)


def _closed(struct: Value) -> dict[str, Value]:
    if isinstance(struct, Open):
        raise ModelError("Not all the fields of Dynare's own structures are known here. Write in the result.")
    if not isinstance(struct, dict | Structs) or isinstance(struct, values.Table):
        raise TypeError
    spend(len(fields := dict.fromkeys(struct.fields) if isinstance(struct, Structs) else struct) / 4)
    return fields


def _kind(x: Value) -> str:
    if isinstance(x, values.String | values.Table):
        return type(x).__name__.lower()
    if isinstance(x, dict | Structs | Cell | Function):
        return "cell" if isinstance(x, Cell) else "function_handle" if isinstance(x, Function) else "struct"
    return "char" if values.is_text(x) else "logical" if indexing.is_logical(x) else "double"


@builtin(is_lenient=True)
def struct(*given: Value) -> Value:
    if len(given) == 1 and values.is_empty(given[0]):
        return boxed([], (0, 0), Structs)
    fields = dict(zip(map(text, given[::2]), given[1::2], strict=True))
    cells = [x for x in fields.values() if isinstance(x, Cell) and x.size != 1]
    (shape,) = {x.shape for x in cells} or [(1, 1)]
    if not all(name.isidentifier() for name in fields):
        raise ValueError
    spend((1 + len(fields)) * (count := int(np.prod(shape))))
    columns = {name: contents(x) if isinstance(x, Cell) else [x] for name, x in fields.items()}
    made = boxed(({name: x[i * (len(x) > 1)] for name, x in columns.items()} for i in range(count)), shape, Structs)
    made.declared = tuple(fields)
    return made


@builtin()
def isfield(x: Value, name: Value) -> Value:
    if _kind(x) != "struct" or not isinstance(name, str | Cell):
        return False
    found: list[Value] = [
        logical(values.existence(x[each])) if isinstance(x, dict) and each in x else each in _closed(x)
        for each in values.texts(name)
    ]
    return np.reshape(found, name.shape, order="F") if isinstance(name, Cell) else found[0]


@builtin()
def fieldnames(x: Value) -> Value:
    for each in x.values() if isinstance(x, dict) else ():
        if isinstance(values.existence(each), Term):  # only some branches set it, so the others are given up
            values.resolved(each)
    return boxed(_closed(x)).T


@builtin()
def cell2mat(x: Value) -> Value:
    if not isinstance(x, Cell) or x.ndim != 2:
        raise TypeError
    spend(5 * max(x.size, len(x)))
    return indexing.joined([indexing.joined(list(map(resolved, row)), 1) for row in x.tolist()], 0)


@builtin()
def rmfield(x: Value, names: Value) -> Value:
    gone = set(values.texts(names))
    if not isinstance(x, Open) and (missing := gone - _closed(x).keys()):
        raise Failure(f"There is no field {min(missing)}. Check its spelling.")
    spend(len(items := contents(values.array(x))) * (1 + len(items[0])))
    kept = (type(item)({name: y for name, y in item.items() if name not in gone}) for item in items)
    return boxed(kept, values.shape_of(x), Structs)


@builtin()
def struct2cell(x: Value) -> Value:
    spend(len(names := _closed(x)) * len(items := contents(values.array(x))))
    return boxed((item[name] for item in items for name in names), (len(names), *values.shape_of(x)))


@builtin()
def cell2struct(x: Value, names: Value, dimension: Value = 1.0) -> Value:
    if not isinstance(x, Cell) or x.ndim != 2:
        raise TypeError
    spend(x.size + 2 * max(x.shape))
    fields, rows = values.texts(names), {1: x.T, 2: x}[values.integer(dimension)].tolist()
    return boxed((dict(zip(fields, row, strict=True)) for row in rows), kind=Structs).T


@builtin()
def num2cell(x: Value) -> Value:
    spend(2 * (given := values.array(x)).size)
    items = (boxed([y]) if isinstance(x, Cell) else values.tidy(y) for y in contents(given))
    return boxed(items, given.shape)


@builtin("isequal")
def _all_equal(first: Value, second: Value, *others: Value) -> Value:
    result = isequal(first, second)
    for other in others:
        result = binary("&", result, isequal(first, other))
    return result


def isequal(a: Value, b: Value) -> Value:
    spend(10)
    a, b = resolved(a), resolved(b)
    if isinstance(a, str) and isinstance(b, str):
        return text(a) == b
    if isinstance(a, Function) or isinstance(b, Function):
        raise TypeError
    if values.shape_of(a) != values.shape_of(b) or isinstance(a, dict) != isinstance(b, dict):
        return False
    if isinstance(a, dict):
        return _closed(a).keys() == _closed(b).keys() and isequal(boxed(a.values()), boxed(map(b.get, a)))
    if not (values.is_container(a) or values.is_container(b)):
        return values.is_empty(a) or truth(binary("==", a, b))
    result: Value = values.is_container(a) and values.is_container(b)
    for pair in zip(contents(a), contents(b), strict=True) if result else ():
        result = binary("&", result, isequal(*pair))
    return result


def _mapped(call: Call, function: Value, given: Sequence[Value], *, opens_cells: bool) -> Value:
    is_uniform = True
    if len(given) > 2 and isinstance(given[-2], str) and "uniformoutput".startswith(given[-2].lower()):
        is_uniform, given = bool(values.number(given[-1])), given[:-2]
    arrays, function = list(map(values.array, given)), call.function(function)
    if len({x.shape for x in arrays}) != 1 or (opens_cells and not all(isinstance(x, Cell) for x in arrays)):
        raise ValueError
    spend(3 * arrays[0].size * len(arrays))
    columns = (contents(x) if opens_cells else [indexing.part(x, [i + 1.0]) for i in range(x.size)] for x in arrays)
    results = [function.call(arguments, call.outputs) for arguments in zip(*columns, strict=True)]
    if not call.outputs and not any(results):
        return None
    outputs = ([x[i] for x in results] for i in range(max(call.outputs, 1)))
    return tuple((_uniform if is_uniform else boxed)(x, arrays[0].shape) for x in outputs)


def _uniform(results: Sequence[Value], shape: Sequence[int]) -> Value:
    spend(3 * len(results))
    results = list(map(resolved, results))
    if any(values.shape_of(x) != (1, 1) or isinstance(x, Cell) for x in results):
        raise Failure("The function does not give one value each time. Add 'UniformOutput', false.")
    return values.array(indexing.joined(results, 1)).reshape(shape, order="F")


@builtin()
def structfun(call: Call, function: Value, x: Value, *options: Value) -> Value:
    results = _mapped(call._replace(outputs=1), function, [struct2cell(dict(_closed(x))), *options], opens_cells=True)
    return cell2struct(results[0], boxed(x)) if isinstance(results[0], Cell) else results


@builtin()
def str2func(call: Call, code: Value) -> Value:
    if not text(code).startswith("@"):
        return call.function(code)
    call.machine.frames.append(Frame())  # it captures no variables
    try:
        return call.machine.run_text(code, 1)[0]
    finally:
        call.machine.frames.pop()


@builtin()
def func2str(function: Value) -> Value:
    if function.name.startswith("@"):
        raise ValueError
    return function.name


@builtin(is_lenient=True)
def deal(call: Call, *given: Value) -> Value:
    if len(given) not in (1, max(call.outputs, 1)):
        raise Failure("`deal` needs one value, or one for each output. Count them.")
    return given * max(call.outputs, 1) if len(given) == 1 else given


builtins(
    {
        "cell": lambda *sizes: np.tile(boxed([values.EMPTY]), dimensions(sizes or (0.0,))),
        "numfields": lambda x: fieldnames(x).size,
        "getfield": lambda x, name: values.field(x, text(name)),
        "setfield": lambda x, name, value: values.with_field(x, text(name), value),
        "cellfun": lambda call, function, *given: _mapped(call, function, given, opens_cells=True),
        "arrayfun": lambda call, function, *given: _mapped(call, function, given, opens_cells=False),
        "bsxfun": lambda call, function, a, b: call.one(call.function(function), a, b),
        "feval": lambda call, function, *given: tuple(call.function(function).call(given, call.outputs)),
        "class": _kind,
        "isa": lambda x, kind: _kind(x) == {"numeric": "double", "float": "double"}.get(text(kind), kind),
        "isnumeric isfloat": lambda x: _kind(x) == "double",
        "islogical": lambda x: _kind(x) == "logical",
        "ischar isstr": lambda x: _kind(x) == "char",
        "isstring": lambda x: _kind(x) == "string",
        "iscell": lambda x: isinstance(x, Cell),
        "iscellstr": lambda x: isinstance(x, Cell) and all(values.is_text(resolved(y)) for y in contents(x)),
        "isstruct": lambda x: _kind(x) == "struct",
    }
)
