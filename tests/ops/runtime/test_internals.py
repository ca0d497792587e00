"""One test for each thing that ops/runtime assumes about numba's, llvmlite's, SciPy's and PyTensor's internals."""

import ctypes
import gc
import os
import pickle
import re
import warnings
import weakref
from pathlib import Path

import llvmlite.binding
import numba
import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from numba.core import caching, serialize
from numba.extending import register_jitable
from pytensor.compile.mode import Mode, get_mode
from pytensor.graph import FunctionGraph
from pytensor.link.numba.dispatch.basic import numba_funcify_ensure_cache
from scipy.linalg import cython_blas, cython_lapack

from ops.runtime import (
    UNCOMPILED,
    AnyGiven,
    FormulaBuilder,
    KernelOp,
    Matrix,
    NoGradient,
    NoValue,
    Operation,
    Target,
    Undrawable,
    Vector,
    View,
    fusible,
    kernel,
    simplified,
    unguarded,
    value_and_gradient,
)
from ops.runtime.cache import cache_for
from ops.runtime.fortran import dgemm
from ops.runtime.fusion import ScalarFormula
from tests.ops.runtime.assumptions import TERMS, TOTAL, compiling_rewrites, ops_of, relied_on_by

COMPILING, CACHE, FORTRAN, KERNEL_OP, GIVEN, GUARDS, FUNCTIONS, FUSION, LIKELIHOOD = (
    f"ops/runtime/{name}.py"
    for name in (
        *("compiling", "cache", "fortran", "kernel_op", "given"),
        *("guards", "functions", "fusion", "likelihood_ops"),
    )
)


@kernel
def callee(x: Vector, block: View, index: int, negate: bool) -> tuple[Vector, float, int]:
    if index < 0:
        raise ValueError("a negative index")
    out = np.empty(1)
    out[0] = -x[index] if negate else x[index]
    return out, block[1, 0] / x[0], index + 1


@kernel
def caller(x: Vector, matrix: Matrix, index: int) -> tuple[Vector, float, int]:
    return callee(x, matrix.T, index, True)


@kernel
def product(a: float, b: float) -> tuple[float, float]:
    return a * b, a + b


@kernel
def product_pullback(a: float, b: float, times_bar: float, plus_bar: float) -> tuple[float, float]:
    return b * times_bar + plus_bar, a * times_bar + plus_bar


@kernel
def first_of_sum(x: Vector, y: Vector) -> float:
    return x[0] + y[0]


@kernel
def gemm(out: Target, a: Matrix, b: Matrix) -> None:
    dgemm((np.uint8(84), np.uint8(78), 2, 2, 2, 3.0, a, 2, b, 2, 0.0, out, 2))


PRODUCT = KernelOp(product, "a() b() -> times() plus()", product_pullback)
FIRST_OF_SUM = KernelOp(first_of_sum, "x(n) y(n) -> z()")
X, MATRIX = np.array([2.0, 5.0]), np.array([[1.0, 8.0], [3.0, 4.0]])


def compiled_afresh(function):
    dispatcher = numba.njit(function)
    dispatcher.compile((numba.float64,))
    return dispatcher.overloads[(numba.float64,)]


@relied_on_by(COMPILING)
def test_numba_s_calling_convention_holds_across_libraries():
    """A call built with `call_conv` passes arrays, views and scalars to the function at `llvm_func_name`, and back."""
    vector, ratio, index = caller(X, MATRIX, 1)
    assert (vector.tolist(), ratio, index) == ([-5.0], 4.0, 2)


@relied_on_by(COMPILING)
def test_llvmlite_links_a_kernel_by_its_symbol():
    """`add_symbol` names an address for later code, and `lower_builtin` makes a call to it in place of a copy."""
    product(1.0, 2.0)
    assert llvmlite.binding.address_of_symbol(product.compiled.symbol)
    code = compiled_afresh(lambda x: product(x, x)[0]).library.get_llvm_str()
    assert re.search(f"^declare .*{re.escape(product.compiled.symbol)}", code, re.MULTILINE)


@relied_on_by(COMPILING)
def test_numba_carries_an_error_through_a_linked_call():
    """`return_status_propagate` hands a callee's exception on to Python."""
    with pytest.raises(ValueError, match="a negative index"):
        caller(X, MATRIX, -1)


