"""Pictures of a fit, its coefficients and its cost. Each takes ``ax=`` and returns the figure."""

from pl_mqet.tools.plot.comparison import costs
from pl_mqet.tools.plot.decay import coefficients
from pl_mqet.tools.plot.overview import fit

__all__ = ["coefficients", "costs", "fit"]
