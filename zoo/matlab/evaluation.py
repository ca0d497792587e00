"""The values of expressions, and assignment to parts of variables."""

from collections.abc import Sequence
from typing import Any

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
    limit,
    operators,
    resolved,
    spend,
    tracer,
    unknown,
    values,
)

type Subscripts = Sequence[tree.Subscript]


class Evaluator(Machine):
    """Each kind of node has a method of its name."""

    # For each open subscript: the value that it is of, its position among the indices, and their number.
    subscripted: list[tuple[Value, int, int]]

    def value(self, node: Node) -> Value:
        return getattr(self, _METHODS[type(node)])(node)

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
        value = resolved(value)
        if self.is_searching and (type(value) is Term or (type(value) is np.ndarray and value.dtype == object)):
            return value.value if isinstance(value, Term) else _untraced(value)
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
        if len(results := self.several(node, 1)) != 1:
            raise Failure(f"One value is needed, but this gives {len(results)}. Check its indices.")
        return self.read(results[0])

    def _marker(self, node: tree.Marker) -> Value:
        if node is tree.COLON:
            return indexing.ALL
        if node is tree.DISCARD or not self.subscripted:
            raise Failure(f"`{node.text}` has no meaning here. Look for a missing line break or bracket.")
        value, position, count = self.subscripted[-1]
        return float(indexing.seen_as(values.shape_of(value), count)[position])

    def _chain(self, node: tree.Chain) -> Value:
        spend(len(node.rest))
        result = self.value(node.first)
        for sign, operand in node.rest:
            if operand is None:
                result = operators.transposed(result, conjugate=sign == "'")
            elif sign not in ("&&", "||"):
                result = operators.binary(sign, result, self.value(operand))
            elif (result := _one_truth(sign, result)) is not (sign == "||"):
                other = _one_truth(sign, self._only_if(result if sign == "&&" else 1 - result, operand))
                result = other if type(result) is bool else operators.binary(sign[0], result, other)
        return result

    def _only_if(self, condition: Scalar, node: Node) -> Value:
        """The second operand of `&&` or `||`, which MATLAB does not reach at every input."""
        if not isinstance(condition, Term) or values.is_unknown(condition):
            return self.value(node)
        trace = tracer()
        path, trace.path = trace.path, trace.path * condition
        try:
            return self.value(node)
        finally:
            trace.path = path

    def _unary(self, node: tree.Unary) -> Value:
        spend(1)
        operand = self.value(node.operand)
        return -operand if type(operand) is float and node.sign == "-" else operators.unary(node.sign, operand)

    def ends(self, node: tree.Range) -> tuple[list[float], bool]:
        """A range's start, step and stop, and whether it is of characters. It is empty if any of the three is."""
        spend(10)
        given = [self.value(part) for part in node]
        parts = [values.plain(x).real for x in given]
        ends = [x.flat[0].item() for x in parts] if all(x.size for x in parts) else [1, 1, 0]
        return ends, values.is_text(given[0]) and values.is_text(given[2])

    def _range(self, node: tree.Range) -> Value:
        ends, is_text = self.ends(node)
        return values.tidy(indexing.characters(operators.spanned(*ends))) if is_text else operators.spanned(*ends)

    def _brackets(self, node: tree.Brackets) -> Value:
        rows = []
        for row in node.rows:
            spend(len(row))
            items = self.arguments(row) if node.is_cell else [self.read(x) for y in row for x in self.several(y, 1)]
            rows.append(values.boxed(items) if node.is_cell else indexing.joined(items, 1))
        return indexing.joined(rows or [values.boxed([], (0, 0)) if node.is_cell else values.EMPTY], 0)

    def _handle(self, node: tree.Handle) -> Value:
        return self._function(node.name)

    def _function(self, name: str) -> Function:
        if found := self.function(name):
            return found
        raise self.frame.unseen or ModelError(
            f"{name} is neither a variable nor a function that is known here. Check its spelling, put {name}.m beside "
            "the file, or write in its result."
        )

    def _anonymous(self, node: tree.Anonymous) -> Value:
        spend(len(node.names))
        captured = {name: value for name in node.names if (value := self.variable(name)) is not None}
        functions, unseen = self.frame.functions, self.frame.unseen

        def call(arguments: Sequence[Value], outputs: int) -> list[Value]:
            spend(5 + len(captured) / 10)
            limit("nested calls", len(self.frames))
            variables = captured | bound(node.parameters, arguments, "An anonymous function")
            self.frames.append(Frame(variables, functions=functions, unseen=unseen))
            try:
                return self.several(node.body, outputs)
            finally:
                self.frames.pop()

        return Function("@(...)", call, node.names)

    def arguments(self, nodes: Sequence[Node]) -> list[Value]:
        """One that is not known is passed on as such, since the function may not need it."""
        found: list[Value] = []
        for node in nodes:
            spend(1)
            try:
                found += self.several(node, 1)
            except ModelError as error:
                if isinstance(error, Failure):
                    raise
                spend(10)
                found.append(Pending.unknown(placed(error, self.place)))
        return found

    def _indices(self, value: Value, nodes: Sequence[Node]) -> list[Value]:
        found: list[Value] = []
        for position, node in enumerate(nodes):
            self.subscripted.append((value, len(found), len(found) + len(nodes) - position))
            try:
                found += map(self.read, self.several(node, 1))
            finally:
                self.subscripted.pop()
        return found

    def _accessed(self, name: str, subscripts: Subscripts, outputs: int) -> list[Value]:
        if (value := self.variable(name)) is not None:
            return self._parts([value], subscripts, outputs)
        while subscripts and subscripts[0].kind == "." and not self.function(name):  # perhaps a package's function
            if type(field := subscripts[0].arguments[0]) is not tree.Literal or not self.is_package(name):
                break
            name, subscripts = f"{name}.{field.value}", subscripts[1:]
        if not subscripts or subscripts[0].kind != "(":
            subscripts = [tree.Subscript("(", []), *subscripts]
        return self._parts([self._function(name)], subscripts, outputs)

    def _parts(self, results: list[Value], subscripts: Subscripts, outputs: int) -> list[Value]:
        for count, (kind, nodes) in enumerate(subscripts, 1):
            spend(3)
            if len(results) != 1:
                raise Failure(f"A part is taken of {len(results)} values at once. Take one of them first.")
            value = resolved(results[0])
            if kind == ".":
                name = values.text(self.value(nodes[0]))
                results = [
                    values.field(x, name) for x in (values.contents(value) if type(value) is Structs else [value])
                ]
            elif kind == "(" and isinstance(value, Function):
                wanted = outputs if count == len(subscripts) else 1
                results = value.call(self.arguments(nodes), wanted)
                if len(results) < wanted:
                    raise ModelError(f"{value.name} gives {len(results)} of the {wanted} results asked for. Check it.")
                results = results[: max(wanted, 1)]
            elif kind == "(":
                results = [indexing.part(value, self._indices(value, nodes))]
            else:
                results = indexing.cells(value, self._indices(value, nodes))
        return results

    def spread(self, target: Node) -> list[Node]:
        """One target for each place that it stands for, as `c{1:2}` or a field of a struct array do."""
        if type(target) is not tree.Access or (last := target.subscripts[-1]).kind == "(":
            return [target]
        holder, before = self.variable(target.base.name), target.subscripts[:-1]
        try:
            (holder,) = map(resolved, self._parts([values.EMPTY if holder is None else holder], before, 1))
        except (ModelError, ValueError):  # it is yet to be made
            holder = values.EMPTY
        if last.kind == "{":
            indices = self._indices(holder, last.arguments)
            places = [[tree.Subscript("{", list(map(tree.Literal, x)))] for x in indexing.each(holder, indices)]
        elif isinstance(holder, Structs) and holder.size:
            spend(5 * holder.size)
            places = [[tree.Subscript("(", [tree.Literal(i + 1.0)]), last] for i in range(holder.size)]
        else:
            return [target]
        return [tree.Access(target.base, [*before, *place]) for place in places]

    def store(self, target: Node, value: Value | None) -> None:
        """None deletes that part."""
        if type(target) is tree.Name:
            if type(value) is Term:
                value.label = value.label or target.name
            self.assign(target.name, values.EMPTY if value is None else value)
        elif target is not tree.DISCARD:
            self.assign(target.base.name, self._changed(self.variable(target.base.name), target.subscripts, value))

    def spoil(self, target: Node, error: ModelError) -> None:
        """Make as little unknown as is sure to cover the target."""
        subscripts = getattr(target, "subscripts", [])
        for count in range(len(subscripts), 0, -1):
            try:
                return self.store(tree.Access(target.base, subscripts[:count]), Pending.unknown(error))
            except ModelError:
                continue
        return self.store(target.base if subscripts else target, Pending.unknown(error))

    def _changed(self, old: Value | None, subscripts: Subscripts, new: Value | None) -> Value:
        if not subscripts:
            return values.EMPTY if new is None else new
        spend(3)
        (kind, nodes), *rest = subscripts
        is_new, old = old is None, values.EMPTY if old is None else resolved(old)
        if kind == ".":
            name = values.text(self.value(nodes[0]))
            return values.with_field(
                old, name, self._changed(old.get(name) if isinstance(old, dict) else None, rest, new)
            )
        indices = self._indices(old, nodes)
        if kind == "{":
            if not (isinstance(old, Cell) or values.is_empty(old)):
                raise Failure("Curly brackets are used on something that is not a cell. Write ( ) instead.")
            inner = _existing(indexing.cells, old, indices) if rest else None
            changed = self._changed(inner[0] if inner else None, rest, new)
            return indexing.replaced(None if values.is_text(old) else old, indices, values.boxed([changed]))
        if rest:
            return indexing.replaced(old, indices, self._changed(_existing(indexing.part, old, indices), rest, new))
        if new is None:
            return indexing.without(old, indices)
        if isinstance(new, Pending) and new.error and values.is_numeric(old) and not values.is_empty(old):
            new = unknown(new.error)
        indexing.check_fields([old, new])
        return indexing.replaced(None if is_new else old, indices, new)


