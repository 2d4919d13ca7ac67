"""A problem stated in Python: a function that builds a Model from the parameters."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from explorer.analysis.fitting.problem import FitProblem, joined
from explorer.analysis.fitting.unknowns import Unknowns
from explorer.base.arrays import Array
from explorer.base.errors import InputError, shorten
from explorer.filters.model import Model
from explorer.filters.system import Stage, System
from explorer.filters.traced import joined_formulas

Build = Callable[..., Model]


def built(build: Build, unknowns: Unknowns, u: Array) -> System:
    model = build(**unknowns.values(u))
    if not isinstance(model, Model):
        raise InputError(f"build must return an explorer.Model; got {shorten(model)}.")
    return model.system


def joined_systems(systems: Sequence[System], runs: int = 1) -> System:
    """Side by side on the batch axis, each for ``runs`` members."""

    def motion(row: int) -> Stage | None:
        stages = [stage for system in systems if (stage := system.motion(row))]
        return joined(stages, runs) if stages else None

    return replace(
        systems[0],
        motion=motion,
        measurement=lambda row: joined([s.measurement(row) for s in systems], runs),
        m0=np.hstack([system.m0 for system in systems]).repeat(runs, axis=-1),
        P0=np.dstack([system.P0 for system in systems]).repeat(runs, axis=-1),
        members=len(systems) * runs,
        formulas=joined_formulas(systems, runs),
    )


class ModelProblem(FitProblem):
    most_candidates = 16  # Each is a call of ``build``, and may be one of f and h at every row.

    def __init__(self, build: Build, unknowns: Unknowns, y: Array) -> None:
        super().__init__(unknowns, y)
        self._build = build
        first = built(build, unknowns, unknowns.start)
        self._failing = replace(first, m0=first.m0 * np.nan)

    def system(self, u: Array) -> System:
        systems = [self._candidate(column) for column in u.T]
        return systems[0] if len(systems) == 1 else joined_systems(systems, len(self.y))

    def _candidate(self, u: Array) -> System:
        """A candidate that gives no model, such as a negative variance, fails alone."""
        try:
            return built(self._build, self.unknowns, u)
        except Exception:
            return self._failing
