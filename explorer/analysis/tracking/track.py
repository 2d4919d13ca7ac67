"""One filter on one run, with its scores. Arrays have the steps first, and no runs axis."""

import math
import time
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from explorer.analysis.evaluation.accuracy import Accuracy, accuracy_of
from explorer.analysis.evaluation.consistency import has_nis_band
from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.evaluation.start import settled_row
from explorer.analysis.tracking.points import PointRecord, ReplayedPoints
from explorer.analysis.tracking.scores import Scores
from explorer.base.arrays import Array
from explorer.base.clock import Stopwatch
from explorer.base.errors import InputError
from explorer.base.spec import Spec
from explorer.filters.compiled.driver import CompiledAttempt
from explorer.filters.kinds import parse_filter
from explorer.filters.recorder import RunRecorder
from explorer.filters.recursion import filter_inputs_of, steps_of
from explorer.filters.results import Estimates, Note, Run
from explorer.filters.retiming import on_data_rows, retimed_inputs, step_rows
from explorer.filters.smoother import smooth
from explorer.filters.system import System
from explorer.problems.scenes import Data, Scene


@dataclass(frozen=True, eq=False)
class Track:
    run: Run
    estimates: Estimates
    """The run's own, or the smoother's."""
    accuracy: Accuracy | None
    points: PointRecord
    seconds: float
    """Processor time for one step. NaN if NumPy stood in while the filter was compiled."""
    steps: int
    """How many have been run."""
    notes: tuple[str, ...]
    _smoothed: list["Track"] = field(default_factory=list, init=False)
    _scores: dict[range, Scores] = field(default_factory=dict, init=False)

    def scores(self, rows: range | None = None) -> Scores:
        """On these rows, or else on all that have been run."""
        rows = range(self.steps) if rows is None else rows
        if rows not in self._scores:
            self._scores[rows] = Scores.of(self.run, self.accuracy, rows)
        return self._scores[rows]

    @cached_property
    def settled_row(self) -> int:
        return settled_row(self.run)

    @property
    def gaussian(self) -> bool:
        """A Student's t filter is not, so no χ² band holds for it."""
        return has_nis_band(self.run)

    @property
    def failure(self) -> str:
        """With steps counted from 1, as on the time slider."""
        return "".join(f"Failed at step {f.step + 1}. {f.cause}" for f in self.run.failures)

    def smoothed(self, scene: Scene, data: Data) -> "Track":
        """A run that failed can't be smoothed, and stays as it is."""
        if self.failure:
            return self
        if not self._smoothed:
            estimates, notes = smooth(self.run), self.notes
            if count := int(estimates.indefinite.sum()):
                notes += (f"The smoothed covariance is indefinite at {count:,} of the steps.",)
            accuracy = accuracy_of(estimates, scene, data)
            track = replace(self, estimates=estimates, accuracy=accuracy, notes=notes)
            self._smoothed.append(track)
        return self._smoothed[0]


class IncrementalRun:
    """Runs one filter a few steps at a time, so that a long run can be shown as it goes."""

    def __init__(self, setup: Setup, system: System, y: Array, spec: Spec) -> None:
        """``system`` and ``y`` are what the scene has prepared for this setup."""
        self._scene, self._data = scene, data = setup.scene, setup.data()
        filter_inputs = filter_inputs_of(system, y, parse_filter(spec), data.runs)
        if len(filter_inputs.runs) > 1:
            raise InputError("A track takes one number for each setting.")
        self._inputs, filter_inputs = filter_inputs, retimed_inputs(filter_inputs)
        self._count = len(filter_inputs.y)
        self._shown = step_rows(system, self._inputs.y)
        self._row_of_step = {step: row for row, step in enumerate(self._shown.tolist())}
        self._retimed, self._steps = filter_inputs, steps_of(filter_inputs)
        self._points = PointRecord(len(data.time), len(scene.states))
        self._rows, self._seconds = 0, 0.0
        self._attempt = CompiledAttempt(filter_inputs, "everything")
        self._compiled: Run | None = None
        self.finished = False
        self._try_compiled()

    @cached_property
    def _recorder(self) -> RunRecorder:
        """A compiled run needs none."""
        return RunRecorder(self._retimed, "everything")

    def _try_compiled(self) -> None:
        stopwatch = Stopwatch()
        if not self.finished and (run := self._attempt()):
            self._compiled = run = on_data_rows(run, self._inputs)
            self._points, self.finished = ReplayedPoints(run), True
            self._rows, self._seconds = self._count, stopwatch.seconds

    def advance(self, until: float) -> None:
        """Runs to the end, or until ``time.monotonic()`` passes ``until``."""
        self._try_compiled()
        if self.finished:
            return
        stopwatch = Stopwatch()
        with np.errstate(all="ignore"):
            for step in self._steps:
                self._recorder.add(self._rows, step.prediction, step.update)
                if not self._recorder.all_failed and self._rows in self._row_of_step:
                    self._points.add(self._row_of_step[self._rows], step)
                self._rows += 1
                self.finished = self._recorder.all_failed or self._rows == self._count
                if self.finished or time.monotonic() > until:
                    break
        self._seconds += stopwatch.seconds

    def track(self) -> Track:
        """The steps that are still to come are NaN."""
        rows = self._rows
        if not (run := self._compiled):
            run = self._recorder.result() if self.finished else self._recorder.so_far(rows)
            run = on_data_rows(run, self._inputs)
        run = run.member(0)
        accuracy, seconds = accuracy_of(run, self._scene, self._data), self._seconds / self._rows
        seconds = math.nan if self._attempt.is_pending else seconds
        steps = int(np.append(self._shown >= rows, True).argmax())  # Delays add rows.
        return Track(run, run, accuracy, self._points, seconds, steps, _notes(run))


def _notes(run: Run) -> tuple[str, ...]:
    notes = [x if x.step is None else str(Note.of(x.kind, x.cause, x.step + 1)) for x in run.notes]
    if run.repairs:
        notes.append(f"Repaired {int(run.repairs):,} of its covariances.")
    if rejected := int(run.rejected.sum()):
        notes.append(f"The gate rejected {rejected:,} of the measurements.")
    return tuple(notes)
