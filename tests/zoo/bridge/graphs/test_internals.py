"""One test for each thing that zoo/bridge/graphs assumes about PyMC's internals, on toy models."""

from types import SimpleNamespace
from typing import ClassVar

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pymc.initial_point import make_initial_point_fn
from pymc.logprob.basic import transformed_conditional_logp
from pymc.logprob.rewriting import construct_ir_fgraph
from pymc.logprob.transforms import Transform
from pymc.logprob.utils import replace_rvs_by_values
from pymc.pytensorf import collect_default_updates, join_nonshared_inputs, rewrite_pregrad
from pymc.sampling import mcmc
from pymc.step_methods import STEP_METHODS
from scipy import stats

import zoo
from ops.runtime import UNCOMPILED, KernelOp, simplified
from ops.runtime.fusion import ScalarFormula
from tests.ops.runtime.assumptions import TERMS, TOTAL, compiling_rewrites, ops_of, relied_on_by
from tests.seeds import seed
from zoo.bridge.graphs import (
    ClaimedStep,
    SeriesRV,
    VectorStep,
    Whitened,
    claim,
    observed_value,
    register_matrix,
    register_parameter,
    register_rotated_matrix,
    scalar_formula,
)
from zoo.bridge.graphs.claims import without_density
from zoo.bridge.graphs.flat import BAD_PARAMETERS_AS_MINUS_INFINITY

CLAIMS, COORDINATES, FLAT, MATRICES, NATURAL, PARAMETERS, TRANSFORMS, VARIABLES, VECTOR_STEP = (
    f"zoo/bridge/graphs/{name}.py"
    for name in (
        *("claims", "coordinates", "flat", "matrix_transforms"),
        *("natural", "parameter_variables", "transforms", "variables", "vector_step"),
    )
)
DATA = np.array([[1.0], [2.0], [4.0]])
QUIET = {"cores": 1, "quiet": True, "compute_convergence_checks": False}


@pytest.fixture(autouse=True)
def nothing_compiled_or_left_registered():
    """What is assumed here does not depend on the back end, and Python's needs no compiling."""
    registered = list(STEP_METHODS)
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield
    STEP_METHODS[:] = registered


def value_of(graph, inputs=None):
    return graph.eval(inputs, mode=UNCOMPILED)


def squares(values, y):
    return -((y[:, 0] - values["mean"]) ** 2)


def noisy(values, noise):
    return values["mean"] + noise.normal(size=DATA.shape)


def series(mean, log_densities=squares, simulate=noisy):
    source = SimpleNamespace(scored=DATA, simulate=simulate, log_likelihood=lambda *x, pointwise: log_densities(*x))
    return SeriesRV(source, {"mean": mean}).given({"mean": mean})


def gamma_parameter(name):
    return register_parameter(name, zoo.Gamma(2.0, 1.0), 1.75, (0.0, np.inf))


class Counter(VectorStep):
    """Adds its place in the vector, counted from 1, to each entry."""

    name = "counter"
    stats_dtypes_shapes: ClassVar = {"length": (np.float64, [])}

    def __init__(self, vars=None, *, model=None, rng=None, **_):
        super().__init__(pm.modelcontext(model), rng)
        self.events = []

    def setup_chain(self, rng, tune, draws):
        super().setup_chain(rng, tune, draws)
        self.events.append((tune, draws))

    def advance(self, x):
        self.events.append((self.tune, self.rng.random()))
        return x + 1 + np.arange(len(x)), {"length": len(x)}


class Claimed(ClaimedStep):
    name = "claimed"
    stats_dtypes_shapes: ClassVar = {"variables": (np.float64, [])}

    def __init__(self, vars=None, *, model=None, rng=None, **_):
        super().__init__(pm.modelcontext(model), rng)

    def step(self, point):
        return {name: value + 1 for name, value in point.items()}, [{"variables": len(self.vars)}]


def toy_model():
    with pm.Model() as model:
        pm.Normal("b")
        pm.Normal("a", shape=2)
    return model


@relied_on_by(VARIABLES, PARAMETERS)
def test_pymc_dispatches_logprob_on_a_symbolic_variable():
    """`_logprob` gets (op, values, *inputs), and the op's own graph is not inlined before that."""
    assert value_of(pm.logp(series(pt.constant(1.5)), DATA)).tolist() == [-0.25, -0.25, -6.25]


