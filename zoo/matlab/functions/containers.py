"""Cells, structs, tests of a value's kind, and functions that apply other functions."""

import math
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


def _all_fields(struct: Value) -> dict[str, Value]:
    """Its keys are the names of the fields. Raises if there may be others."""
    if isinstance(struct, Open):
        raise ModelError("Not all the fields of Dynare's own structures are known here. Write in the result.")
    if not isinstance(struct, dict | Structs) or isinstance(struct, values.Table):
        raise TypeError
    fields = dict.fromkeys(struct.fields) if isinstance(struct, Structs) else struct
    spend(len(fields) / 4)
    return fields


def _class_of(value: Value) -> str:
    match value:
        case values.String():
            return "string"
        case values.Table():
            return "table"
        case Cell():
            return "cell"
        case Function():
            return "function_handle"
        case dict() | Structs():
            return "struct"
    if values.is_text(value):
        return "char"
    return "logical" if indexing.is_logical(value) else "double"


@builtin(is_lenient=True)
def struct(*arguments: Value) -> Value:
    """A cell gives one value for each element of a struct array. Any other value goes to all."""
    if len(arguments) == 1 and values.is_empty(arguments[0]):
        return boxed([], (0, 0), Structs)
    fields = dict(zip(map(text, arguments[::2]), arguments[1::2], strict=True))
    shapes = {value.shape for value in fields.values() if isinstance(value, Cell) and value.size != 1}
    if len(shapes) > 1 or not all(name.isidentifier() for name in fields):
        raise ValueError
    shape = shapes.pop() if shapes else (1, 1)
    count = math.prod(shape)
    spend((1 + len(fields)) * count)
    elements: list[dict[str, Value]] = [{} for _ in range(count)]
    for name, value in fields.items():
        entries = contents(value) if isinstance(value, Cell) else [value]
        if len(entries) == 1:
            entries *= count
        for element, entry in zip(elements, entries, strict=True):
            element[name] = entry
    structs = boxed(elements, shape, Structs)
    structs.declared = tuple(fields)
    return structs


def _has_field(struct: Value, name: str) -> Value:
    if isinstance(struct, dict) and name in struct:
        return logical(values.existence(struct[name]))
    return name in _all_fields(struct)


@builtin()
def isfield(struct: Value, names: Value) -> Value:
    if _class_of(struct) != "struct" or not isinstance(names, str | Cell):
        return False
    answers = [_has_field(struct, name) for name in values.texts(names)]
    return np.reshape(answers, names.shape, order="F") if isinstance(names, Cell) else answers[0]


@builtin()
def fieldnames(struct: Value) -> Value:
    if isinstance(struct, dict):
        for field in struct.values():
            if isinstance(values.existence(field), Term):  # only some branches set it, so the others are given up
                resolved(field)
    return boxed(_all_fields(struct)).T


@builtin()
def cell2mat(cell: Value) -> Value:
    if not isinstance(cell, Cell) or cell.ndim != 2:
        raise TypeError
    spend(5 * max(cell.size, len(cell)))
    rows = [indexing.joined(list(map(resolved, row)), 1) for row in cell.tolist()]
    return indexing.joined(rows, 0)


@builtin()
def rmfield(struct: Value, names: Value) -> Value:
    removed = set(values.texts(names))
    if not isinstance(struct, Open):
        missing = removed - _all_fields(struct).keys()
        if missing:
            raise Failure(f"There is no field {min(missing)}. Check its spelling.")
    elements = contents(values.array(struct))
    spend(len(elements) * (1 + len(elements[0])))

    def remainder(element: dict[str, Value]) -> dict[str, Value]:
        return type(element)({name: field for name, field in element.items() if name not in removed})

    return boxed(map(remainder, elements), values.shape_of(struct), Structs)


@builtin()
def struct2cell(struct: Value) -> Value:
    names = _all_fields(struct)
    elements = contents(values.array(struct))
    spend(len(names) * len(elements))
    fields = [element[name] for element in elements for name in names]
    return boxed(fields, (len(names), *values.shape_of(struct)))


@builtin()
def cell2struct(cell: Value, names: Value, dimension: Value = 1.0) -> Value:
    if not isinstance(cell, Cell) or cell.ndim != 2:
        raise TypeError
    spend(cell.size + 2 * max(cell.shape))
    fields = values.texts(names)
    rows = {1: cell.T, 2: cell}[values.integer(dimension)].tolist()
    return boxed([dict(zip(fields, row, strict=True)) for row in rows], kind=Structs).T


@builtin()
def num2cell(x: Value) -> Value:
    source = values.array(x)
    spend(2 * source.size)
    items = [boxed([item]) if isinstance(x, Cell) else values.tidy(item) for item in contents(source)]
    return boxed(items, source.shape)