@relied_on_by(COMPILING)
def test_numba_borrows_arguments_and_owns_results():
    """A linked call needs no reference counting of ours: it keeps no argument, and its result is the caller's."""
    x = X.copy()
    watcher, kept = weakref.ref(x), caller(x, MATRIX, 1)[0]
    del x
    gc.collect()
    assert watcher() is None
    caller(X, MATRIX, 0)  # would reuse the memory if it had been freed
    assert kept.tolist() == [-5.0]


@relied_on_by(COMPILING)
def test_numba_converts_to_the_one_signature_or_refuses():
    """After `disable_compile`, writable and read-only arrays both fit a read-only argument, and others are refused."""
    frozen = X.copy()
    frozen.flags.writeable = False
    assert first_of_sum(frozen, X) == 4
    with pytest.raises(TypeError):
        first_of_sum(X.astype(np.float32), X)


@relied_on_by(COMPILING, CACHE)
def test_numba_s_dispatcher_asks_its_cache_attribute():
    """`Dispatcher.compile` calls `_cache.load_overload(signature, context)`, and then `save_overload`."""
    calls = []

    class Recorder(caching.NullCache):
        def load_overload(self, signature, context):
            calls.append(context.codegen())

        def save_overload(self, signature, code):
            calls.append(code.codegen)

    dispatcher = numba.njit(lambda x: x)
    dispatcher._cache = Recorder()
    dispatcher.compile(numba.float64(numba.float64))
    assert len(calls) == 2
    assert calls[0] is calls[1]


@relied_on_by(CACHE)
def test_numba_s_compiled_code_survives_pickling():
    """`CompileResultCacheImpl.rebuild` undoes its `reduce`, and neither needs an instance of that class."""
    code, cache = compiled_afresh(lambda x: 3 * x), cache_for(product.compiled.source, "")
    rebuilt = cache.rebuild(code.target_context, pickle.loads(serialize.dumps(cache.reduce(code))))
    assert rebuilt.entry_point(2.0) == 6


@relied_on_by(CACHE)
def test_numba_names_the_processor_and_flags_addresses():
    """`magic_tuple` tells processors apart, and `has_dynamic_globals` marks code that holds a process's addresses."""
    pointer = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(abs)
    code = compiled_afresh(lambda x: pointer(x))
    assert code.library.has_dynamic_globals
    assert code.codegen.magic_tuple()[1] == (numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name())
    assert " at 0x" not in repr(code.codegen.magic_tuple())


@relied_on_by(CACHE)
def test_numba_s_locators_give_its_usual_folders(monkeypatch, tmp_path):
    """A locator takes (function, file), and `get_cache_path` is beside the file, the user's, or NUMBA_CACHE_DIR."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    beside, users = cache_for(product.compiled.source, "").folders
    assert beside == Path(__file__).with_name("__pycache__")
    assert "numba" in users.parts
    monkeypatch.setattr(numba.config, "CACHE_DIR", os.fspath(tmp_path))
    assert [x.parent for x in cache_for(product.compiled.source, "").folders] == [tmp_path]


@relied_on_by(CACHE)
def test_numba_shows_the_source_of_what_it_inlines():
    """Jitted functions and intrinsics keep their source in `__wrapped__`, and a jitable function stays itself."""

    def source(x):
        return x

    jitted = numba.njit(fastmath=True)(source)
    assert jitted.__wrapped__ is register_jitable(source) is source
    assert jitted.targetoptions["fastmath"]
    assert dgemm.__wrapped__.__module__ == "ops.runtime.fortran"


@relied_on_by(FORTRAN)
def test_numba_passes_a_tuple_to_fortran_by_reference():
    """An intrinsic can hand characters, integers, floats and arrays' data to SciPy's BLAS as pointers."""
    out, other = np.zeros((2, 2)), MATRIX + 1
    gemm(out, MATRIX, other)
    np.testing.assert_array_equal(out.T, 3 * MATRIX @ other.T)  # Fortran sees each transposed


@pytest.mark.parametrize(
    ("library", "name", "arguments"),
    [
        (cython_blas, "dgemm", "cciiiddididdi"),
        (cython_lapack, "dgetrf", "iidiii"),
        (cython_lapack, "dgetri", "idiidii"),
        (cython_lapack, "dgees", "ccfidiidddidiii"),
        (cython_lapack, "dtrsen", "cciidididdidddiiii"),
        (cython_lapack, "dgges", "cccfididiiddddididiii"),
        (cython_lapack, "dtgsen", "iiiiidididdddidiiddddiiii"),
    ],
)
@relied_on_by(FORTRAN)
def test_scipy_s_routines_take_pointers_with_32_bit_integers(library, name, arguments):
    """SciPy exports these routines with C's `int` for integers and logicals, and no hidden lengths of strings."""
    declared = re.search(r'"void \((.*)\)"', repr(library.__pyx_capi__[name]))[1].split(", ")
    kinds = {"char *": "c", "int *": "i"}
    assert "".join(kinds.get(x, "d" if x.endswith("_d *") else "f") for x in declared) == arguments


