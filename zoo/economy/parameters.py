"""A structural parameter: a symbol with a prior or a calibrated value."""

from __future__ import annotations

from typing import Any

from zoo.common import ModelError, finite_number
from zoo.priors import Prior, as_prior
from zoo.symbolic import Named


class Parameter(Named):
    """A structural parameter: estimated if it has a prior, and otherwise calibrated at its value.

    Parameters
    ----------
    name : str
        Its name, in letters, digits and underscores.
    prior : prior or PyMC distribution, default None
        One of the zoo's priors, such as `zoo.Beta(0.8, 0.1)`, or a scalar PyMC distribution made with `.dist`.
    value : float, default None
        The calibrated value. For an estimated parameter it is the default value and where sampling starts, by default
        the centre of the prior.
    about : str, default ""
        Describes the parameter in tables.
    tex : str, default None
        Its symbol in a notebook, in LaTeX.

    Raises
    ------
    ModelError
        If there is neither a prior nor a value, or the name is not valid.

    Examples
    --------
    >>> rho = zoo.Parameter("rho", zoo.Beta(0.8, 0.1), about="persistence")
    >>> beta = zoo.Parameter("beta", value=0.99)
    >>> rho.value, beta.prior
    (0.8, None)
    """

    # A Dynare file has both a calibration, which is `value`, and a point from which estimation starts.
    start: float | None = None

    def __init__(
        self,
        name: str,
        prior: Any = None,
        value: float | None = None,
        *,
        about: str = "",
        tex: str | None = None,
    ) -> None:
        super().__init__(name, tex)
        self.prior: Prior | None = None if prior is None else as_prior(prior, name)
        self.about = about
        if value is None:
            if self.prior is None:
                raise ModelError(f"The parameter {name} needs a prior, or a value to be calibrated at.")
            value = self.prior.centre
        self.value = finite_number(value, f"The value of {name}")
