"""The values of expressions, and assignment to parts of variables."""

import contextlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from zoo.common import ModelError
from zoo.matlab.functions import Frame, Machine
from zoo.matlab.language import Node, placed, tree
from zoo.matlab.runtime import (
    Cell,
    Failure,
    Function,
    Pending,
    Scalar,
    Structs,
    Term,
    Value,
    indexing,
    is_unknown,
    limit,
    operators,
    resolved,
    spend,
    tracer,
    unknown,
    values,
)

type Subscripts = Sequence[tree.Subscript]


class OpenSubscript(NamedTuple):
    """An index that is being evaluated, which says what `end` means in it."""

    value: Value
    axis: int
    axes: int


class Evaluator(Machine):
    """Each kind of node has a method, which `_METHODS` lists."""

    open_subscripts: list[OpenSubscript]

    def value(self, node: Node) -> Value:
        return _METHODS[type(node)](self, node)

    def several(self, node: Node, outputs: int) -> list[Value]:
        """The outputs of a call, or the list that a part of a cell stands for. Any of them may be Pending."""
        if type(node) is tree.Name:
            return self._accessed(node.name, (), outputs)
        if type(node) is tree.Access:
            if type(node.base) is tree.Name:
                return self._accessed(node.base.name, node.subscripts, outputs)
            return self._parts([self.value(node.base)], node.subscripts, outputs)
        return [self.value(node)]

    def read(self, value: Value) -> Value:
        """The value as an operand: resolved and, while a solver searches, with numbers for its Terms."""
        value = resolved(value)
        if not self.is_searching:
            return value
        if type(value) is Term:
            return value.value
        if type(value) is np.ndarray and value.dtype == object and not any(map(is_unknown, value.flat)):
            return values.tidy(values.current(value))
        return value

    def _literal(self, node: tree.Literal) -> Value:
        return node.value

    def _quoted(self, node: tree.Quoted) -> Value:
        return values.String(node.text)

    def _unreadable(self, node: tree.Unreadable) -> Value:
        raise node.error.with_traceback(None)

    def _name(self, node: tree.Name) -> Value:
        value = self.variable(node.name)
        return value if type(value) is float else self._single(node)

    def _single(self, node: Node) -> Value:
        results = self.several(node, 1)
        if len(results) != 1:
            raise Failure(f"One value is needed, but this gives {len(results)}. Check its indices.")
        return self.read(results[0])

    def _marker(self, node: tree.Marker) -> Value:
        if node is tree.COLON:
            return indexing.ALL
        if node is tree.DISCARD or not self.open_subscripts:
            raise Failure(f"`{node.text}` has no meaning here. Look for a missing line break or bracket.")
        subscript = self.open_subscripts[-1]
        sizes = indexing.shape_with_axes(values.shape_of(subscript.value), subscript.axes)
        return float(sizes[subscript.axis])

    def _chain(self, node: tree.Chain) -> Value:
        spend(len(node.rest))
        result = self.value(node.first)
        for sign, operand in node.rest:
            if operand is None:
                result = operators.transposed(result, conjugate=sign == "'")
            elif sign in ("&&", "||"):
                result = self._short_circuit(sign, result, operand)
            else:
                result = operators.binary(sign, result, self.value(operand))
        return result

    def _short_circuit(self, sign: str, left: Value, right: Node) -> Value:
        first = _scalar_truth(sign, left)
        is_and = sign == "&&"
        if not isinstance(first, Term):
            is_decided = not first if is_and else first
            return first if is_decided else _scalar_truth(sign, self.value(right))
        reaches_right = first if is_and else 1 - first
        second = _scalar_truth(sign, self._value_where(reaches_right, right))
        return operators.binary("&" if is_and else "|", first, second)

    def _value_where(self, condition: Scalar, node: Node) -> Value:
        """Of an expression that MATLAB reaches only where the condition is 1."""
        if not isinstance(condition, Term) or is_unknown(condition):
            return self.value(node)
        trace = tracer()
        path = trace.path
        trace.path = path * condition
        try:
            return self.value(node)
        finally:
            trace.path = path

    def _unary(self, node: tree.Unary) -> Value:
        spend(1)
        operand = self.value(node.operand)
        if type(operand) is float and node.sign == "-":
            return -operand
        return operators.unary(node.sign, operand)

    def range_of(self, node: tree.Range) -> tuple[operators.Range, bool]:
        """The range, and whether it is of characters. It is empty if its start, step or stop is."""
        spend(10)
        start = self.value(node.start)
        step = self.value(node.step)
        stop = self.value(node.stop)
        is_text = values.is_text(start) and values.is_text(stop)
        arrays = [values.plain(value).real for value in (start, step, stop)]
        if not all(array.size for array in arrays):
            return operators.Range(1, 1, 0), is_text
        return operators.Range(*(array.flat[0].item() for array in arrays)), is_text

    def _range(self, node: tree.Range) -> Value:
        numbers, is_text = self.range_of(node)
        row = numbers.row()
        return values.tidy(indexing.characters(row)) if is_text else row

    def _brackets(self, node: tree.Brackets) -> Value:
        rows = []
        for row in node.rows:
            spend(len(row))
            if node.is_cell:
                rows.append(values.boxed(self.arguments(row)))
            else:
                items = [self.read(item) for element in row for item in self.several(element, 1)]
                rows.append(indexing.joined(items, 1))
        if not rows:
            return values.boxed([], (0, 0)) if node.is_cell else values.EMPTY
        return indexing.joined(rows, 0)

    def _handle(self, node: tree.Handle) -> Value:
        return self._existing_function(node.name)

    def _existing_function(self, name: str) -> Function:
        function = self.function(name)
        if function:
            return function
        raise self.frame.unseen or ModelError(
            f"{name} is neither a variable nor a function that is known here. Check its spelling, put {name}.m beside "
            "the file, or write in its result."
        )

    def _anonymous(self, node: tree.Anonymous) -> Value:
        spend(len(node.names))
        captured = {name: self.variable(name) for name in node.names if self.variable(name) is not None}
        functions = self.frame.functions
        unseen = self.frame.unseen

        def call(arguments: Sequence[Value], outputs: int) -> list[Value]:
            spend(5 + len(captured) / 10)
            limit("nested calls", len(self.frames))
            variables = captured | arguments_by_name(node.parameters, arguments, "An anonymous function")
            self.frames.append(Frame(variables, functions=functions, unseen=unseen))
            try:
                return self.several(node.body, outputs)
            finally:
                self.frames.pop()

        return Function("@(...)", call, node.names)

    def arguments(self, nodes: Sequence[Node]) -> list[Value]:
        """One that is not known is passed on as such, since the function may not need it."""
        arguments: list[Value] = []
        for node in nodes:
            spend(1)
            try:
                arguments += self.several(node, 1)
            except Failure:
                raise
            except ModelError as error:
                spend(10)
                arguments.append(Pending.unknown(placed(error, self.place)))
        return arguments

    def _indices(self, value: Value, nodes: Sequence[Node]) -> list[Value]:
        indices: list[Value] = []
        for position, node in enumerate(nodes):
            # An earlier node, such as c{:}, may have given several indices.
            still_to_come = len(nodes) - position
            self.open_subscripts.append(OpenSubscript(value, len(indices), len(indices) + still_to_come))
            try:
                indices += map(self.read, self.several(node, 1))
            finally:
                self.open_subscripts.pop()
        return indices

    def _accessed(self, name: str, subscripts: Subscripts, outputs: int) -> list[Value]:
        value = self.variable(name)
        if value is not None:
            return self._parts([value], subscripts, outputs)
        while subscripts and subscripts[0].kind == "." and not self.function(name):  # perhaps a package's function
            (field,) = subscripts[0].arguments
            if type(field) is not tree.Literal or not self.is_package(name):
                break
            name = f"{name}.{field.value}"
            subscripts = subscripts[1:]
        if not subscripts or subscripts[0].kind != "(":  # a function's name alone calls it
            subscripts = [tree.Subscript("(", []), *subscripts]
        return self._parts([self._existing_function(name)], subscripts, outputs)

    def _parts(self, results: list[Value], subscripts: Subscripts, outputs: int) -> list[Value]:
        """Apply each subscript in turn. Only the last may give several values."""
        for count, (kind, nodes) in enumerate(subscripts, 1):
            spend(3)
            if len(results) != 1:
                raise Failure(f"A part is taken of {len(results)} values at once. Take one of them first.")
            value = resolved(results[0])
            if kind == ".":
                name = values.text(self.value(nodes[0]))
                structs = values.contents(value) if type(value) is Structs else [value]
                results = [values.field(struct, name) for struct in structs]
            elif kind == "{":
                results = indexing.cells(value, self._indices(value, nodes))
            elif isinstance(value, Function):
                wanted = outputs if count == len(subscripts) else 1
                results = value.call(self.arguments(nodes), wanted)
                if len(results) < wanted:
                    raise ModelError(f"{value.name} gives {len(results)} of the {wanted} results asked for. Check it.")
                results = results[: max(wanted, 1)]
            else:
                results = [indexing.part(value, self._indices(value, nodes))]
        return results

    def single_targets(self, target: Node) -> list[Node]:
        """One target for each place that it stands for, as `c{1:2}` or a field of a struct array do."""
        if type(target) is not tree.Access or target.subscripts[-1].kind == "(":
            return [target]
        *leading, last = target.subscripts
        variable = self.variable(target.base.name)
        try:
            (holder,) = map(resolved, self._parts([values.EMPTY if variable is None else variable], leading, 1))
        except (ModelError, ValueError):  # it is yet to be made
            holder = values.EMPTY
        if last.kind == "{":
            elements = indexing.indices_of_elements(holder, self._indices(holder, last.arguments))
            endings = [[_literal_subscript("{", indices)] for indices in elements]
        elif isinstance(holder, Structs) and holder.size:
            spend(5 * holder.size)
            endings = [[_literal_subscript("(", [i + 1.0]), last] for i in range(holder.size)]
        else:
            return [target]
        return [tree.Access(target.base, [*leading, *ending]) for ending in endings]

    def store(self, target: Node, value: Value | None) -> None:
        """Assign to a variable or a part of one. None deletes that part."""
        if type(target) is tree.Name:
            if type(value) is Term and not value.label:
                value.label = target.name
            self.assign(target.name, values.EMPTY if value is None else value)
        elif target is not tree.DISCARD:
            name = target.base.name
            self.assign(name, self._changed(self.variable(name), target.subscripts, value))

    def store_unknown(self, target: Node, error: ModelError) -> None:
        """Make as little unknown as is sure to cover the target."""
        if type(target) is not tree.Access:
            self.store(target, Pending.unknown(error))
            return
        for count in range(len(target.subscripts), 0, -1):
            with contextlib.suppress(ModelError):
                self.store(tree.Access(target.base, target.subscripts[:count]), Pending.unknown(error))
                return
        self.store(target.base, Pending.unknown(error))

    def _changed(self, old: Value | None, subscripts: Subscripts, new: Value | None) -> Value:
        """`old` with `new` in the part that the subscripts choose. An `old` of None is yet to be made."""
        if not subscripts:
            return values.EMPTY if new is None else new
        spend(3)
        kind, nodes = subscripts[0]
        deeper = subscripts[1:]
        is_new = old is None
        old = values.EMPTY if is_new else resolved(old)
        if kind == ".":
            name = values.text(self.value(nodes[0]))
            old_field = old.get(name) if isinstance(old, dict) else None
            return values.with_field(old, name, self._changed(old_field, deeper, new))

        indices = self._indices(old, nodes)
        if kind == "{":
            if not (isinstance(old, Cell) or values.is_empty(old)):
                raise Failure("Curly brackets are used on something that is not a cell. Write ( ) instead.")
            old_contents = _if_in_range(indexing.cells, old, indices) if deeper else None
            content = self._changed(old_contents[0] if old_contents else None, deeper, new)
            return indexing.replaced(None if values.is_text(old) else old, indices, values.boxed([content]))
        if deeper:
            old_part = _if_in_range(indexing.part, old, indices)
            return indexing.replaced(old, indices, self._changed(old_part, deeper, new))
        if new is None:
            return indexing.without(old, indices)
        if isinstance(new, Pending) and new.error and values.is_numeric(old) and not values.is_empty(old):
            new = unknown(new.error)  # so that the other entries stay known
        indexing.check_fields([old, new])
        return indexing.replaced(None if is_new else old, indices, new)


