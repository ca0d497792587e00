"""The samplers of the DSGE literature as PyMC step methods. Both move on the unconstrained scale."""

import math
from abc import abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pymc as pm
from scipy import linalg

from zoo.bridge import model_or_context
from zoo.bridge.graphs import FlatPosterior, VectorStep
from zoo.common import Array, ModelError
from zoo.diagnostics import Mode, is_positive_definite, locate_mode, peak_of
from zoo.samplers.acceptance import accepts
from zoo.samplers.student_t import StudentT

# A chain that has tuning steps starts from the normal approximation at the mode, made this much wider.
_OVERDISPERSION = 1.5
_START_TRIES = 100
_RANDOM_WALK_ACCEPTANCE = 0.25
# The search for a block's mode ends after so many Newton steps, or when the squared Newton decrement is this small.
_MOST_NEWTON_STEPS = 8
_NEWTON_TOLERANCE = 0.02
_DIFFERENCE_STEP = 1e-5


class _State(NamedTuple):
    """A point, its log density, and the share of proposals that the move to it accepted."""

    x: Array
    log_density: float
    accepted: float


class _FromTheMode(VectorStep):
    """Updates all the model's variables. A chain that has tuning steps starts near the mode."""

    stats_dtypes_shapes: ClassVar[dict[str, Any]] = {"accepted": (np.float64, []), "lp": (np.float64, [])}

    def __init__(self, vars: Any, mode: Mode | None, model: pm.Model | None, rng: Any) -> None:
        self.flat = FlatPosterior(model_or_context(model))
        if isinstance(vars, Mode):
            raise ModelError("Pass the mode by name, as `mode=`.")
        if vars is not None and len(vars) != len(self.flat.names):
            raise ModelError(f"{type(self).__name__} updates all of a model's variables at once. Leave out `vars`.")
        super().__init__(self.flat.model, rng)

        if mode is None:
            mode = locate_mode(self.flat.model, starts=4, random_seed=0, progressbar=True)
        if list(mode.params) != self.flat.names:
            raise ModelError("This mode belongs to another model. Call zoo.find_mode on the one being sampled.")
        peak = peak_of(mode)
        if peak.flaw:
            raise ModelError(f"The proposal needs the Hessian at the mode, but {peak.flaw}. Use NUTS, the default.")
        self.centre = peak.x
        self.precision = peak.precision
        self.spread = linalg.cholesky(np.linalg.inv(self.precision), lower=True)
        self.tune = False
        self.iteration = 0
        self._latest = _State(np.empty(0), -math.inf, accepted=0.0)

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        super().setup_chain(rng, tune, draws)
        self.tune = tune > 0
        self.iteration = 0

    def log_density(self, x: Array) -> float:
        return self.flat.log_density(x)

    def advance(self, x: Array) -> tuple[Array, dict[str, Any]]:
        if self.tune and self.iteration == 0:
            x = self._near_the_mode()
        value = self._latest.log_density if np.array_equal(x, self._latest.x) else self.log_density(x)
        self.iteration += 1
        self._latest = self.move(x, value)
        return self._latest.x, {"accepted": self._latest.accepted, "lp": self._latest.log_density}

    @abstractmethod
    def move(self, x: Array, value: float) -> _State:
        """The next state after x, whose log density is `value`."""

    def accepts(self, log_ratio: float) -> bool:
        return accepts(log_ratio, self.rng)

    def _near_the_mode(self) -> Array:
        for _ in range(_START_TRIES):
            start = self.centre + _OVERDISPERSION * self.spread @ self.rng.normal(size=len(self.centre))
            if self.log_density(start) > -math.inf:
                return start
        return self.centre


class RandomWalkMetropolis(_FromTheMode):
    """Random-walk Metropolis around the posterior mode, as in Dynare. Pass it to `pm.sample` as `step=`.

    Parameters
    ----------
    vars : list, default None
        Leave this out. The step updates all of the model's variables at once.
    mode : Mode, default None
        The result of `zoo.find_mode`, which is called if this is left out.
    scale : float, default None
        The size of the steps. If it is left out, it starts at 2.38/√d for d parameters, and tuning adapts it to accept
        a quarter of the proposals.
    model : pymc.Model, default None
        The model to sample. By default, the model in context.
    rng : int or numpy.random.Generator, default None
        The source of random numbers. `pm.sample` sets it for each chain.
    **_
        Further options that PyMC passes to step methods. They are ignored.

    Raises
    ------
    ModelError
        If the mode belongs to another model, or its Hessian cannot serve for a proposal.

    Notes
    -----
    Let x be the parameters on the unconstrained scale, p their posterior density, and H the Hessian of log p at the
    mode. The proposal is

        x* ~ N(x, scale²·(−H)⁻¹)

    and it is accepted with probability min(1, p(x*)/p(x)). A chain that has tuning steps starts near the mode.

    Examples
    --------
    >>> model = zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1959Q4", "1996Q4"))
    >>> with model:  # doctest: +SKIP
    ...     idata = pm.sample(20_000, step=zoo.RandomWalkMetropolis())
    """

    name = "random_walk_metropolis"

    def __init__(
        self,
        vars: Any = None,
        *,
        mode: Mode | None = None,
        scale: float | None = None,
        model: pm.Model | None = None,
        rng: Any = None,
        **_: Any,
    ) -> None:
        if scale is not None and not 0 < scale < math.inf:
            raise ModelError(f"`scale` must be a positive number, not {scale!r}.")
        super().__init__(vars, mode, model, rng)
        self.adapts = scale is None
        self.scale = self.first_scale = scale or 2.38 / math.sqrt(len(self.centre))

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        super().setup_chain(rng, tune, draws)
        self.scale = self.first_scale

    def move(self, x: Array, value: float) -> _State:
        proposal = x + self.scale * self.spread @ self.rng.normal(size=len(x))
        proposed = self.log_density(proposal)
        if self.accepts(proposed - value):
            state = _State(proposal, proposed, accepted=1.0)
        else:
            state = _State(x, value, accepted=0.0)
        if self.tune and self.adapts:
            self.scale *= math.exp((state.accepted - _RANDOM_WALK_ACCEPTANCE) / (10 + self.iteration) ** 0.7)
        return state


