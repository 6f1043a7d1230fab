"""Pictures of one run. Each function draws on the given axes, or on new ones, and returns them."""

from pymoo_ext.plots.axes import as_text as as_text
from pymoo_ext.plots.axes import count_evaluations as count_evaluations
from pymoo_ext.plots.constraints import constraint_state, feasible_region
from pymoo_ext.plots.fits import residuals
from pymoo_ext.plots.fronts import draw_front as draw_front
from pymoo_ext.plots.fronts import front
from pymoo_ext.plots.progress import convergence

__all__ = ["constraint_state", "convergence", "feasible_region", "front", "residuals"]
