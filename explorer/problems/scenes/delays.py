"""Sensors with a delay d: a reading stamped t gets a row of its own, at t − d.

Shapes: T rows of the data, R rows with those of the readings, and B members. Where a delay is
swept, each member has its own order of rows, and all have R.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from explorer.base.angles import wrap, wrap_rows
from explorer.base.arrays import Array, Mask
from explorer.base.errors import InputError
from explorer.filters.system import Readings, Rows
from explorer.formulas.program import Program, Values
from explorer.problems.scenes.data import Data, Tails
from explorer.problems.scenes.noise import by_member
from explorer.problems.scenes.parts import FormulaStage
from explorer.problems.scenes.scene import Input
from explorer.problems.scenes.splitting import SHARE, WHOLE

SAME_TIME = 1e-7
"""In steps. A delay of whole rows must not miss them by rounding."""


@dataclass(frozen=True, eq=False)
class Delays:
    program: Program
    """Gives the delay of each group. Sensors with the same formula are one group."""
    places: tuple[list[int], ...]
    """Of each group's measurements in y."""
    sensors: tuple[str, ...]
    """The first of each group."""
    motion: FormulaStage
    """For a part of a step."""

    def at(self, values: Values) -> Array:
        """(groups, 1 or B). One that is undefined raises, or in a sweep is NaN."""
        delays = self.program.stacked(values, (1,))
        if (bad := ~np.isfinite(delays)).any() and delays.shape[1] == 1:
            name = self.sensors[bad.argmax()]
            raise InputError(f"sensors.{name}.delay is undefined or infinite with these values.")
        return np.where(bad, np.nan, delays)

    def of_place(self, delays: Array, place: int) -> Array:
        """Of those, the delay of one value in y."""
        groups = zip(self.places, delays, strict=True)
        return next((delay for group, delay in groups if place in group), np.zeros(1))


