"""Changes of coordinates, fitted to draws and gradients, under which a posterior is nearer to a standard normal."""

from zoo.samplers.transforms.quadratic import Chart, fitted_chart, no_bend
from zoo.samplers.transforms.warp_u import Atlas, Charts, are_enough

__all__ = ["Atlas", "Chart", "Charts", "are_enough", "fitted_chart", "no_bend"]