@relied_on_by(KERNEL_OP)
def test_pytensor_compiles_a_kernel_op_without_object_mode():
    """PyTensor uses what `register_funcify_and_cache_key` registers, and its errors reach the user."""
    x, y = pt.dvectors(2)
    with warnings.catch_warnings(action="error"):
        function = pytensor.function([x, y], FIRST_OF_SUM(x, y), mode="NUMBA")
    assert function(np.arange(4.0)[::-2], X) == 5
    with pytest.raises(ValueError, match="needs arrays shaped") as caught:
        function(X, np.ones(3))
    assert "but got the shapes" not in str(caught.value), "`perform` ran"


@relied_on_by(KERNEL_OP)
def test_pytensor_keys_its_cache_by_our_key(monkeypatch):
    """A graph's key holds the key of each Op, subclasses included."""

    class Subclass(KernelOp):
        pass

    x = pt.dvector()
    graph = FunctionGraph([x], [Subclass(first_of_sum, FIRST_OF_SUM.declaration)(x, x)])
    first_of_sum(X, X)
    with pytensor.config.change_flags(numba__cache=True):
        keys = [numba_funcify_ensure_cache(graph)[1] for _ in range(2)]
        monkeypatch.setattr(first_of_sum.compiled, "symbol", "another")
        assert keys[0] == keys[1] != numba_funcify_ensure_cache(graph)[1]


@relied_on_by(FUNCTIONS)
def test_pytensor_shows_the_jitted_function():
    """`function.vm.jit_fn` takes the inputs in order, and returns the outputs."""
    x = pt.dvector()
    value, gradient = value_and_gradient(PRODUCT(x[0], 7.0)[0], x)(X)
    assert (value, gradient.tolist()) == (14, [7, 0])


@relied_on_by(FUNCTIONS)
def test_pytensor_s_frozen_graphs_are_equal_by_structure():
    """`FunctionGraph.freeze()` is a key that ignores which variables were used, but not Ops, constants or shapes."""

    def frozen(function=pt.exp, constant=2.0, size=None):
        x = pt.dvector(shape=(size,))
        return FunctionGraph([x], [function(x) * constant]).freeze()

    assert len({frozen(), frozen()}) == 1
    assert len({frozen(), frozen(function=pt.log), frozen(constant=3.0), frozen(size=1)}) == 4


@relied_on_by(GUARDS)
def test_pytensor_lets_a_pullback_s_error_through():
    """An error raised in `pullback` reaches the caller of `grad` as it is, and replacing the node removes it."""
    x = pt.dscalar()
    guarded = NoGradient(ZeroDivisionError, "no gradient")(x) * 2
    with pytest.raises(ZeroDivisionError, match="no gradient"):
        pt.grad(guarded, x)
    assert pt.grad(unguarded([guarded])[0], x).eval({x: 1.0}, mode=UNCOMPILED) == 2


@relied_on_by(GUARDS)
def test_pytensor_neither_folds_nor_compiles_a_node_without_value():
    """`do_constant_folding` keeps a node, and an error raised when a subclass is converted reaches the user."""
    node = NoValue(ZeroDivisionError, "no value")(pt.constant(1.5))
    assert isinstance(simplified(node).owner.op, NoValue)
    with pytest.raises(ZeroDivisionError, match="no value"):
        pytensor.function([], node, mode="NUMBA")()


