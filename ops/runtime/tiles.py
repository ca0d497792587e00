"""The inner loops of small matrix products and row operations, in LLVM's vector instructions.

BLAS copies both factors before it multiplies, which at the size of a DSGE model takes longer than the arithmetic.
Here a tile of the result stays in the processor's registers while the factors are read where they lie.
"""

from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

# A tile has four rows of two or three vectors, which with its operands fills sixteen registers.
ROWS = 4
LANES = 4
FLOAT_BYTES = 8
# A transposed right factor is gathered on the stack, so it may have only this many rows.
MAX_GATHERED_ROWS = 160

_FLOAT = ir.DoubleType()
_VECTOR = ir.VectorType(_FLOAT, LANES)
_LANE = ir.IntType(32)
_INDEX = cgutils.intp_t


class _Block(NamedTuple):
    """Where a matrix lies in memory, as LLVM values. The strides are in bytes.

    It has no methods, since the kernels' cache would not notice a change in one.
    """

    data: Any
    row_stride: Any
    column_stride: Any


def _address(builder: Any, block: _Block, row: Any, column: Any, kind: Any = _FLOAT) -> Any:
    start = builder.bitcast(block.data, cgutils.voidptr_t)
    in_row = builder.gep(start, [builder.mul(row, block.row_stride)])
    entry = builder.gep(in_row, [builder.mul(column, block.column_stride)])
    return builder.bitcast(entry, kind.as_pointer())


def _load_vector(builder: Any, block: _Block, row: Any, column: Any) -> Any:
    return builder.load(_address(builder, block, row, column, _VECTOR), align=FLOAT_BYTES)


def _store_vector(builder: Any, block: _Block, row: Any, column: Any, vector: Any) -> None:
    builder.store(vector, _address(builder, block, row, column, _VECTOR), align=FLOAT_BYTES)


def _from_column(builder: Any, block: _Block, column: Any) -> _Block:
    return block._replace(data=_address(builder, block, _INDEX(0), column))


def _block(builder: Any, array: Any, *, has_contiguous_rows: bool) -> _Block:
    row_stride, column_stride = cgutils.unpack_tuple(builder, array.strides)
    return _Block(array.data, row_stride, _INDEX(FLOAT_BYTES) if has_contiguous_rows else column_stride)


def _minimum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_signed("<", a, b), a, b)


def _broadcast(builder: Any, number: Any) -> Any:
    """A vector with the number in every lane."""
    in_first_lane = builder.insert_element(_VECTOR(ir.Undefined), number, _LANE(0))
    return builder.shuffle_vector(in_first_lane, in_first_lane, ir.VectorType(_LANE, LANES)([0] * LANES))