class TailoredBlockMetropolis(_FromTheMode):
    """The tailored randomised-block Metropolis sampler. Pass it to `pm.sample` as `step=`.

    Each sweep shuffles the parameters, cuts them into blocks, and updates one block after another.

    Parameters
    ----------
    vars : list, default None
        Leave this out. The step updates all of the model's variables at once.
    mode : Mode, default None
        The result of `zoo.find_mode`, which is called if this is left out.
    new_block : float, default 0.15
        The probability that a parameter starts a new block.
    df : float, default 10
        The degrees of freedom of the proposals.
    model : pymc.Model, default None
        The model to sample. By default, the model in context.
    rng : int or numpy.random.Generator, default None
        The source of random numbers. `pm.sample` sets it for each chain.
    **_
        Further options that PyMC passes to step methods. They are ignored.

    Raises
    ------
    ModelError
        If the mode belongs to another model, or its Hessian cannot serve for a proposal.

    Notes
    -----
    Let x be a block on the unconstrained scale, and p its posterior density given the other blocks. The proposal x*
    comes from a Student-t density q at the mode of p, scaled by the curvature there. It is accepted with probability

        min(1, p(x*)·q(x) / (p(x)·q(x*)))

    A chain that has tuning steps starts near the mode.

    References
    ----------
    Chib and Ramamurthy (2010).

    Examples
    --------
    >>> model = zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1959Q4", "1996Q4"))
    >>> with model:  # doctest: +SKIP
    ...     idata = pm.sample(step=zoo.TailoredBlockMetropolis())
    """

    name = "tailored_block_metropolis"

    def __init__(
        self,
        vars: Any = None,
        *,
        mode: Mode | None = None,
        new_block: float = 0.15,
        df: float = 10,
        model: pm.Model | None = None,
        rng: Any = None,
        **_: Any,
    ) -> None:
        if not (0 <= new_block <= 1 and 0 < df < math.inf):
            raise ModelError(f"`new_block` must be a probability and `df` positive, not {new_block} and {df}.")
        super().__init__(vars, mode, model, rng)
        self.new_block = new_block
        self.df = df

    def log_density(self, x: Array) -> float:
        # The function with the gradient is needed anyway, so no second one is built.
        value, _ = self.flat.with_gradient(x)
        return value

    def move(self, x: Array, value: float) -> _State:
        cuts = 1 + np.flatnonzero(self.rng.random(len(x) - 1) < self.new_block)
        blocks = np.split(self.rng.permutation(len(x)), cuts)
        student = StudentT(self.df)
        accepted = 0
        for block in blocks:
            centre, precision_root = self._tailor(x, block)
            standardised_old = (x[block] - centre) @ precision_root
            standardised_new = student.draw(len(block), self.rng)
            proposal = x.copy()
            proposal[block] = centre + np.linalg.solve(precision_root.T, standardised_new)
            proposed = self.log_density(proposal)
            log_ratio = proposed - value + student.log_kernel(standardised_old) - student.log_kernel(standardised_new)
            if self.accepts(log_ratio):
                x = proposal
                value = proposed
                accepted += 1
        return _State(x, value, accepted / len(blocks))

    def _tailor(self, x: Array, block: Any) -> tuple[Array, Array]:
        """The block's conditional mode, and the Cholesky factor of the precision there.

        The search never looks at the block's current value, which is what makes the acceptance ratio right.
        """
        # It starts from the block's conditional mean under the normal approximation at the posterior's mode.
        precision = self.precision[np.ix_(block, block)]
        point = x.copy()
        point[block] = self.centre[block]
        point[block] -= np.linalg.solve(precision, self.precision[block] @ (point - self.centre))

        value, gradient = self.flat.with_gradient(point)
        damping = 1.0
        for _ in range(_MOST_NEWTON_STEPS):
            step = np.linalg.solve(precision, gradient[block])
            if not step @ gradient[block] > _NEWTON_TOLERANCE:
                break
            trial = point.copy()
            trial[block] += damping * step
            trial_value, trial_gradient = self.flat.with_gradient(trial)
            if trial_value > value:
                point = trial
                value = trial_value
                gradient = trial_gradient
            else:
                damping /= 3

        local = self._block_precision(point, gradient, block)
        if is_positive_definite(local):
            precision = local
        return point[block], np.linalg.cholesky(precision)

    def _block_precision(self, point: Array, gradient: Array, block: Any) -> Array:
        """Minus the block's Hessian, by forward differences of the gradient."""
        rows = []
        for step in _DIFFERENCE_STEP * np.eye(len(point))[block]:
            _, shifted = self.flat.with_gradient(point + step)
            rows.append((gradient - shifted)[block] / _DIFFERENCE_STEP)
        precision = np.array(rows)
        return (precision + precision.T) / 2
