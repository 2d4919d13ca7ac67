"""The public way to draw a run. Importing it is light."""

from __future__ import annotations  # Keeps the signature short in help().

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from explorer.base.arrays import Array, as_floats
from explorer.base.errors import InputError, shorten, unknown
from explorer.base.labels import filter_name
from explorer.base.spec import Spec
from explorer.filters.results import Run, Smoothed
from explorer.ui.standalone.shown_run import ShownRun

State = int | str


def plot(
    run: Run | Smoothed,
    *,
    states: State | Sequence[State] | None = None,
    map: Sequence[State] | None = None,
    truth: ArrayLike | None = None,
    time: ArrayLike | None = None,
    names: Sequence[str] | None = None,
    label: str | None = None,
    level: float = 0.95,
    member: int = 0,
) -> Any:
    """Draws a filtered or smoothed run with HoloViews: states in their bands, or a map.

    ``plot(a) * plot(b)`` draws two runs on the same axes, each in its own colour, and
    ``plot(a) + plot(b)`` side by side. Both the Bokeh and the matplotlib backend render them.

    Parameters
    ----------
    run : Run or Smoothed
        A result of ``run_filter`` or ``smooth``, with n states.
    states : int, str or sequence of them, optional
        The states to draw against time, by index from 0 or by name. By default all.
    map : pair of int or str, optional
        Two states to draw against each other, with ellipses, in place of ``states``.
    truth : array_like, shape (steps, n) or (runs, steps, n), optional
        The true states, NaN where unknown.
    time : array_like, shape (steps,), optional
        The time of each row. By default the rows are counted from 0.
    names : sequence of str, optional
        A name for each of the n states, with any unit in brackets: ``"x (m)"``. By default
        ``x0``, ``x1`` and so on. A map has equal scales unless its units differ.
    label : str, optional
        The run's name in the legend. By default the filter's, with any settings that differ
        from their defaults.
    level : float, optional
        The probability inside each band or ellipse. A Student's t estimate gets its own wider
        tails, and a particle filter the Gaussian with its mean and covariance.
    member : int, optional
        Which run of a batch, from 0.

    Returns
    -------
    holoviews.Overlay or holoviews.Layout
        An Overlay for a map or one state, and otherwise a Layout with one for each state.

    Raises
    ------
    InputError
        If ``run`` is neither kind of result, or an argument does not fit it.

    Examples
    --------
    >>> import explorer
    >>> model = explorer.Model(f=lambda x: x, h=lambda x: x, Q=1, R=2, m0=0, P0=1)
    >>> run = explorer.run_filter(model, [2, 3, 6])
    >>> both = explorer.plot(run, label="Now") * explorer.plot(explorer.smooth(run), label="Later")
    >>> both.Estimate.Later["x0"].round(6)
    array([2., 3., 4.])
    """
    if not isinstance(run, Run | Smoothed):
        raise InputError(f"plot needs the result of run_filter or smooth; got {shorten(run)}.")
    if map is not None and states is not None:
        raise InputError("Give states for plots against time, or map for a map, but not both.")
    if not (isinstance(level, Real) and 0 < level < 1):
        raise InputError(f"level must be a probability between 0 and 1; got {shorten(level)}.")
    if not isinstance(label, str | None):
        raise InputError(f"label must be a text; got {shorten(label)}.")
    runs = len(run.means) if run.means.ndim == 3 else 1
    member = _index(member, "member", runs)
    one = run.member(member) if run.means.ndim == 3 else run
    steps, n = one.means.shape
    if not steps:
        raise InputError("The run has no steps to draw.")
    shown = ShownRun(
        one,
        _label(one, member if runs > 1 else None) if label is None else label,
        _names(names, n),
        run.filter_inputs.system.state_angles if run.filter_inputs else (),
        float(level),
        _time(time, steps),
        _truth(truth, (runs, steps, n), member),
    )
    from_states = range(n) if states is None else states
    chosen = _states(*(("states", from_states) if map is None else ("map", map)), shown.names)
    if map is not None and len(chosen) != 2:
        raise InputError(f"map takes two states, such as (0, 1); got {shorten(map)}.")

    from explorer.ui.standalone.run_plots import map_of, states_of

    return states_of(shown, chosen) if map is None else map_of(shown, chosen)


def _label(run: Run | Smoothed, member: int | None) -> str:
    parts = ["smoothed"] * isinstance(run, Smoothed) + [f"run {member}"] * (member is not None)
    if run.filter_inputs:
        spec = run.filter_inputs.filter
        owners = [spec, *(value for *_, value in spec.walk() if isinstance(value, Spec))]
        changed = [
            f"{key}={shorten(setting.text(value), 20)}"
            for owner in owners
            for key, setting in owner.settings().items()
            if not (owner.has_default(key) or isinstance(value := getattr(owner, key), Spec))
        ]
        parts = [filter_name(spec), *changed[:3], *parts]
    return ", ".join(parts)


def _index(value: object, name: str, count: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 0 <= int(value) < count:
        allowed = (
            f"a whole number from 0 to {count - 1}" if count > 1 else "0, as there is only one"
        )
        raise InputError(f"{name} must be {allowed}; got {shorten(value)}.")
    return int(value)


def _listed(value: Any) -> list[Any]:
    return list(value) if np.iterable(value) and not isinstance(value, str) else [value]


def _names(names: Sequence[str] | None, n: int) -> list[str]:
    given = [f"x{index}" for index in range(n)] if names is None else _listed(names)
    texts = {name for name in given if isinstance(name, str) and name.strip()}
    if not len(given) == len(texts) == n:
        raise InputError(
            f"names must hold a different text for each of the {n} states; got {shorten(names)}."
        )
    return [str(name) for name in given]


def _states(argument: str, states: object, names: Sequence[str]) -> list[int]:
    known = {name.partition(" (")[0]: index for index, name in enumerate(names)}
    chosen = []
    for state in _listed(states):
        if not isinstance(state, str):
            chosen.append(_index(state, f"A state in {argument}", len(names)))
        elif state in names or state in known:
            chosen.append(names.index(state) if state in names else known[state])
        else:
            raise unknown("state", state, known)
    if not chosen or len(set(chosen)) < len(chosen):
        raise InputError(f"{argument} must name states, each only once; got {shorten(states)}.")
    return chosen


def _time(time: ArrayLike | None, steps: int) -> Array | None:
    if time is None:
        return None
    values = as_floats(time, "time", durations=True)
    if values.shape != (steps,):
        raise InputError(f"time must have the shape ({steps},), as the run; got {values.shape}.")
    if (back := np.flatnonzero(np.diff(values) < 0)).size:
        raise InputError(f"time must not go back, but does at index {back[0] + 1}.")
    return values


def _truth(truth: ArrayLike | None, shape: tuple[int, int, int], member: int) -> Array | None:
    if truth is None:
        return None
    values = as_floats(truth, "truth", allow_nan=True)
    # With one state, the last axis may be left out.
    for wanted in (shape[1:], shape):
        if values.shape in (wanted, wanted[:-1] if shape[2] == 1 else None):
            own: Array = np.broadcast_to(values.reshape(wanted), shape)[member]
            return own
    raise InputError(
        f"truth must have the shape {shape[1:]}, with NaN where a state is unknown; "
        f"got {values.shape}."
    )
