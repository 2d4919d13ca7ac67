"""The public way to open the pages on a Python function or model. Importing it is light."""

from __future__ import annotations  # Keeps the signatures short in help().

import sys
import webbrowser
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from explorer.base.errors import InputError, shorten
from explorer.filters.model import Model

if TYPE_CHECKING:
    from explorer.ui.server.threaded import Explorer


def explore(
    subject: Model | Callable[..., Any],
    *,
    y: ArrayLike | None = None,
    mean: ArrayLike | None = None,
    cov: ArrayLike | None = None,
    angles: Sequence[int] = (),
    port: int = 0,
    browser: bool | None = None,
    block: bool | None = None,
) -> Explorer:
    """Opens Sigma Explorer on a Python function or model, and prints its address.

    The pages are served from a thread of this process, to this machine only.

    Parameters
    ----------
    subject : callable or Model
        A function from a vector (n,) to a vector (d,) opens the Transform page. A Model opens
        the Track page.
    y : array_like, shape (steps, d), optional
        For a Model: one run of measurements, NaN where missing. By default it is simulated.
    mean : array_like, shape (n,), optional
        For a function: the mean of its input. By default all ones.
    cov : float or array_like, shape (n,) or (n, n), optional
        For a function: the variances or the covariance of its input. By default 0.25 I.
    angles : sequence of int, optional
        For a function: the indices of the outputs that are angles in radians.
    port : int, optional
        The port to listen on. The default, 0, takes a free one.
    browser : bool, optional
        Whether to open a browser. By default it does, except in a notebook.
    block : bool, optional
        Whether to wait for Ctrl+C. By default a script does, and a notebook or prompt does not.

    Returns
    -------
    Explorer
        The running server, with ``url``, ``wait()`` and ``stop()``. A notebook shows it in a cell.

    Raises
    ------
    InputError
        If an argument has the wrong shape or does not go with ``subject``, or the port is in use.

    Examples
    --------
    >>> import numpy as np, explorer
    >>> def polar(x):
    ...     return [x[0] * np.cos(x[1]), x[0] * np.sin(x[1])]
    >>> app = explorer.explore(polar, mean=[1, 1.57], cov=[0.02**2, 0.26**2])  # doctest: +SKIP
    """
    if not (isinstance(subject, Model) or callable(subject)):
        raise InputError(f"explore takes a function or an explorer.Model; got {shorten(subject)}.")

    from explorer.ui.server.subjects import opening
    from explorer.ui.server.threaded import Explorer

    prepare, keys = opening(subject, y=y, mean=mean, cov=cov, angles=angles)
    explorer, notebook = Explorer(prepare, keys, port), "ipykernel" in sys.modules
    # A script that IPython's %run runs shows no result, and a browser may fail to open.
    print(f"Sigma Explorer is at {explorer.url}", flush=True)
    if not notebook if browser is None else browser:
        webbrowser.open(explorer.url)
    if not (notebook or _prompt_follows()) if block is None else block:
        explorer.wait()
    return explorer


def _prompt_follows() -> bool:
    # IPython sets ps1 also for "ipython script.py", which ends with the script.
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if not getattr(getattr(shell, "parent", None), "interact", True):
        return False
    return hasattr(sys, "ps1") or bool(sys.flags.interactive)
