"""``explorer.diagnose``. It imports the checks when first called, as they take a while."""

from __future__ import annotations  # Keeps the signatures short in help().

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from explorer.base.arrays import as_floats
from explorer.base.errors import InputError, shorten
from explorer.filters.kinds import parse_filter
from explorer.filters.model import Model
from explorer.filters.recursion import as_measurements

if TYPE_CHECKING:
    from explorer.analysis.diagnosis.report import Diagnosis


def diagnose(
    model: Model, y: ArrayLike, method: str = "unscented", *, truth: ArrayLike | None = None
) -> Diagnosis:
    """Tests a filter on measurements, names what is wrong, and tries remedies.

    The findings call the states x0, x1, …, the measurements y0, y1, … and their sensor h. A
    remedy may set ``Q_scale``, ``R_scale`` or ``P0_scale``, a factor on the model's Q, R or P0.

    Parameters
    ----------
    model : Model
        The state-space model, with n states and d measured values.
    y : array_like, shape (steps, d)
        One run of measurements, as for `run_filter`. NaN is a missing value.
    method : str, default "unscented"
        The method or filter to diagnose, as for `run_filter`.
    truth : array_like, shape (steps, n), optional
        The true states, with NaN where one is not known.

    Returns
    -------
    Diagnosis
        A sequence of findings, the root cause first. Printing it gives the report.

    Raises
    ------
    InputError
        If an argument is invalid, or the shape of y or of the truth does not fit the model.

    Examples
    --------
    A battery's charge, where the current was logged with the wrong sign:

    >>> import numpy as np
    >>> import explorer
    >>> rng = np.random.default_rng(0)
    >>> current = np.sin(np.arange(200) / 10)
    >>> y = current.cumsum() + 0.1 * rng.normal(size=200)
    >>> model = explorer.Model(
    ...     f=lambda x, current: x + current, h=lambda x: x,
    ...     Q=1e-4, R=0.01, m0=0, P0=1, inputs={"current": -current},
    ... )
    >>> first = explorer.diagnose(model, y, "cubature")[0]
    >>> first.key, first.status, first.suggestions[0].label
    ('sign.current', 'fault', 'Reverse the sign of current')
    """
    from explorer.analysis.diagnosis import diagnose as diagnosis
    from explorer.analysis.diagnosis.causes.columns import plain_columns
    from explorer.analysis.diagnosis.recorded_model import recorded_model
    from explorer.analysis.evaluation.setup import Setup

    if not isinstance(model, Model):
        raise InputError(f"model must be an explorer.Model; got {shorten(model)}.")
    filter, system = parse_filter(method), model.untraced
    rows = as_measurements(y, system)
    if rows.ndim == 3 and len(rows) > 1:
        raise InputError(f"y must be one run of shape (steps, {system.outputs}); got {rows.shape}.")
    rows = rows.reshape(-1, system.outputs)
    if system.steps not in (None, len(rows)):
        raise InputError(f"y has {len(rows)} steps, but the model has values for {system.steps}.")
    scene = recorded_model(model, rows)
    if truth is not None:
        states, shape = as_floats(truth, "truth", allow_nan=True), (len(rows), len(system.m0))
        if (states[:, None] if states.ndim == 1 else states).shape != shape:
            raise InputError(f"truth must have shape {shape}; got {states.shape}.")
        scene = replace(scene, data=replace(scene.data, truth=np.reshape(states, (1, *shape))))
    setup = Setup.of(scene)
    return diagnosis.diagnose(setup, setup.filtered(filter).member(0), plain_columns(scene))