@builtin()
def isequal(first: Value, second: Value, *others: Value) -> Value:
    result = _are_equal(first, second)
    for other in others:
        result = binary("&", result, _are_equal(first, other))
    return result


def _are_equal(a: Value, b: Value) -> Value:
    spend(10)
    a = resolved(a)
    b = resolved(b)
    if isinstance(a, str) and isinstance(b, str):
        return text(a) == b
    if isinstance(a, Function) or isinstance(b, Function):
        raise TypeError
    if values.shape_of(a) != values.shape_of(b) or isinstance(a, dict) != isinstance(b, dict):
        return False
    if isinstance(a, dict):
        have_same_fields = _all_fields(a).keys() == _all_fields(b).keys()
        return have_same_fields and _are_equal(boxed(a.values()), boxed(b[name] for name in a))
    if values.is_container(a) != values.is_container(b):
        return False
    if not values.is_container(a):
        return values.is_empty(a) or truth(binary("==", a, b))
    result: Value = True
    for item_of_a, item_of_b in zip(contents(a), contents(b), strict=True):
        result = binary("&", result, _are_equal(item_of_a, item_of_b))
    return result


def _mapped(call: Call, function: Value, arguments: Sequence[Value], *, opens_cells: bool) -> Value:
    """`cellfun` if it `opens_cells`, and else `arrayfun`."""
    is_uniform = True
    if len(arguments) > 2 and isinstance(arguments[-2], str) and "uniformoutput".startswith(arguments[-2].lower()):
        is_uniform = bool(values.number(arguments[-1]))
        arguments = arguments[:-2]
    arrays = [values.array(argument) for argument in arguments]
    function = call.function(function)
    if len({each.shape for each in arrays}) != 1:
        raise ValueError
    if opens_cells and not all(isinstance(each, Cell) for each in arrays):
        raise ValueError
    spend(3 * arrays[0].size * len(arrays))
    elements = map(contents if opens_cells else _elements, arrays)
    results = [function.call(own_arguments, call.outputs) for own_arguments in zip(*elements, strict=True)]
    if not call.outputs and not any(results):
        return None
    collect = _as_one_array if is_uniform else boxed
    outputs = []
    for i in range(max(call.outputs, 1)):
        outputs.append(collect([result[i] for result in results], arrays[0].shape))
    return tuple(outputs)


def _elements(source: np.ndarray) -> list[Value]:
    return [indexing.part(source, [i + 1.0]) for i in range(source.size)]


def _as_one_array(results: Sequence[Value], shape: Sequence[int]) -> Value:
    spend(3 * len(results))
    results = [resolved(result) for result in results]
    if any(values.shape_of(result) != (1, 1) or isinstance(result, Cell) for result in results):
        raise Failure("The function does not give one value each time. Add 'UniformOutput', false.")
    return values.array(indexing.joined(results, 1)).reshape(shape, order="F")


@builtin()
def structfun(call: Call, function: Value, struct: Value, *options: Value) -> Value:
    fields = struct2cell(dict(_all_fields(struct)))
    (results,) = _mapped(call._replace(outputs=1), function, [fields, *options], opens_cells=True)
    return cell2struct(results, boxed(struct)) if isinstance(results, Cell) else results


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
    outputs = max(call.outputs, 1)
    if len(given) not in (1, outputs):
        raise Failure("`deal` needs one value, or one for each output. Count them.")
    return given * outputs if len(given) == 1 else given


builtins(
    {
        "cell": lambda *sizes: np.tile(boxed([values.EMPTY]), dimensions(sizes or (0.0,))),
        "numfields": lambda x: fieldnames(x).size,
        "getfield": lambda x, name: values.field(x, text(name)),
        "setfield": lambda x, name, value: values.with_field(x, text(name), value),
        "cellfun": lambda call, function, *given: _mapped(call, function, given, opens_cells=True),
        "arrayfun": lambda call, function, *given: _mapped(call, function, given, opens_cells=False),
        "bsxfun": lambda call, function, a, b: call.first_output(call.function(function), a, b),
        "feval": lambda call, function, *given: tuple(call.function(function).call(given, call.outputs)),
        "class": _class_of,
        "isa": lambda x, kind: _class_of(x) == {"numeric": "double", "float": "double"}.get(text(kind), kind),
        "isnumeric isfloat": lambda x: _class_of(x) == "double",
        "islogical": lambda x: _class_of(x) == "logical",
        "ischar isstr": lambda x: _class_of(x) == "char",
        "isstring": lambda x: _class_of(x) == "string",
        "iscell": lambda x: isinstance(x, Cell),
        "iscellstr": lambda x: isinstance(x, Cell) and all(values.is_text(resolved(item)) for item in contents(x)),
        "isstruct": lambda x: _class_of(x) == "struct",
    }
)
