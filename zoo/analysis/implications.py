"""What an Economy implies, as tensors of a model's variables."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

import ops
from ops.runtime import Tensor
from zoo.bridge import Structural, meeting, variant_of
from zoo.common import NonStationaryError, check_known, whole_number
from zoo.dynamics import has_unit_root, loads_on_unit_root, stationary_part, unit_root_message
from zoo.solvers import linearise


class Implications:
    """The responses and moments of a model's Economy, as tensors for a `pm.Potential` or a `pm.Deterministic`.

    Parameters
    ----------
    model : pymc.Model, default None
        One of the zoo's models of an Economy. None takes the model in context.

    Notes
    -----
    They are the Economy's own, without measurement error, and before any `changes`. Each has a gradient. Where the
    Economy has no solution the likelihood is zero, and each is 1, so that your term is never NaN.

    Examples
    --------
    >>> with zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1959Q4", "1996Q4")) as model:
    ...     variance = zoo.Implications().variance("inflation")
    ...     _ = pm.Potential("calm", pm.logp(pm.LogNormal.dist(0, 0.5), variance))
    """

    def __init__(self, model: pm.Model | None = None) -> None:
        variant = variant_of(model)
        estimator = meeting(variant.estimator, Structural)
        assert estimator.economy is not None
        self._economy = economy = estimator.economy
        self._model = linearise(economy)
        fixed = {name: np.float64(value) for name, value in estimator.unknowns.fixed.items()}

        start = fixed | estimator.structural_start()
        policy_at_start = self._model.policy(np.array([start[name] for name in economy.parameters]), unit_roots=True)
        system_at_start = self._model.state_space(policy_at_start, economy.variables, measured=False)
        self._with_unit_root = np.array(economy.variables)[loads_on_unit_root(system_at_start)].tolist()

        tensors = fixed | variant.inputs
        parameters = pt.stack([tensors[name] for name in economy.parameters])
        self._policy = self._model.policy(parameters, unit_roots=has_unit_root(system_at_start))

    def _system(self, *variables: str) -> ops.StateSpace:
        check_known(variables, self._economy.variables, "variable", "variable")
        return self._model.state_space(self._policy, variables, measured=False)

    def _stationary_system(self, *variables: str) -> ops.StateSpace:
        system = self._system(*variables)
        with_unit_root = [name for name in dict.fromkeys(variables) if name in self._with_unit_root]
        if with_unit_root:
            raise NonStationaryError(f"{unit_root_message(with_unit_root)}, and so no moments. Use a growth rate.")
        return system if self._policy.unit_roots is None else stationary_part(system, self._policy.unit_roots)

    def response(self, variable: str, shock: str, horizon: int = 0) -> Tensor:
        """Give the response to a shock of one standard deviation.

        Parameters
        ----------
        variable, shock : str
            Their names.
        horizon : int, default 0
            The number of periods after the shock.

        Returns
        -------
        pytensor.tensor.TensorVariable
            A scalar.

        Examples
        --------
        >>> with zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1959Q4", "1996Q4")):
        ...     falls = zoo.Implications().response("inflation", "e_r", 4) < 0
        ...     _ = pm.Potential("sign", pm.math.switch(falls, 0, -np.inf))
        """
        check_known([shock], self._economy.shocks, "shock", "shock")
        A, B, C, D, _ = self._system(variable)
        column = self._economy.shocks.index(shock)
        if not whole_number(horizon, "horizon"):
            return _or_one(D[0, column])
        return _or_one(C[0] @ pt.linalg.matrix_power(A, horizon - 1) @ B[:, column])

    def covariance(self, variable: str, other: str, lag: int = 0) -> Tensor:
        """Give the unconditional covariance of a variable with another, `lag` periods earlier.

        Parameters
        ----------
        variable, other : str
            Their names, which may be the same.
        lag : int, default 0
            How much earlier `other` is dated.

        Returns
        -------
        pytensor.tensor.TensorVariable
            A scalar.

        Examples
        --------
        >>> model = zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1959Q4", "1996Q4"))
        >>> zoo.Implications(model).covariance("inflation", "inflation", 1).ndim
        0
        """
        A, B, C, D, _ = self._stationary_system(variable, other)
        P = ops.stationary_covariance(A, B)
        if not whole_number(lag, "lag"):
            return _or_one(C[0] @ P @ C[1] + D[0] @ D[1])
        return _or_one(C[0] @ pt.linalg.matrix_power(A, lag - 1) @ (A @ P @ C[1] + B @ D[1]))

    def variance(self, variable: str) -> Tensor:
        """Give the unconditional variance of a variable.

        Parameters
        ----------
        variable : str
            Its name.

        Returns
        -------
        pytensor.tensor.TensorVariable
            A scalar.

        Examples
        --------
        >>> with zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1959Q4", "1996Q4")):
        ...     _ = pm.Deterministic("sd_inflation", zoo.Implications().variance("inflation") ** 0.5)
        """
        return self.covariance(variable, variable)

    def steady_state(self, variable: str) -> Tensor:
        """Give the steady state of a variable, or its log if the Economy is `loglinear`.

        Parameters
        ----------
        variable : str
            Its name.

        Returns
        -------
        pytensor.tensor.TensorVariable
            A scalar.

        Examples
        --------
        >>> model = zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1959Q4", "1996Q4"))
        >>> zoo.Implications(model).steady_state("interest_rate").ndim
        0
        """
        return _or_one(self._stationary_system(variable).mean[0])


def _or_one(value: Tensor) -> Tensor:
    return pt.switch(pt.isnan(value), 1.0, value)
