"""Changes of coordinates, fitted to draws and gradients, under which a posterior is nearer to a standard normal.

Each is a linear map, which `whitening` fits, followed by a nonlinear `Transform`: the skew transform in `zoo.sample`,
and the quadratic one along ridges. The warp-U transform has one such pair for each mode.
"""

from zoo.samplers.transforms.base import Sample
from zoo.samplers.transforms.quadratic import RidgeCoordinates
from zoo.samplers.transforms.warp_u import Components, WarpU, can_fit_component
from zoo.samplers.transforms.whitening import covariance_of, floored_inverse

__all__ = ["Components", "RidgeCoordinates", "Sample", "WarpU", "can_fit_component", "covariance_of", "floored_inverse"]
