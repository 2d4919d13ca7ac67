"""Where readings are delayed, a filter runs over more rows than y has. This maps between the two.

An estimate belongs to the time of its row. An innovation goes back to its reading's stamp.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from explorer.base.arrays import Array
from explorer.filters.results import FilterInputs, Note, Run
from explorer.filters.system import Retiming, Rows, System


def retimed_inputs(filter_inputs: FilterInputs) -> FilterInputs:
    """The rows that the filter runs over, with each value of y where it was taken."""
    if (retiming := filter_inputs.system.retiming) is None:
        return filter_inputs
    return replace(filter_inputs, system=retiming.system, y=retimed_y(retiming, filter_inputs.y))


def retimed_y(retiming: Retiming, y: Array) -> Array:
    """Both are (rows, d, 1 or B)."""
    members = max(y.shape[-1], retiming.rows.shape[-1])
    rows = np.repeat(retiming.rows[:, None], y.shape[1], axis=1)
    for places, stamped, applied in retiming.readings:
        rows[stamped[:, None], places] = applied[:, None]
    spread = np.full((len(retiming.time), y.shape[1], members), np.nan)
    np.put_along_axis(spread, rows, y, axis=0)
    return spread


def at_rows(values: Array, rows: Rows) -> Any:
    """Of (B, all rows, …), each member's rows (T, 1 or B). What was not kept stays empty."""
    if not values.shape[1]:
        return values
    return values[np.arange(len(values))[:, None], rows.T]


def on_data_rows(run: Run, filter_inputs: FilterInputs) -> Run:
    """For a run over ``retimed_inputs(filter_inputs)``."""
    if (retiming := filter_inputs.system.retiming) is None:
        return run
    whole = {name: x for name, x in vars(run).items() if isinstance(x, np.ndarray) and x.ndim > 1}
    arrays = {name: at_rows(x, retiming.rows) for name, x in whole.items()}
    readings = {label: at_rows(x, retiming.rows) for label, x in run.readings.items()}
    for _, stamped, applied in retiming.readings:
        before = arrays["measured"][:, stamped] > 0
        apart = (applied != retiming.rows[stamped]).T & (at_rows(run.measured, applied) != 0)
        # Updates at different times have independent innovations, so their terms add up.
        for name in ("log_likelihoods", "nis", "measured", "rejected"):
            own, late = arrays[name][:, stamped], at_rows(whole[name], applied)
            arrays[name][:, stamped] = np.where(apart, np.where(before, own + late, late), own)
        for label, values in readings.items():
            late = at_rows(run.readings[label], applied)
            values[:, stamped] = np.where(apart & ~before, late, values[:, stamped])
        if run.innovations.size:
            for name in ("innovations", "innovation_covs"):
                own, late = arrays[name][:, stamped], at_rows(whole[name], applied)
                arrays[name][:, stamped] = np.where(np.isnan(own), late, own)
    observed = ~np.isnan(arrays["innovations"])
    pairs = observed[..., None] & observed[..., None, :]
    arrays["innovation_covs"][pairs & np.isnan(arrays["innovation_covs"])] = 0

    failures = [replace(x, step=_data_row(retiming, x.step, x.run)) for x in run.failures]
    for failure in failures:
        for values in (*arrays.values(), *readings.values()):
            if values is not arrays["measured"]:
                values[failure.run, failure.step :] = False if values.dtype == bool else np.nan
    notes = (
        x if x.step is None else Note.of(x.kind, x.cause, _data_row(retiming, x.step))
        for x in run.notes
    )
    return replace(
        run,
        **arrays,
        failures=tuple(failures),
        notes=tuple(notes),
        readings=readings,
        filter_inputs=replace(filter_inputs, compiled=run.filter_inputs.compiled),
        retimed=run,
    )


def _data_row(retiming: Retiming, row: int, member: int = 0) -> int:
    rows = retiming.rows[:, member % retiming.rows.shape[1]]
    return min(int(np.searchsorted(rows, row)), len(rows) - 1)


def step_rows(system: System, y: Array) -> Rows:
    """For each row of y (rows, d, B), the filter's step that shows it, in the first member.

    That is the step that applies its values. Of several, it is the one at the row's own time, or
    else that of the first delayed sensor.
    """
    if (retiming := system.retiming) is None:
        return np.arange(len(y))
    rows, present = retiming.rows[:, 0].copy(), ~np.isnan(y[..., 0])
    for places, stamped, applied in reversed(retiming.readings):
        present[:, places] = False
        rows[stamped] = applied[:, 0]
    return np.where(present.any(axis=1), retiming.rows[:, 0], rows)


def step_of(run: Run, row: int) -> tuple[Run, int]:
    """The run over the filter's own steps, and the one of those that shows this row."""
    system, y = run.filter_inputs.system, run.filter_inputs.y
    return (run.retimed, int(step_rows(system, y)[row])) if run.retimed else (run, row)