_METHODS: dict[type, Callable[[Evaluator, Any], Value]] = {
    tree.Literal: Evaluator._literal,
    tree.Quoted: Evaluator._quoted,
    tree.Unreadable: Evaluator._unreadable,
    tree.Name: Evaluator._name,
    tree.Access: Evaluator._single,
    tree.Marker: Evaluator._marker,
    tree.Chain: Evaluator._chain,
    tree.Unary: Evaluator._unary,
    tree.Range: Evaluator._range,
    tree.Brackets: Evaluator._brackets,
    tree.Handle: Evaluator._handle,
    tree.Anonymous: Evaluator._anonymous,
}


def _scalar_truth(sign: str, value: Value) -> bool | Term:
    if isinstance(value, np.ndarray) and value.size:
        raise Failure(f"`{sign}` is given an array. Write `{sign[0]}`, or use `any` or `all`.")
    return operators.truth(value)


def _literal_subscript(kind: str, indices: Sequence[Value]) -> tree.Subscript:
    return tree.Subscript(kind, [tree.Literal(index) for index in indices])


def _if_in_range(take: Callable[..., Value], value: Value, indices: Sequence[Value]) -> Value | None:
    try:
        return take(value, indices)
    except Failure:
        return None


def arguments_by_name(names: Sequence[str], arguments: Sequence[Value], function: str) -> dict[str, Value]:
    """The variables with which a call starts."""
    if names and names[-1] == "varargin":
        named = names[:-1]
        return dict(zip(named, arguments, strict=False)) | {"varargin": values.boxed(arguments[len(named) :])}
    if len(arguments) > len(names):
        raise Failure(f"{function} takes {len(names)} arguments, but is given {len(arguments)}. Count them.")
    return dict(zip(names, arguments, strict=False))