@relied_on_by(VARIABLES)
def test_pymc_accepts_a_density_for_each_row():
    """An observed variable's logp may have a term a row, though its signature makes the whole matrix one draw."""
    with pm.Model() as model:
        model.register_rv(series(pm.Flat("mean")), "y", observed=DATA)
    (terms,) = model.logp(vars=model.observed_RVs, sum=False)
    assert value_of(terms, {model.value_vars[0]: 2.0}).tolist() == [-1, 0, -4]


@relied_on_by(VARIABLES)
def test_pymc_advances_a_symbolic_variable_s_generator():
    """`extended_signature` picks the draw as the default output, and `update` names the next generator."""
    draw = series(pt.constant(100.0, dtype="float64"))
    assert list(collect_default_updates([draw]).values()) == [draw.owner.outputs[0]]
    first, second = pm.draw(draw, 2, random_seed=seed())
    assert first.shape == DATA.shape
    assert (first != second).all()
    assert (abs(first - 100) < 10).all()


@relied_on_by(VARIABLES, PARAMETERS)
def test_pymc_keeps_apart_variables_whose_inner_graphs_are_equal():
    """Our `__eq__` decides whether two symbolic variables are one, so that each keeps its own density."""
    mean = pt.constant(1.5)
    first, second = series(mean), series(mean, lambda values, y: y[:, 0])
    assert first.owner.op != second.owner.op
    assert first.owner.op == first.owner.op.clone()
    assert value_of(pm.logp(first, DATA) + pm.logp(second, DATA)).tolist() == [0.75, 1.75, -2.25]


@pytest.mark.parametrize(
    "change", [pm.Model.copy, lambda x: pm.do(x, {"mean": 1.0}), lambda x: pm.observe(x, {"mean": 1.0})]
)
@relied_on_by(VARIABLES, PARAMETERS, FLAT, "zoo/bridge/variants.py")
def test_pymc_s_copies_keep_what_an_op_carries_but_not_what_a_model_does(change):
    """A copied model has our Ops, with their attributes and inputs in order, and none of its original's extras."""
    with pm.Model() as model:
        gamma_parameter("p")
        model.register_rv(series(pm.Normal("mean")), "y", observed=DATA)
    vars(model)["_zoo_flat"] = "kept"
    copy = change(model)
    node = copy["y"].owner
    assert node.op.source is model["y"].owner.op.source
    assert node.op.parameters_in(node.inputs) == {"mean": copy["mean"]}
    assert type(copy["p"].owner.op) is type(model["p"].owner.op)
    assert "_zoo_flat" not in vars(copy)


@relied_on_by(VARIABLES, "ops/runtime/given.py")
def test_pymc_passes_parameters_as_arguments_to_the_posterior_predictive_alone():
    """The prior predictive draws the parameters inside its function, and the two never share a compiled function."""
    with pm.Model() as model:
        flagged = series(pm.Normal("mean"), simulate=lambda x, noise: 0 * noisy(x, noise) + noise.posterior)
        model.register_rv(flagged, "y", observed=DATA)
        before = pm.sample_prior_predictive(2)
        posterior = pm.sample_posterior_predictive(before["prior"].to_dataset(), progressbar=False)
        after = pm.sample_prior_predictive(2)
    draws = before["prior_predictive/y"], posterior["posterior_predictive/y"], after["prior_predictive/y"]
    assert [np.unique(x).tolist() for x in draws] == [[0], [1], [0]]


@relied_on_by(NATURAL)
def test_pymc_gives_chosen_terms_on_the_natural_scale():
    """With None for each transform, the logp of some variables comes in their order, with values for their parents."""
    with pm.Model():
        scale = pm.HalfNormal("scale")
        first, second = pm.Exponential("first", scale=scale), pm.Normal("second", sigma=scale)
    symbols = {x: x.type() for x in (scale, first, second)}
    options = {"rvs_to_values": symbols, "rvs_to_transforms": dict.fromkeys(symbols)}
    terms = transformed_conditional_logp([second, first], **options) + replace_rvs_by_values([scale * first], **options)
    found = value_of(pt.stack(terms), dict(zip(symbols.values(), [2.0, 3.0, 4.0], strict=True)))
    assert found == pytest.approx([stats.norm(0, 2).logpdf(4), stats.expon(0, 2).logpdf(3), 6])


