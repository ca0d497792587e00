"""The inner loops of small matrix products and row operations, in LLVM's vector instructions.

BLAS copies both factors before it multiplies, which at the size of a DSGE model takes longer than the arithmetic.
Here a tile of the result stays in the processor's registers while the factors are read where they lie.
"""

import functools
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

# A tile has four rows of two or three vectors, which with its operands fills sixteen registers.
ROWS, LANES = 4, 4
# A transposed right factor is gathered on the stack, so it may have only this many rows.
DEEPEST = 160
_NUMBER, _LANE = ir.DoubleType(), ir.IntType(32)
_VECTOR = ir.VectorType(_NUMBER, LANES)


def _at(builder: Any, base: Any, count: Any, stride: Any, kind: Any = _NUMBER) -> Any:
    moved = builder.gep(builder.bitcast(base, cgutils.voidptr_t), [builder.mul(count, stride)])
    return builder.bitcast(moved, kind.as_pointer())


def _spread(builder: Any, x: Any) -> Any:
    one = builder.insert_element(_VECTOR(ir.Undefined), x, _LANE(0))
    return builder.shuffle_vector(one, one, ir.VectorType(_LANE, LANES)([0] * LANES))


def _fused(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, in one instruction where the processor has it."""
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{LANES}f64"), [a, b, c])


def _tile(vectors: int) -> Any:
    """Return a function that sets columns [first, stop) of `out` to keep·out + scale·a·b, where `keep` is 0 or 1.

    There must be between LANES and vectors·LANES of them. Rows and vectors that would pass the edge are moved back to
    overlap their neighbours in the same tile, and so compute some entries twice.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        number, index, lane, vector = _NUMBER, cgutils.intp_t, _LANE, _VECTOR
        out, a, b = (context.make_array(signature.args[i])(context, builder, arguments[i]) for i in range(3))
        scale, keep, first, stop = arguments[3:]
        rows, depth = cgutils.unpack_tuple(builder, a.shape)
        (out_row, _), (a_row, a_column), (b_row, b_column) = (
            cgutils.unpack_tuple(builder, x.strides) for x in (out, a, b)
        )
        at, spread = functools.partial(_at, builder), functools.partial(_spread, builder)

        def smaller(x: Any, y: Any) -> Any:
            return builder.select(builder.icmp_signed("<", x, y), x, y)

        width, eight, line = builder.sub(stop, first), index(8), index(8 * LANES * vectors)
        offsets = [smaller(index(v * LANES), builder.sub(width, index(LANES))) for v in range(vectors)]
        source, is_gathered = at(b.data, first, b_column), builder.icmp_signed("!=", b_column, eight)
        gathered = cgutils.alloca_once(builder, number, size=DEEPEST * LANES * vectors)
        with builder.if_then(is_gathered), cgutils.for_range(builder, depth) as p:
            for offset in offsets:
                values = vector(ir.Undefined)
                for j in range(LANES):
                    entry = at(at(source, p.index, b_row), builder.add(offset, index(j)), b_column)
                    values = builder.insert_element(values, builder.load(entry), lane(j))
                builder.store(values, at(at(gathered, p.index, line), offset, eight, vector), align=8)
        source, b_row = builder.select(is_gathered, gathered, source), builder.select(is_gathered, line, b_row)

        cells = [(i, v) for i in range(ROWS) for v in range(vectors)]
        sums = {cell: cgutils.alloca_once(builder, vector) for cell in cells}
        with cgutils.for_range_slice(builder, index(0), rows, index(ROWS)) as (top, _):
            row = [smaller(builder.add(top, index(i)), builder.sub(rows, index(1))) for i in range(ROWS)]
            for total in sums.values():
                builder.store(vector([0.0] * LANES), total)
            with cgutils.for_range(builder, depth) as p:
                right = [builder.load(at(at(source, p.index, b_row), x, eight, vector), align=8) for x in offsets]
                for i in range(ROWS):
                    left = spread(builder.load(at(at(a.data, row[i], a_row), p.index, a_column)))
                    for v in range(vectors):
                        builder.store(_fused(builder, left, right[v], builder.load(sums[i, v])), sums[i, v])
            targets = [
                at(at(out.data, row[i], out_row), builder.add(first, offsets[v]), eight, vector) for i, v in cells
            ]
            with builder.if_else(builder.fcmp_ordered("==", keep, number(0))) as (replacing, adding):
                for branch in (replacing, adding):
                    with branch:
                        results = [builder.fmul(spread(scale), builder.load(sums[cell])) for cell in cells]
                        if branch is adding:  # every load comes before any store, because they overlap
                            results = [
                                builder.fadd(x, builder.load(to, align=8))
                                for x, to in zip(results, targets, strict=True)
                            ]
                        for result, target in zip(results, targets, strict=True):
                            builder.store(result, target, align=8)
        return context.get_dummy_value()

    @intrinsic
    def call(typing_context: Any, out: Any, a: Any, b: Any, scale: Any, keep: Any, first: Any, stop: Any) -> Any:
        return types.none(out, a, b, types.float64, types.float64, types.int64, types.int64), emit

    return call


narrow_tiles, wide_tiles = _tile(2), _tile(3)


def _row_operation(adds: bool) -> Any:
    """Return a function that adds scale·a[j] to out[i], or sets out[i] to it.

    The rows must be contiguous and have at least LANES entries. LLVM's own vector loops pay only for far longer ones.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        index, scale = cgutils.intp_t, _spread(builder, arguments[4])
        out, a = (context.make_array(signature.args[i])(context, builder, arguments[i]) for i in (0, 2))
        rows = [
            _at(builder, x.data, i, builder.extract_value(x.strides, 0))
            for x, i in ((out, arguments[1]), (a, arguments[3]))
        ]

        def result(column: Any) -> tuple[Any, Any]:
            target, source = (_at(builder, row, column, index(8), _VECTOR) for row in rows)
            given = builder.load(source, align=8)
            return _fused(builder, scale, given, builder.load(target, align=8)) if adds else builder.fmul(
                scale, given
            ), target

        # The last vector may overlap the one before, so it is computed first and stored last.
        last = builder.sub(builder.extract_value(a.shape, 1), index(LANES))
        tail = result(last)
        with cgutils.for_range_slice(builder, index(0), last, index(LANES)) as (column, _):
            builder.store(*result(column), align=8)
        builder.store(*tail, align=8)
        return context.get_dummy_value()

    @intrinsic
    def call(typing_context: Any, out: Any, i: Any, a: Any, j: Any, scale: Any) -> Any:
        return types.none(out, types.int64, a, types.int64, types.float64), emit

    return call


add_row, assign_row = _row_operation(adds=True), _row_operation(adds=False)