def _multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, in one instruction where the processor has it."""
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{LANES}f64")
    return builder.call(function, [a, b, c])


def _with_contiguous_rows(builder: Any, block: _Block, rows: Any, columns: list[Any]) -> _Block:
    """The block itself or, if it is a transpose, a copy on the stack of the vectors that start at these columns."""
    width = LANES * len(columns)
    stack = cgutils.alloca_once(builder, _FLOAT, size=MAX_GATHERED_ROWS * width)
    gathered = _Block(stack, _INDEX(FLOAT_BYTES * width), _INDEX(FLOAT_BYTES))
    is_transposed = builder.icmp_signed("!=", block.column_stride, _INDEX(FLOAT_BYTES))
    with builder.if_then(is_transposed), cgutils.for_range(builder, rows) as loop:
        for column in columns:
            vector = _VECTOR(ir.Undefined)
            for lane in range(LANES):
                entry = _address(builder, block, loop.index, builder.add(column, _INDEX(lane)))
                vector = builder.insert_element(vector, builder.load(entry), _LANE(lane))
            _store_vector(builder, gathered, loop.index, column, vector)
    return _Block(
        data=builder.select(is_transposed, gathered.data, block.data),
        row_stride=builder.select(is_transposed, gathered.row_stride, block.row_stride),
        column_stride=_INDEX(FLOAT_BYTES),
    )


class _Cell(NamedTuple):
    """One vector of a tile: where it starts, and the variable in which it is summed."""

    row: Any
    column: Any
    total: Any


def _sum_tile(builder: Any, a: _Block, b: _Block, depth: Any, rows: list[Any], columns: list[Any]) -> list[_Cell]:
    """The vectors of a·b that start at these rows and columns."""
    cells = []
    for row in rows:
        cells += [_Cell(row, column, cgutils.alloca_once(builder, _VECTOR)) for column in columns]
    for cell in cells:
        builder.store(_VECTOR([0.0] * LANES), cell.total)
    with cgutils.for_range(builder, depth) as loop:
        rights = [_load_vector(builder, b, loop.index, column) for column in columns]
        for i, row in enumerate(rows):
            left = _broadcast(builder, builder.load(_address(builder, a, row, loop.index)))
            for j, right in enumerate(rights):
                total = cells[i * len(columns) + j].total
                builder.store(_multiply_add(builder, left, right, builder.load(total)), total)
    return cells


def _store_tile(builder: Any, out: _Block, cells: list[_Cell], scale: Any, *, adds: bool) -> None:
    # The cells may overlap, so every load comes before any store.
    results = []
    for cell in cells:
        result = builder.fmul(_broadcast(builder, scale), builder.load(cell.total))
        if adds:
            result = builder.fadd(result, _load_vector(builder, out, cell.row, cell.column))
        results.append(result)
    for cell, result in zip(cells, results, strict=True):
        _store_vector(builder, out, cell.row, cell.column, result)


def _array(context: Any, builder: Any, signature: Any, arguments: Any, position: int) -> Any:
    return context.make_array(signature.args[position])(context, builder, arguments[position])


def _tiles(vectors: int) -> Any:
    """Return a function that sets columns [first, stop) of `out` to keep·out + scale·a·b, where `keep` is 0 or 1.

    There must be between LANES and vectors·LANES of them. Rows and vectors that would pass the edge are moved back to
    overlap their neighbours in the same tile, and so compute some entries twice.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        out_array = _array(context, builder, signature, arguments, 0)
        a_array = _array(context, builder, signature, arguments, 1)
        b_array = _array(context, builder, signature, arguments, 2)
        scale, keep, first, stop = arguments[3:]
        height, depth = cgutils.unpack_tuple(builder, a_array.shape)
        last_row = builder.sub(height, _INDEX(1))
        last_column = builder.sub(builder.sub(stop, first), _INDEX(LANES))
        columns = [_minimum(builder, _INDEX(j * LANES), last_column) for j in range(vectors)]

        out = _from_column(builder, _block(builder, out_array, has_contiguous_rows=True), first)
        a = _block(builder, a_array, has_contiguous_rows=False)
        b = _from_column(builder, _block(builder, b_array, has_contiguous_rows=False), first)
        b = _with_contiguous_rows(builder, b, depth, columns)

        with cgutils.for_range_slice(builder, _INDEX(0), height, _INDEX(ROWS)) as (top, _):
            rows = [_minimum(builder, builder.add(top, _INDEX(i)), last_row) for i in range(ROWS)]
            cells = _sum_tile(builder, a, b, depth, rows, columns)
            with builder.if_else(builder.fcmp_ordered("==", keep, _FLOAT(0))) as (replacing, adding):
                with replacing:
                    _store_tile(builder, out, cells, scale, adds=False)
                with adding:
                    _store_tile(builder, out, cells, scale, adds=True)
        return context.get_dummy_value()

    @intrinsic
    def call(typing_context: Any, out: Any, a: Any, b: Any, scale: Any, keep: Any, first: Any, stop: Any) -> Any:
        return types.none(out, a, b, types.float64, types.float64, types.int64, types.int64), emit

    return call


narrow_tiles = _tiles(vectors=2)
wide_tiles = _tiles(vectors=3)


def _row_operation(*, adds: bool) -> Any:
    """Return a function that adds scale·a[j] to out[i], or sets out[i] to it.

    The rows must be contiguous and have at least LANES entries. LLVM's own vector loops pay only for far longer ones.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        out_array = _array(context, builder, signature, arguments, 0)
        a_array = _array(context, builder, signature, arguments, 2)
        _, i, _, j, scale = arguments
        out = _block(builder, out_array, has_contiguous_rows=True)
        a = _block(builder, a_array, has_contiguous_rows=True)
        scales = _broadcast(builder, scale)

        def result_at(column: Any) -> Any:
            given = _load_vector(builder, a, j, column)
            if adds:
                return _multiply_add(builder, scales, given, _load_vector(builder, out, i, column))
            return builder.fmul(scales, given)

        # The last vector may overlap the one before, so it is computed first and stored last.
        last_column = builder.sub(builder.extract_value(a_array.shape, 1), _INDEX(LANES))
        last_result = result_at(last_column)
        with cgutils.for_range_slice(builder, _INDEX(0), last_column, _INDEX(LANES)) as (column, _):
            _store_vector(builder, out, i, column, result_at(column))
        _store_vector(builder, out, i, last_column, last_result)
        return context.get_dummy_value()

    @intrinsic
    def call(typing_context: Any, out: Any, i: Any, a: Any, j: Any, scale: Any) -> Any:
        return types.none(out, types.int64, a, types.int64, types.float64), emit

    return call


add_row = _row_operation(adds=True)
assign_row = _row_operation(adds=False)