@relied_on_by(NATURAL, FLAT)
def test_pymc_keeps_observations_as_the_variable_s_value():
    """`rvs_to_values` has a constant or a graph of `data_vars` for an observed variable, after `pm.observe` too."""
    with pm.Model() as model:
        pm.Normal("free")
        pm.Normal("plain", observed=1.0)
        pm.Normal("shared", observed=pm.Data("data", 0.0))
        pm.set_data({"data": 2.0})
    assert model.data_vars == [model["data"]]
    model = pm.observe(model, {"free": 3.0})
    assert {x.name: observed_value(model, x) for x in model.observed_RVs} == {"plain": 1, "shared": 2, "free": 3}


@relied_on_by(VARIABLES, PARAMETERS)
def test_pymc_starts_at_the_support_point():
    """`_support_point` gets (op, variable, *inputs), and gives the initial point of a variable with no `initval`."""
    with pm.Model(coords={"row": range(3), "column": [0]}) as model:
        gamma_parameter("p")
        draw, density = (lambda _, noise: noise.normal(size=DATA.shape)), (lambda _, x: x.sum())
        register_matrix("m", DATA, Whitened(DATA, np.eye(3)), ["row", "column"], draw, density)
        register_rotated_matrix("r", 2 * DATA, ["row", "column"])
    point = make_initial_point_fn(model=model, return_transformed=True)(seed())
    assert point["p_scaled__"] == pytest.approx(2 * np.log(1.75))
    assert (point["m_whitened__"] == 0).all()
    assert (point["r"] == 2 * DATA).all()
    assert set(model.rvs_to_initial_values.values()) == {None}


@relied_on_by(PARAMETERS)
def test_pymc_prints_a_variable_by_its_print_name():
    """A model is printed with each op's `_print_name` and `dist_params`."""
    with pm.Model() as model:
        gamma_parameter("p")
    assert "Gamma(2, 1)" in model.str_repr()


@relied_on_by(TRANSFORMS, MATRICES, COORDINATES)
def test_pymc_gives_a_transform_the_variable_s_inputs():
    """`backward` and `log_jac_det` get the unconstrained value and then the inputs, and the latter joins the logp."""

    class Stretched(Transform):
        name, ndim_supp = "stretched", 0

        def forward(self, value, *inputs):
            return value / inputs[-1]

        def backward(self, value, *inputs):
            return value * inputs[-1]

        def log_jac_det(self, value, *inputs):
            return pt.log(inputs[-1]) + value

    with pm.Model() as model:
        x = model.register_rv(pm.Normal.dist(0.0, np.float64(3)), "x", default_transform=Stretched())
    value = model.rvs_to_values[x]
    assert (value.name, type(model.rvs_to_transforms[x])) == ("x_stretched__", Stretched)
    assert value_of(model.replace_rvs_by_values([x])[0], {value: 2.0}) == 6
    assert value_of(model.logp(), {value: 2.0}) == pytest.approx(stats.norm(0, 3).logpdf(6) + np.log(3) + 2)


@relied_on_by(MATRICES)
def test_pymc_adds_a_matrix_s_jacobian_once():
    """A transform with `ndim_supp = 2` has one Jacobian term, which is not repeated for each entry."""
    with pm.Model(coords={"row": range(3), "column": [0]}) as model:
        draw, density = (lambda _, noise: noise.normal(size=DATA.shape)), (lambda _, x: x.sum())
        register_matrix("m", DATA, Whitened(DATA, 2 * np.eye(3)), ["row", "column"], draw, density)
    assert value_of(model.logp(), {model.value_vars[0]: np.ones((3, 1))}) == pytest.approx(13 + 3 * np.log(2))


@relied_on_by(FLAT, VECTOR_STEP)
def test_pymc_joins_the_variables_in_the_model_s_order():
    """`join_nonshared_inputs(point, outputs, inputs)` gives the outputs and one vector, in the order of `inputs`."""
    model = toy_model()
    assert [x.name for x in model.value_vars] == [x.name for x in model.free_RVs] == ["b", "a"]
    outputs, vector = join_nonshared_inputs({"a": np.zeros(2), "b": np.zeros(())}, model.value_vars, model.value_vars)
    assert [value_of(x, {vector: [1.0, 2.0, 3.0]}).tolist() for x in outputs] == [1, [2, 3]]


@relied_on_by(FLAT, COORDINATES)
def test_pymc_s_rewrite_of_parameter_checks_has_its_name():
    """The rewrite named local_check_parameter_to_ninf_switch turns a failed check into a logp of −inf."""
    sigma = pt.dscalar()
    logp = simplified(pm.logp(pm.Normal.dist(0, sigma), 0.0), BAD_PARAMETERS_AS_MINUS_INFINITY)
    with np.errstate(invalid="ignore"):
        assert value_of(logp, {sigma: -1.0}) == -np.inf