def _one_truth(sign: str, value: Value) -> bool | Term:
    if isinstance(value, np.ndarray) and value.size:
        raise Failure(f"`{sign}` is given an array. Write `{sign[0]}`, or use `any` or `all`.")
    return operators.truth(value)


def _existing(take: Any, value: Value, indices: Sequence[Value]) -> Value | None:
    try:
        return take(value, indices)
    except Failure:
        return None


def _untraced(array: np.ndarray) -> Value:
    return array if any(map(values.is_unknown, array.flat)) else values.tidy(values.current(array))


def bound(names: Sequence[str], arguments: Sequence[Value], function: str) -> dict[str, Value]:
    if names and names[-1] == "varargin":
        return dict(zip(names[:-1], arguments, strict=False)) | {"varargin": values.boxed(arguments[len(names) - 1 :])}
    if len(arguments) > len(names):
        raise Failure(f"{function} takes {len(names)} arguments, but is given {len(arguments)}. Count them.")
    return dict(zip(names, arguments, strict=False))


_KINDS = (
    "Literal",
    "Quoted",
    "Unreadable",
    "Name",
    "Marker",
    "Chain",
    "Unary",
    "Range",
    "Brackets",
    "Handle",
    "Anonymous",
)
_METHODS = {getattr(tree, kind): f"_{kind.lower()}" for kind in _KINDS} | {tree.Access: "_single"}
