"""Cells, structs, tests of a value's kind, and functions that apply other functions."""

from collections.abc import Sequence

import numpy as np

from zoo.common import ModelError
from zoo.matlab.functions.arrays import dimensions
from zoo.matlab.functions.registry import Call, builtin, builtins
from zoo.matlab.runtime import (
    Cell,
    Failure,
    Function,
    Open,
    Structs,
    Value,
    binary,
    boxed,
    contents,
    indexing,
    resolved,
    spend,
    text,
    truth,
    values,
)


def _closed(struct: Value) -> dict[str, Value]:
    if isinstance(struct, Open):
        raise ModelError("Not all the fields of Dynare's own structures are known here. Write in the result.")
    return dict(struct.flat[0] if isinstance(struct, Structs) else struct)


def _kind(x: Value) -> str:
    if isinstance(x, dict | Structs | Cell | Function):
        return "cell" if isinstance(x, Cell) else "function_handle" if isinstance(x, Function) else "struct"
    return "char" if values.is_text(x) else "logical" if indexing.is_logical(x) else "double"


@builtin(is_lenient=True)
def struct(*given: Value) -> Value:
    fields = dict(zip(map(text, given[::2]), given[1::2], strict=True))
    cells = [x for x in fields.values() if isinstance(x, Cell) and x.size != 1]
    shape = cells[0].shape if cells else (1, 1)
    spend(len(fields) * (count := int(np.prod(shape))))
    columns = {name: contents(x) if isinstance(x, Cell) else [x] for name, x in fields.items()}
    return boxed(({name: x[i * (len(x) > 1)] for name, x in columns.items()} for i in range(count)), shape, Structs)


@builtin()
def isfield(x: Value, name: Value) -> Value:
    if not isinstance(x, dict | Structs):
        return False
    found = [(isinstance(x, dict) and each in x) or each in _closed(x) for each in values.texts(name)]
    return np.reshape(found, name.shape, order="F") if isinstance(name, Cell) else found[0]


@builtin()
def cell2mat(x: Value) -> Value:
    spend(5 * x.size)
    return indexing.joined([indexing.joined(list(map(resolved, row)), 1) for row in x.tolist()], 0)


@builtin()
def isequal(a: Value, b: Value) -> Value:
    spend(5)
    a, b = resolved(a), resolved(b)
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
    columns = (contents(x) if opens_cells else [indexing.part(x, [i + 1.0]) for i in range(x.size)] for x in arrays)
    results = [call.one(function, *arguments) for arguments in zip(*columns, strict=True)]
    if not is_uniform:
        return boxed(results, arrays[0].shape)
    return values.array(indexing.joined(results, 1)).reshape(arrays[0].shape, order="F")


@builtin(is_lenient=True)
def deal(call: Call, *given: Value) -> Value:
    if len(given) not in (1, max(call.outputs, 1)):
        raise Failure("`deal` needs one value, or one for each output. Count them.")
    return given * max(call.outputs, 1) if len(given) == 1 else given


builtins(
    {
        "cell": lambda *sizes: np.tile(boxed([values.EMPTY]), dimensions(sizes or (0.0,))),
        "fieldnames": lambda x: boxed(_closed(x)).T,
        "rmfield": lambda x, names: type(x)({name: y for name, y in x.items() if name not in values.texts(names)}),
        "getfield": lambda x, name: values.field(x, text(name)),
        "setfield": lambda x, name, value: values.with_field(x, text(name), value),
        "struct2cell": lambda x: boxed(_closed({**x} if type(x) is dict else x).values()).T,
        "cell2struct": lambda x, names, _=1.0: dict(zip(values.texts(names), contents(x), strict=True)),
        "num2cell": lambda x: boxed(map(values.tidy, contents(values.array(x))), values.shape_of(x)),
        "cellfun": lambda call, function, *given: _mapped(call, function, given, opens_cells=True),
        "arrayfun": lambda call, function, *given: _mapped(call, function, given, opens_cells=False),
        "bsxfun": lambda call, function, a, b: call.one(call.function(function), a, b),
        "feval": lambda call, function, *given: tuple(call.function(function).call(given, call.outputs)),
        "str2func": lambda call, x: call.machine.run_text(x, 1)[0] if x.startswith("@") else call.function(x),
        "class": _kind,
        "isa": lambda x, kind: _kind(x) == {"numeric": "double", "float": "double"}.get(text(kind), kind),
        "isnumeric isfloat": lambda x: _kind(x) == "double",
        "islogical": lambda x: _kind(x) == "logical",
        "ischar": values.is_text,
        "iscell": lambda x: isinstance(x, Cell),
        "iscellstr": lambda x: isinstance(x, Cell) and all(isinstance(y, str) for y in contents(x)),
        "isstruct": lambda x: _kind(x) == "struct",
    }
)