@relied_on_by(GUARDS)
def test_pytensor_converts_a_random_variable_through_its_core():
    """Compiling a draw calls what `numba_core_rv_funcify` has registered for its Op."""

    class Never(Undrawable):
        name, signature, dtype = "never", "()->()", "float64"

        @classmethod
        def rng_fn(cls, *_):
            raise ZeroDivisionError("no draws")

    draw = Never()(0.0, rng=pt.random.shared_rng(seed=None), return_next_rng=True)[1]
    with pytest.raises(ZeroDivisionError, match="no draws"):
        pytensor.function([], draw, mode="NUMBA")


@pytest.mark.parametrize("mode", ["NUMBA", "FAST_RUN", "FAST_COMPILE"])
@relied_on_by(GIVEN)
def test_pytensor_first_shows_a_rewrite_the_graph_as_it_was_given(mode):
    """In each mode a rewrite at position −2 of `optdb` precedes any that could drop an input of the graph."""
    x, shared = pt.dscalar(), pytensor.shared(1.0)
    flags = [AnyGiven()(0 * x, shared), AnyGiven()(shared), AnyGiven()(pt.constant(1.0))]
    function = pytensor.function([x], flags, mode=Mode("py", get_mode(mode).provided_optimizer))
    assert function(2.0) == [1, 0, 0]


def exponential(x):
    builder = FormulaBuilder()
    result = builder.step(Operation.EXP, builder.parameter(0), builder.parameter(0))
    return fusible(builder.finished({(0, 0): result}, (1, 1), 1), x)


@pytest.mark.parametrize("rewrite", [simplified, compiling_rewrites])
@relied_on_by(FUSION, FUNCTIONS)
def test_pytensor_runs_the_fusion(rewrite):
    """A graph rewriter in `optdb["canonicalize"]` runs, and meets scalar sums as Elemwise and stacks as MakeVector."""
    a, b = pt.dscalars(2)
    ops = ops_of(*rewrite([exponential(a) + exponential(b), pt.stack([exponential(a), exponential(exponential(b))])]))
    assert not any(isinstance(op, ScalarFormula | pt.elemwise.Elemwise) for op in ops)
    assert sum(isinstance(op, KernelOp) for op in ops) == 1


@relied_on_by(FUSION)
def test_pytensor_s_indexing_is_read_as_positions():
    """`get_constant_idx` reads v[i] and v[i : i + 1], so that a stack of such entries becomes one indexing."""
    v = pt.dvector(shape=(3,))
    stack = pt.stack([v[2], v[0:1].reshape(())])
    gathered = simplified(FIRST_OF_SUM(stack, stack)).owner.inputs[0]
    assert not any(isinstance(op, pt.basic.MakeVector | pt.basic.Join) for op in ops_of(gathered))
    assert gathered.eval({v: [1.0, 2.0, 3.0]}, mode=UNCOMPILED).tolist() == [3, 1]


@pytest.mark.parametrize("rewrite", [simplified, compiling_rewrites])
@relied_on_by(LIKELIHOOD)
def test_pytensor_turns_a_sum_of_terms_into_the_total(rewrite):
    """`.sum()` is a `Sum` node when the rewrites of `register_canonicalize` run."""
    assert ops_of(*rewrite([TERMS(pt.dscalar(), X).sum()])) == [TOTAL]


@relied_on_by(LIKELIHOOD)
def test_pytensor_takes_the_total_from_its_gradient():
    """The rewrites of `register_specialize` run when compiling, after equal inputs have been merged."""
    mean = pt.dscalar()
    total = TOTAL(mean, X)
    kernels = [op for op in ops_of(*compiling_rewrites([total, pt.grad(total, mean)])) if isinstance(op, KernelOp)]
    assert kernels == [TOTAL.with_gradient]


def test_a_formula_of_one_column_still_broadcasts_when_its_constants_become_arguments():
    builder, x = FormulaBuilder(), pt.tensor(shape=(2,))
    column = builder.finished({(i, 0): builder.parameter(i) for i in range(2)}, (2, 1), 2)
    value, gradient = value_and_gradient((column(x) * MATRIX).sum(), x)(X)
    assert value == pytest.approx(X @ MATRIX.sum(axis=1))
    np.testing.assert_allclose(gradient, MATRIX.sum(axis=1))
