"""The public way to place a page in a Panel layout or a notebook. Importing it is light."""

from __future__ import annotations  # Keeps the signatures short in help().

import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from explorer.base.parameterized import MethodSettings
from explorer.filters.model import Model

if TYPE_CHECKING:
    from pandas import DataFrame

    from explorer.ui.server.viewer import ExplorerView


def view(
    subject: Model | Callable[..., Any] | str | os.PathLike[str] | None = None,
    *,
    page: str | None = None,
    methods: Sequence[str | MethodSettings] | None = None,
    only: Sequence[str] | None = None,
    y: ArrayLike | None = None,
    log: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | DataFrame | None = None,
    mean: ArrayLike | None = None,
    cov: ArrayLike | None = None,
    angles: Sequence[int] = (),
) -> ExplorerView:
    """Sigma Explorer as a Panel component, for a notebook's cell or a layout of your own.

    It opens no port, so it also works where the kernel runs on another machine.

    Parameters
    ----------
    subject : callable, Model, str or path, optional
        A function from a vector (n,) to a vector (d,), a Model, or a scene's name or file. By
        default the page's own example.
    page : str, optional
        By default "transform" for a function, which "kernels" and "tune" show too. For a Model or
        a scene, "track", or else "update", "study", "tune" or "fit".
    methods : sequence of str or of objects from `method`, optional
        The line-up. By default the example's own.
    only : sequence of str, optional
        The keys of the only controls to show, such as "m1.kappa". With none, just the results.
    y : array_like, shape (steps, d), optional
        For a Model: one run of measurements, NaN where missing. By default it is simulated.
    log : str, path, list of paths or pandas.DataFrame, optional
        For a scene or a Model: a recorded log, in place of the simulation.
    mean : array_like, shape (n,), optional
        For a function: the mean of its input. By default all ones.
    cov : float or array_like, shape (n,) or (n, n), optional
        For a function: the variances or the covariance of its input. By default 0.25 I.
    angles : sequence of int, optional
        For a function: the indices of the outputs that are angles in radians.

    Returns
    -------
    ExplorerView
        A ``panel.viewable.Viewer``, with the parameters ``methods`` and ``link``.

    Raises
    ------
    InputError
        If an argument has the wrong shape, names nothing, or does not go with ``subject``.

    Examples
    --------
    >>> import explorer
    >>> view = explorer.view(lambda x: x**2, mean=[1], methods=["ukf", "ekf"])
    >>> view.methods[0].kappa = 2
    >>> "kappa=2" in view.link
    True
    """
    from explorer.ui.panels.openings import NEWEST
    from explorer.ui.server.subjects import opening
    from explorer.ui.server.viewer import ExplorerView

    prepare, keys = opening(subject, page=page, y=y, log=log, mean=mean, cov=cov, angles=angles)
    return ExplorerView(prepare, keys | NEWEST, methods, only)
