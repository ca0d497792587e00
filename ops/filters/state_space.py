"""The linear Gaussian state-space systems that the likelihoods take."""

from collections.abc import Sequence
from typing import NamedTuple

from ops.runtime import Tensor, array_module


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
        B = xp.concatenate([self.B, no_effect], axis=1)
        D = xp.concatenate([self.D, factor], axis=1)
        return self._replace(B=B, D=D)


class VaryingSystem(NamedTuple):
    """A state-space system that differs from period to period. The functions that take a StateSpace take this too.

    In period t, with the matrices of the system that `schedule` names and the elementwise product ∘,

        s(t) = drift(t) + A·s(t−1) + B·(scales(t) ∘ e(t))
        y(t) = shift(t) + mean + C·s(t−1) + D·(scales(t) ∘ e(t))

    The likelihood has a gradient in every part but the schedule.

    Parameters
    ----------
    systems : StateSpace or sequence of StateSpace
        One system, or several with the same shapes.
    schedule : array of int, shape (periods,), default None
        The position of each period's system, counted from zero. One system needs none.
    scales : array or tensor, shape (periods, shocks), default None
        The standard deviation of each shock in each period. By default, one.
    shift : array or tensor, shape (periods, series), default None
        What is added to the mean of the series, such as a trend. By default, zero.
    drift : array or tensor, shape (periods, states), default None
        What is added to the state. By default, zero.

    Examples
    --------
    An AR(1) whose persistence falls after two periods:

    >>> systems = [ops.StateSpace.from_standard_form(np.array([[x]]), np.eye(1), np.eye(1)) for x in (1.0, 0.5)]
    >>> ops.simulate(ops.VaryingSystem(systems, [0, 0, 1, 1]), np.ones(1), np.zeros((4, 1)))[0].ravel()
    array([1.  , 1.  , 0.5 , 0.25])
    """

    systems: StateSpace | Sequence[StateSpace]
    schedule: Tensor = None
    scales: Tensor = None
    shift: Tensor = None
    drift: Tensor = None


# The four matrices, as a KernelOp declares them.
SYSTEM = "A(s,s) B(s,k) C(n,s) D(n,k)"