class Timeline:
    """The data's rows and the delayed readings, in the order of time. Arrays are (R, 1 or B).

    ``present`` (T, d) marks the values that there are. The rows start at ``prior_time``, or at the
    first reading if that is earlier.
    """

    def __init__(
        self,
        data: Data,
        present: Mask,
        places: Sequence[list[int]],
        delays: Array,
        prior_time: Array,
    ) -> None:
        self._data, self.present, count, members = data, present, len(data.time), delays.shape[1]
        usual = float(np.median(data.dt[data.dt > 0])) if data.dt.any() else 1.0
        self._dt = np.where(data.dt > 0, data.dt, usual)
        stamped = [np.flatnonzero(present[:, group].any(axis=1)) for group in places]
        taken = [
            self._snapped(data.time[k, None] - d) for k, d in zip(stamped, delays, strict=True)
        ]
        prompt = np.delete(present, np.concatenate(places), axis=1).any(axis=1)
        first = np.concatenate(taken).min(axis=0, initial=data.time[prompt].min(initial=np.inf))
        self.start = np.minimum(self._snapped(prior_time), first)
        self.lead = self._snapped(prior_time) - self.start
        """(1 or B,): how long before the prior's time the rows start."""

        # A delay of 0 leaves a reading in its row. Its own then comes last, and does nothing.
        own = [np.where(d == 0, np.inf, time) for d, time in zip(delays, taken, strict=True)]
        times = np.concatenate([*own, data.time[:, None].repeat(members, axis=1)])
        # Stable, so that a row includes what was taken at its time.
        order = np.argsort(times, axis=0, kind="stable")
        times = np.take_along_axis(times, order, axis=0)
        self.time = np.maximum.accumulate(np.where(np.isinf(times), -np.inf, times), axis=0)
        self.time = np.maximum(self.time, self.start)
        self.origin: Rows = np.concatenate([*stamped, np.arange(count)])[order]
        """The data's row that each row is, or that its reading is stamped with."""
        is_data = order >= len(order) - count
        self.step: Rows = np.minimum(is_data.cumsum(axis=0) - is_data, count - 1)
        """The data's row of whose step each row is a part."""
        self.share = np.diff(self.time, axis=0, prepend=self.start[None]) / self._dt[self.step]

        where = np.empty_like(order)
        np.put_along_axis(where, order, np.arange(len(order))[:, None], axis=0)
        *applied, self.rows = np.split(where, np.cumsum([len(k) for k in stamped]))
        self.readings = tuple(
            Readings(group, k, np.where(d == 0, self.rows[k], rows))
            for group, k, d, rows in zip(places, stamped, delays, applied, strict=True)
        )

    def _snapped(self, times: Array) -> Array:
        edges = np.r_[self._data.time[0] - self._data.dt[0], self._data.time]
        slack = SAME_TIME * np.median(self._dt)
        near = edges[np.searchsorted(edges, times - slack).clip(max=len(edges) - 1)]
        return np.where(np.abs(near - times) <= slack, near, times)

    def motion_columns(self, stage: FormulaStage) -> dict[str, Array]:
        """A part has the inputs of its step. Beyond the ends, the nearest step goes on."""
        columns = {name: _at(x, self.step) for name, x in _read(stage, self._data).items()}
        return _narrow(columns | _part(self.time, self.share, self._dt[self.step]))

    def measurement_columns(self, stage: FormulaStage, inputs: Sequence[Input]) -> dict[str, Array]:
        """Held inputs are interpolated to the time of a reading. The rest stay with its stamp."""
        read, step = _read(stage, self._data), self.step
        columns = {name: _at(x, self.origin) for name, x in read.items()}
        for item in inputs:
            if item.hold and item.name in read:
                change = np.diff(x := read[item.name], axis=0, prepend=x[:1])
                ahead = ((self._data.time[step] - self.time) / self._dt[step]).clip(0, 1)
                change = wrap(change) if item.angle else change
                columns[item.name] = _at(x, step) - ahead * _at(change, step)
        return _narrow(columns | {"t": self.time, "dt": self._data.dt[self.origin]})

    def carried_back(self, m0: Array, stage: FormulaStage, values: Values, row: int) -> Array:
        """The prior's mean at the start: as far behind it as the motion would take it ahead.

        Running the motion backward would blow up where it forgets its state quickly.
        """
        if not self.lead.any():
            return m0
        columns = {name: x[[row]] for name, x in _read(stage, self._data).items()}
        whole = self._dt[[row], None]
        columns |= _part((self.start + 2 * self.lead)[None], self.lead / whole, whole)
        motion = stage.prepared(values, _narrow(columns), None)[0](0)
        members = max(m0.shape[1], *(np.size(x) for x in (*values.values(), *columns.values())))
        m0 = np.broadcast_to(m0, (len(m0), members))
        with np.errstate(all="ignore"):
            ahead = motion.apply(m0, np.zeros((len(motion.noise), members)))
        return m0 - wrap_rows(ahead - m0, stage.angles)

    def tails(self, process: Tails, measurement: Tails) -> tuple[Tails, Tails]:
        """An outlier of the process lasts a whole step, and one of a reading stays with it."""

        def at(tails: Tails, rows: Rows) -> Tails:
            return replace(tails, factors=np.take_along_axis(tails.factors, rows.T, axis=1))

        return at(process, self.step), at(measurement, self.origin)


def _read(stage: FormulaStage, data: Data) -> dict[str, Array]:
    names = stage.read - {"t", "dt"}
    return {name: by_member(x) for name, x in data.columns().items() if name in names}


def _at(column: Array, rows: Rows) -> Array:
    """Either may differ from member to member."""
    return column[rows, 0] if column.shape[1] == 1 else np.take_along_axis(column, rows, axis=0)


def _part(end: Array, share: Array, whole: Array) -> dict[str, Array]:
    return {"t": end, "dt": np.where(share > 0, share, 1) * whole, WHOLE: whole, SHARE: share}


def _narrow(columns: dict[str, Array]) -> dict[str, Array]:
    """(R,) where the members share a column."""
    return {name: x.ravel() if x.size == len(x) else x for name, x in columns.items()}