@relied_on_by("ops/runtime/fusion.py", "ops/runtime/likelihood_ops.py")
def test_pymc_s_logp_meets_the_fusion_and_the_total():
    """Before it differentiates, PyMC canonicalizes a logp in which the observed terms are summed directly."""
    with pm.Model() as model:
        first, _, _ = (gamma_parameter(name) for name in "abc")
        model.register_rv(series(first, lambda values, y: TERMS(values["mean"], y[:, 0])), "y", observed=DATA)
    logp = rewrite_pregrad(model.logp())
    assert [str(op) for op in ops_of(logp) if isinstance(op, KernelOp | ScalarFormula)] == ["run_formula", "total"]
    ops = ops_of(*compiling_rewrites([logp, *pt.grad(logp, model.value_vars)]))
    kernels = [str(op) for op in ops if isinstance(op, KernelOp)]
    assert kernels == ["run_formula", str(TOTAL.with_gradient), "formula_pullback"]


@relied_on_by("zoo/bridge/graphs/formulas.py")
def test_pymc_marks_the_graph_from_which_it_derives_a_logp():
    """That graph has `ValuedRV` nodes, by which the fusion knows to wait, even where it is among PyMC's rewrites."""
    with pm.Model() as model:
        first = gamma_parameter("a")
        register_parameter("b", zoo.Gamma(2.0, 1.0), 3.0, (scalar_formula(lambda a: a / 2, first), np.inf))
    graph = construct_ir_fgraph(model.rvs_to_values)
    assert any(isinstance(op, ScalarFormula) for op in ops_of(*simplified(graph.outputs)))


@relied_on_by(CLAIMS)
def test_pymc_picks_the_most_competent_registered_step():
    """`pm.sample` asks each of `STEP_METHODS` for its `competence(variable, has_grad)`, and runs the best's `step`."""
    model = toy_model()
    claim(model.free_RVs, Claimed)
    idata = pm.sample(2, tune=1, chains=1, model=model, **QUIET)
    assert idata["posterior/b"].values.tolist() == [[2, 3]]
    assert (idata["sample_stats/variables"] == 2).all(), "one step was not given all the variables"
    assert Claimed not in mcmc.assign_step_methods(toy_model(), methods=STEP_METHODS)[1]


@relied_on_by(CLAIMS)
def test_pymc_takes_not_implemented_for_no_gradient():
    """In choosing steps PyMC builds the logp without running it, and survives a NotImplementedError from `grad`."""
    with toy_model() as model:
        pm.Potential("term", without_density(model["a"], "A reason"))
    claim(model.free_RVs, Claimed)
    assert list(mcmc.assign_step_methods(model, methods=STEP_METHODS)[1]) == [Claimed]


@relied_on_by(VECTOR_STEP)
def test_pymc_hands_astep_one_vector():
    """`ArrayStepShared` gives `astep` the variables raveled in order, and records the vector and statistics back."""
    with toy_model():
        idata = pm.sample(1, tune=0, chains=1, step=Counter(), **QUIET)
    assert (idata["posterior/b"].item(), idata["posterior/a"].values.ravel().tolist()) == (1, [2, 3])
    assert idata["sample_stats/length"].item() == 3


@relied_on_by(VECTOR_STEP, CLAIMS, "zoo/samplers")
def test_pymc_sets_up_each_chain():
    """Each chain begins with `setup_chain(rng, tune, draws)`, which seeds `rng`, and `tune` is off after tuning."""
    with toy_model():
        steps = [Counter(), Counter()]
        for step in steps:
            pm.sample(2, tune=2, chains=2, step=step, random_seed=seed(), **QUIET)
    events = steps[0].events
    assert [x[0] for x in events] == [2, True, True, False, False] * 2
    assert events[0] == events[5] == (2, 2)
    assert events[1] != events[6]
    assert events == steps[1].events


@relied_on_by("zoo/samplers/automatic/step_chains.py")
def test_pymc_calls_back_at_each_draw():
    """`callback` gets a `draw` with its chain, place, point and statistics, tuning included."""
    seen = []
    with toy_model():
        pm.sample(2, tune=1, chains=2, step=Counter(), callback=lambda draw, **_: seen.append(draw), **QUIET)
    assert [(x.chain, x.draw_idx, x.tuning) for x in seen] == [(i, k, not k) for i in range(2) for k in range(3)]
    assert (set(seen[0].point), seen[0].stats[0]["length"]) == ({"a", "b"}, 3)
