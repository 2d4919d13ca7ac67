"""Sigma-point methods and nonlinear Kalman filters.

The names in ``__all__`` are public. Submodules are internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from explorer.analysis.diagnosis.api import diagnose
    from explorer.analysis.fitting.api import fit
    from explorer.base.errors import InputError
    from explorer.filters.by_name import method
    from explorer.filters.model import Model
    from explorer.filters.recursion import run_filter
    from explorer.filters.smoother import smooth
    from explorer.formulas.transform import transform
    from explorer.problems.logs import read_log
    from explorer.ui.server.explore import explore
    from explorer.ui.server.view import view
    from explorer.ui.standalone.api import plot

__all__ = [
    "InputError",
    "Model",
    "diagnose",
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

_MODULES = {
    "InputError": "explorer.base.errors",
    "diagnose": "explorer.analysis.diagnosis.api",
    "fit": "explorer.analysis.fitting.api",
    "method": "explorer.filters.by_name",
    "Model": "explorer.filters.model",
    "run_filter": "explorer.filters.recursion",
    "smooth": "explorer.filters.smoother",
    "transform": "explorer.formulas.transform",
    "read_log": "explorer.problems.logs",
    "explore": "explorer.ui.server.explore",
    "view": "explorer.ui.server.view",
    "plot": "explorer.ui.standalone.api",
}
_LAYERS = ("analysis", "base", "filters", "formulas", "moments", "problems", "ui")

if not TYPE_CHECKING:  # Or a type checker would accept any name.

    def __getattr__(name: str) -> object:
        """Imports each name on its first use, so that the package itself loads at once."""
        if name in _MODULES:
            import_module("explorer.filters.kinds")  # Registers every method and filter.
            globals()[name] = getattr(import_module(_MODULES[name]), name)
        elif name in _LAYERS:
            for module in _MODULES.values():
                import_module(module)
        if name not in globals():
            raise AttributeError(f"module 'explorer' has no attribute '{name}'")
        return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__} - {"TYPE_CHECKING", "import_module"})
