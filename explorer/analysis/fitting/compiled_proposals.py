"""``proposals.py`` in compiled code. The particles are the members, and the candidates rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from explorer.analysis.fitting.proposals import DIFFERENCE_STEP, LookAhead, Reading
from explorer.base.arrays import Array
from explorer.base.linalg import cholesky
from explorer.filters.compiled.algebra import (
    factor,
    solve_psd,
    symmetric,
    symmetric_product,
    wrapped,
)
from explorer.filters.compiled.elementary import log
from explorer.filters.compiled.kernel import Named, Step
from explorer.filters.compiled.lanes import Matrix, each, is_nan, where
from explorer.filters.compiled.scan import scan
from explorer.filters.compiled.stage import Stage, StageCode
from explorer.filters.system import Formulas

Moved = tuple[Array, Array] | None
"""The particles (n, B, N) and the logs of their new weights (B, N). None if NumPy must do it."""


class CompiledMoves:
    """The moves of the particles in the rows that have a motion."""

    def __init__(self, formulas: tuple[Formulas, Formulas], y: Array) -> None:
        self._f, self._h = StageCode.of("f", formulas[0]), StageCode.of("h", formulas[1])
        self._motion = self._f.inputs(formulas[0], slice(None))
        self._sensor = self._h.inputs(formulas[1], slice(None)) | {"y": y[..., None]}
        self._operations = 10 * sum(len(x.program.steps) * x.substeps.mean() for x in formulas)

    def guided(self, row: int, reading: Reading, points: Array, draws: Array, seen: int) -> Moved:
        own = _in_row(self._motion, row) | self._measured(row, reading)
        own["f noise"] = cholesky(own["f noise"])
        return self._moved(_Guided(self._f, self._h, seen), own, points=points, draws=draws)

    def proposed(self, row: int, guide: LookAhead, points: Array) -> Moved:
        own = _in_row(self._motion, row) | guide.arrays()
        return self._moved(_Proposed(self._f, guide.angles), own, points=points)

    def drawn(
        self, row: int, guide: LookAhead, reading: Reading, points: Array, draws: Array
    ) -> Moved:
        own = self._measured(row, reading) | guide.arrays()
        return self._moved(_Drawn(self._h, guide.angles), own, points=points, draws=draws)

    def _measured(self, row: int, reading: Reading) -> dict[str, Array]:
        own = {"whitening": reading.whitening, "log peak": reading.log_peak}
        return _in_row(self._sensor, row) | own

    def _moved(self, step: Step, of_candidates: dict[str, Array], **of_particles: Array) -> Moved:
        inputs = {name: x[None].swapaxes(0, -1) for name, x in of_candidates.items()}
        inputs |= {name: x.swapaxes(0, 1) for name, x in of_particles.items()}
        points = np.empty(of_particles["points"].shape)
        logs = np.empty(points.shape[1:])
        results = {"points": points.swapaxes(0, 1), "logs": logs}
        return (points, logs) if scan(step, {}, inputs, results, self._operations) else None


def _in_row(inputs: dict[str, Array], row: int) -> dict[str, Array]:
    return {name: x[row % len(x)] for name, x in inputs.items()}


class _Reading:
    def __init__(self, h: StageCode, given: Named) -> None:
        self.h, self.y = Stage(h, given), given["y"]
        self._observed = each(lambda value: ~is_nan(value), self.y)
        self._whitening, self._log_peak = np.tril(given["whitening"]), given["log peak"]

    def whitened(self, values: Matrix, predicted: Matrix) -> Matrix:
        errors = where(self._observed, wrapped(values - predicted, self.h.angles), 0)
        return np.array(self._whitening @ errors)

    def log_density(self, x: Matrix) -> Any:
        errors = self.whitened(self.y, self.h(x))
        return self._log_peak - errors @ errors * 0.5


def _log_factor(given: Named, x: Matrix, angles: tuple[int, ...]) -> tuple[Any, Matrix]:
    gap = wrapped(x - given["centre"], angles)
    gradient = given["gradient"] - symmetric(given["precision"]) @ gap
    return gap @ (given["gradient"] + gradient) * 0.5, gradient


@dataclass(frozen=True)
class _Guided:
    """In the place of the motion's noise covariance it is given the root."""

    f: StageCode
    h: StageCode
    seen: int

    def __call__(self, given: Named) -> Named:
        f, reading, seen = Stage(self.f, given), _Reading(self.h, given), self.seen
        centres, chol, own = f(given["points"]), np.tril(f.noise), given["draws"][:seen]
        predicted = reading.h(centres)
        nudged = (reading.h(centres + DIFFERENCE_STEP * chol[:, j]) for j in range(seen))
        jacobian = np.array([reading.whitened(x, predicted) for x in nudged]) / DIFFERENCE_STEP
        precision_chol = factor(np.eye(seen) + symmetric_product(jacobian, jacobian))[1]
        information = jacobian @ reading.whitened(reading.y, predicted) + precision_chol @ own
        guided = solve_psd(precision_chol, information)
        points = centres + chol @ np.concatenate([guided, given["draws"][seen:]])
        logs = (own @ own - guided @ guided) * 0.5 - log(precision_chol.diagonal().prod())
        return {"points": points, "logs": logs + reading.log_density(points)}


@dataclass(frozen=True)
class _Proposed:
    f: StageCode
    angles: tuple[int, ...]

    def __call__(self, given: Named) -> Named:
        centres = Stage(self.f, given)(given["points"])
        logs, gradient = _log_factor(given, centres, self.angles)
        shift = gradient @ given["root"]
        logs += shift @ shift * 0.5 - given["log_volume"]
        return {"points": centres + given["root"] @ shift, "logs": logs}


@dataclass(frozen=True)
class _Drawn:
    h: StageCode
    angles: tuple[int, ...]

    def __call__(self, given: Named) -> Named:
        points = given["points"] + given["root"] @ given["draws"]
        logs = _Reading(self.h, given).log_density(points)
        return {"points": points, "logs": logs - _log_factor(given, points, self.angles)[0]}
