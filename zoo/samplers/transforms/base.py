"""What the transforms have in common. Each maps a sampler's coordinates y to the posterior's coordinates x."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from zoo.common import Array


class Sample(NamedTuple):
    """Points, one a row, and the gradient of their log density at each."""

    points: Array
    gradients: Array

    def rows(self, selection: Any) -> "Sample":
        return Sample(self.points[selection], self.gradients[selection])

    def varies(self) -> bool:
        """Whether every coordinate varies, in the points and in the gradients."""
        return bool(self.points.std(axis=0).all() and self.gradients.std(axis=0).all())


class Image(NamedTuple):
    """The point x to which a transform takes y. The log density of y is log p(x) + `log_jacobian`."""

    point: Array
    log_jacobian: float
    # From the gradient of log p in x to the gradient of y's log density in y.
    pull_back: Callable[[Array], Array]


class Transform(Protocol):
    def forward(self, y: Array) -> Image:
        """Of one point."""

    def pulled_back(self, sample: Sample) -> Sample:
        """A sample of x as a sample of y."""
