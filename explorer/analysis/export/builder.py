"""Reduces a method or filter to what a library supports, and notes each difference."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from explorer.analysis.export.codegen import CodeGenerator
from explorer.analysis.export.model_spec import ModelSpec, Problem, algorithm_of, model_spec
from explorer.analysis.export.rules import (
    FIRST_RUNS_DRAWS,
    ONE_DRAW,
    is_rotated,
    nearest_weighted,
    table,
    unit_set,
)
from explorer.analysis.export.writing import Export, call, render
from explorer.base.linalg import cholesky
from explorer.base.spec import Spec
from explorer.filters.filter import Filter
from explorer.filters.gaussian.base import GaussianFilter
from explorer.filters.kinds.kalman import Kalman
from explorer.filters.kinds.particle import Particle
from explorer.moments.method import Method, PointMethod
from explorer.moments.methods.cubature import Cubature
from explorer.moments.methods.per_component import PerComponent
from explorer.moments.methods.taylor import Taylor
from explorer.moments.methods.unscented import Unscented
from explorer.moments.random_rule import redraws

_JITTER = 1e-12


@dataclass
class ExportBuilder:
    """One export in progress: what is asked for, and the notes so far."""

    library: str
    algorithm: Filter | Method
    model: ModelSpec
    differences: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, library: str, spec: Spec, problem: Problem) -> "ExportBuilder":
        model = model_spec(problem, with_delays=library != "MATLAB")
        notes = list(model.differences), list(model.remarks)
        if model.is_scene and redraws(spec) and (library != "explorer" or model.run):
            notes[0].append(FIRST_RUNS_DRAWS if library == "explorer" else ONE_DRAW)
        return cls(library, algorithm_of(spec, problem), model, *notes)

    @property
    def dimension(self) -> int:
        return len(self.model.mean)

    def note_missing(self, thing: str, instead: str) -> None:
        self.differences.append(f"{self.library} has no {thing}. {instead}")

    def plain_method(self) -> Method:
        """For a library whose filters are plain Kalman filters, on sigma points or linearised."""
        chosen = self.algorithm
        if isinstance(chosen, Filter):
            self._plain_filter(chosen)
        method = chosen.find(Method) or Cubature()
        while isinstance(method, PerComponent) and method.has_default("mixture"):
            method = method.method
        method.check(self.dimension)
        if (nearest := nearest_weighted(method, self.dimension)) != method:
            self.note_missing(f"equal of {method.text}", _instead(nearest))
        return nearest

    def _plain_filter(self, chosen: Filter) -> None:
        if not isinstance(chosen, Kalman):
            points = "" if chosen.find(Method) else ", on cubature points"
            self.note_missing(
                f"equal of our {chosen.name} filter", f"This is the plain Kalman recursion{points}."
            )
        elif chosen.motion != "same":
            self.differences.append("The prediction uses the update's method here, not cubature.")
        self.note_redrawn_points(chosen)
        self.note_dropped_options(chosen)
        if isinstance(chosen, GaussianFilter) and chosen.gate != 1:
            self.note_missing("gate in its filter", "Every measurement is used.")

    def note_redrawn_points(self, chosen: Filter) -> None:
        if isinstance(chosen, Kalman) and chosen.form == "kept":
            self.differences.append("The points are drawn anew for the update here, not kept.")

    def note_dropped_options(self, chosen: Filter) -> None:
        if isinstance(chosen, Kalman) and chosen.form == "square_root":
            self.remarks.append(
                "This carries the covariance, not its root: only the rounding differs."
            )
        if isinstance(chosen, GaussianFilter) and chosen.repair:
            self.differences.append("An indefinite covariance is not repaired here.")

    def unscented_or_taylor(self) -> Unscented | Taylor:
        """For a library that has one point set, placed by the Cholesky factor."""
        method, n = self.plain_method(), self.dimension
        if isinstance(method, Taylor):
            return method
        assert isinstance(method, PointMethod)
        if not isinstance(method, Unscented | Cubature):
            nearest = Unscented(kappa=3 - n)
            self.note_missing(f"filter on the points of {method.name}", _instead(nearest))
            return nearest
        if is_rotated(method, n):
            self.note_missing("rotation of the points", "They lie on the columns of the root.")
        if method.sqrt != "cholesky" and n > 1:
            self.note_missing(f"{method.sqrt} root", "The Cholesky root places the points.")
        if isinstance(method, Cubature):
            self.remarks.append("Cubature is written as the unscented set (1, 0, 0), its equal.")
            return Unscented(alpha=1, beta=0, kappa=0)
        return replace(method, sqrt="cholesky", rotation=())

    def points_code(self, method: PointMethod, own: str, module: str = "np") -> str:
        """For a library that takes any point set. ``own`` starts a call of its unscented set."""
        self.make_prior_definite()
        plain = not is_rotated(method, self.dimension) and method.sqrt == "cholesky"
        if isinstance(method, Unscented) and plain:
            keys = ("alpha", "beta", "kappa")
            return f"{own}{', '.join(f'{key}={getattr(method, key)!r}' for key in keys)})"
        unit, remarks = unit_set(method, self.dimension, self.model.is_scene)
        self.remarks += [
            f"The class PointSet hands {self.library} our points and weights.",
            *remarks,
        ]
        return call("PointSet", table(unit, module))

    def note_particles(self, chosen: Particle) -> None:
        """For a library with a particle filter of its own."""
        self.differences.append(
            f"{self.library} draws its own random numbers, so the estimates agree with ours only "
            "to within the particles' noise."
        )
        self.note_model_noise(chosen)

    def note_model_noise(self, chosen: Particle) -> None:
        if chosen.noise == "true":
            self.differences.append(
                "Only a simulation knows its true noise. The particles follow Q and R here."
            )

    def note_additive_noise(self, where: str = "the current estimate") -> None:
        """For a library whose noise is always added."""
        for part in self.model.parts:
            if part.noises:
                self.note_missing(
                    f"noise inside {part.name}",
                    f"It is passed through the Jacobian at {where}, and added.",
                )

    def make_prior_definite(self) -> None:
        """For a library whose Cholesky factorisation fails on a singular covariance."""
        cov = self.model.cov
        if (cholesky(cov[..., None])[..., 0].diagonal() > 0).all():
            return
        variances = np.where(cov.diagonal() > 0, cov.diagonal(), cov.max() or 1.0)
        self.model = replace(self.model, cov=cov + _JITTER * np.diag(variances))
        self.note_missing(
            "root of a singular covariance", f"The variances are raised by a share of {_JITTER:g}."
        )

    def build(
        self, template: str, filename: str, module: str = "np", degree: int = 0, **values: Any
    ) -> Export:
        model = self.model
        return render(
            template,
            filename,
            self.differences,
            self.remarks,
            algorithm=self.algorithm,
            model=model,
            code=CodeGenerator(model, module, degree),
            np=module,
            n=self.dimension,
            f=model.parts[0],
            h=model.parts[-1],
            **values,
        )


def _instead(method: Method) -> str:
    return f"This uses {method.text} instead."
