"""The samplers of the DSGE literature as PyMC step methods. Both move on the unconstrained scale."""

import math
from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
import pymc as pm
from scipy import linalg

from zoo.bridge import model_or_context
from zoo.bridge.graphs import FlatPosterior, VectorStep
from zoo.common import Array, ModelError
from zoo.diagnostics import Mode, locate_mode, peak_of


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
        mode = mode or locate_mode(self.flat.model, 4, 0, True)
        if list(mode.params) != self.flat.names:
            raise ModelError("This mode belongs to another model. Call zoo.find_mode on the one being sampled.")
        self.centre, _, self.precision, flaw = peak_of(mode)
        if flaw:
            raise ModelError(f"The proposal needs the Hessian at the mode, but {flaw}. Use NUTS, the default.")
        self.spread = linalg.cholesky(np.linalg.inv(self.precision), lower=True)
        self.tune, self.iteration = False, 0
        self.latest = (np.empty(0), -math.inf)

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        super().setup_chain(rng, tune, draws)
        self.tune, self.iteration = tune > 0, 0

    def log_density(self, x: Array) -> float:
        return self.flat.log_density(x)

    def advance(self, x: Array) -> tuple[Array, dict[str, Any]]:
        if self.tune and self.iteration == 0:
            tries = (self.centre + 1.5 * self.spread @ self.rng.normal(size=len(x)) for _ in range(100))
            x = next((point for point in tries if self.log_density(point) > -math.inf), self.centre)
        value = self.latest[1] if np.array_equal(x, self.latest[0]) else self.log_density(x)
        self.iteration += 1
        x, value, accepted = self.move(x, value)
        self.latest = (x, value)
        return x, {"accepted": accepted, "lp": value}

    @abstractmethod
    def move(self, x: Array, value: float) -> tuple[Array, float, float]:
        """The next point, its log density, and the share of proposals accepted."""

    def accepts(self, log_ratio: float) -> bool:
        return bool(-self.rng.exponential() < log_ratio)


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

    def move(self, x: Array, value: float) -> tuple[Array, float, float]:
        proposal = x + self.scale * self.spread @ self.rng.normal(size=len(x))
        proposed = self.log_density(proposal)
        accepted = self.accepts(proposed - value)
        if self.tune and self.adapts:
            self.scale *= math.exp((accepted - 0.25) / (10 + self.iteration) ** 0.7)
        return (proposal, proposed, 1.0) if accepted else (x, value, 0.0)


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
        self.new_block, self.df = new_block, df

    def log_density(self, x: Array) -> float:
        return self.flat.with_gradient(x)[0]

    def move(self, x: Array, value: float) -> tuple[Array, float, float]:
        cuts = 1 + np.flatnonzero(self.rng.random(len(x) - 1) < self.new_block)
        blocks, accepted = np.split(self.rng.permutation(len(x)), cuts), 0
        for block in blocks:
            centre, root = self._tailor(x, block)
            noise = self.rng.normal(size=len(block)) / math.sqrt(self.rng.chisquare(self.df) / self.df)
            proposal = x.copy()
            proposal[block] = centre + np.linalg.solve(root.T, noise)
            proposed = self.log_density(proposal)
            distances = np.array([noise @ noise, np.sum(((x[block] - centre) @ root) ** 2)])
            new, old = -(self.df + len(block)) / 2 * np.log1p(distances / self.df)
            if self.accepts(proposed - value + old - new):
                x, value, accepted = proposal, proposed, accepted + 1
        return x, value, accepted / len(blocks)

    def _tailor(self, x: Array, block: Any) -> tuple[Array, Array]:
        """The block's conditional mode, and the Cholesky factor of the precision there.

        The search never looks at the block's current value, which is what makes the acceptance ratio right.
        """
        point, precision = x.copy(), self.precision[np.ix_(block, block)]
        point[block] = self.centre[block]
        point[block] -= np.linalg.solve(precision, self.precision[block] @ (point - self.centre))
        value, gradient = self.flat.with_gradient(point)
        length = 1.0
        for _ in range(8):
            step = np.linalg.solve(precision, gradient[block])
            if not step @ gradient[block] > 0.02:
                break
            trial = point.copy()
            trial[block] += length * step
            trial_value, trial_gradient = self.flat.with_gradient(trial)
            if trial_value > value:
                point, value, gradient = trial, trial_value, trial_gradient
            else:
                length /= 3
        nudged = (self.flat.with_gradient(point + step)[1] for step in 1e-5 * np.eye(len(x))[block])
        local = np.array([(gradient - other)[block] / 1e-5 for other in nudged])
        local = (local + local.T) / 2
        usable = np.isfinite(local).all() and np.linalg.eigvalsh(local)[0] > 0
        return point[block], np.linalg.cholesky(local if usable else precision)
