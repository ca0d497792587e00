"""The linear Gaussian state-space system that the likelihoods take, and its simulation."""

from typing import NamedTuple

from ops.runtime import KernelOp, Matrix, Tensor, add, add_dot, array_module, copy, dot, kernel, zeros


class StateSpace(NamedTuple):
    """A linear Gaussian state-space system, as a named tuple of arrays or PyTensor variables.

    With the state s, the series y and independent standard normal shocks e,

        s(t) = A·s(t−1) + B·e(t)
        y(t) = mean + C·s(t−1) + D·e(t)

    y loads on the previous state, so s need only hold the variables that a model lags. `from_standard_form` takes the
    textbook form.

    Parameters
    ----------
    A : array or tensor, shape (states, states)
        The effect of the previous state on the state.
    B : array or tensor, shape (states, shocks)
        The effect of the shocks on the state.
    C : array or tensor, shape (series, states)
        The effect of the previous state on the series.
    D : array or tensor, shape (series, shocks)
        The effect of the shocks on the series.
    mean : array or tensor, shape (series,)
        The mean of the series.

    Examples
    --------
    The moving average y(t) = 2 + e(t) + 0.4·e(t−1), whose state is the last shock:

    >>> system = ops.StateSpace(np.zeros((1, 1)), np.eye(1), np.array([[0.4]]), np.eye(1), np.array([2.0]))
    >>> ops.simulate(system, np.zeros(1), np.array([[1.0], [0.0], [0.0]]))[0].ravel()
    array([3. , 2.4, 2. ])
    """

    A: Tensor  # (states, states)
    B: Tensor  # (states, shocks)
    C: Tensor  # (series, states)
    D: Tensor  # (series, shocks)
    mean: Tensor  # (series,)

    @classmethod
    def from_standard_form(
        cls, transition: Tensor, impact: Tensor, design: Tensor, mean: Tensor = None
    ) -> "StateSpace":
        """Build a system from the textbook form, in which the series load on the current state.

        With the state s, the series y and independent standard normal shocks e, that form is

            s(t) = transition·s(t−1) + impact·e(t)
            y(t) = mean + design·s(t)

        Parameters
        ----------
        transition : array or tensor, shape (states, states)
            The effect of the previous state on the state.
        impact : array or tensor, shape (states, shocks)
            The effect of the shocks on the state.
        design : array or tensor, shape (series, states)
            The effect of the state on the series.
        mean : array or tensor, shape (series,), default None
            The mean of the series. By default, zero.

        Returns
        -------
        StateSpace
            The same system, with C = design·transition and D = design·impact.

        Examples
        --------
        >>> system = ops.StateSpace.from_standard_form(np.array([[0.5]]), np.eye(1), np.array([[4.0]]))
        >>> system.C, system.D
        (array([[2.]]), array([[4.]]))
        """
        xp = array_module(transition, impact, design)
        if mean is None:
            mean = xp.zeros_like(design[:, 0])
        return cls(transition, impact, xp.dot(design, transition), xp.dot(design, impact), mean)

    def with_measurement_error(self, factor: Tensor) -> "StateSpace":
        """Add factor·u(t) to the series, where u(t) holds further independent standard normal shocks.

        Parameters
        ----------
        factor : array or tensor, shape (series, errors)
            The errors' covariance is factor·factor′, so a diagonal factor holds their standard deviations.

        Returns
        -------
        StateSpace
            A new system, whose last shocks are the errors. They do not move the state.

        Examples
        --------
        >>> system = ops.StateSpace.from_standard_form(np.array([[0.5]]), np.eye(1), np.eye(1))  # an AR(1)
        >>> system.with_measurement_error(0.1 * np.eye(1)).D
        array([[1. , 0.1]])
        """
        xp = array_module(*self, factor)
        no_effect = xp.zeros((self.B.shape[0], factor.shape[1]))
        return self._replace(B=xp.concatenate([self.B, no_effect], axis=1), D=xp.concatenate([self.D, factor], axis=1))


def simulate(system: StateSpace, start: Tensor, shocks: Tensor) -> tuple[Tensor, Tensor]:
    """Run a state-space system forward from a given state, under given shocks. It has no gradient.

    Parameters
    ----------
    system : StateSpace
        The system.
    start : array or tensor, shape (states,)
        The state before the first period.
    shocks : array or tensor, shape (periods, shocks)
        The shocks of each period.

    Returns
    -------
    series : array or tensor, shape (periods, series)
        The series, with their mean.
    states : array or tensor, shape (periods, states)
        The state at the end of each period.

    Examples
    --------
    >>> system = ops.StateSpace.from_standard_form(np.array([[0.5]]), np.eye(1), np.eye(1))  # an AR(1)
    >>> series, states = ops.simulate(system, np.zeros(1), np.array([[1.0], [0.0], [0.0]]))
    >>> series.ravel()
    array([1.  , 0.5 , 0.25])
    """
    deviations, states = _SIMULATE.apply(*system[:4], start[None, :], shocks)
    return deviations + system.mean, states


@kernel
def _simulate(A: Matrix, B: Matrix, C: Matrix, D: Matrix, start: Matrix, shocks: Matrix) -> tuple[Matrix, Matrix]:
    periods = len(shocks)
    states = zeros(periods + 1, len(A))
    add(states[:1], start, 1.0)
    add_dot(states[1:], shocks, B.T, 1.0)
    for t in range(periods):
        add_dot(states[t + 1 : t + 2], states[t : t + 1], A.T, 1.0)
    series = dot(shocks, D.T)
    add_dot(series, states[:periods], C.T, 1.0)
    return series, copy(states[1:])


SYSTEM = "A(s,s) B(s,k) C(n,s) D(n,k)"
_SIMULATE = KernelOp(_simulate, f"{SYSTEM} start(one,s) shocks(t,k) -> series(t,n) states(t,s)")
