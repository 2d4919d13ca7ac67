"""Sigma-point methods and nonlinear Kalman filters.

The names in ``__all__`` are public. Submodules are internal and may change.
"""

from explorer.analysis.fitting.api import fit
from explorer.base.errors import InputError
from explorer.filters.by_name import method
from explorer.filters.model import Model
from explorer.filters.recursion import run_filter
from explorer.filters.smoother import smooth
from explorer.moments.transform import transform
from explorer.problems.logs import read_log
from explorer.ui.server.explore import explore
from explorer.ui.server.view import view
from explorer.ui.standalone.api import plot

__all__ = [
    "InputError",
    "Model",
    "explore",
    "fit",
    "method",
    "plot",
    "read_log",
    "run_filter",
    "smooth",
    "transform",
    "view",
]
