"""A scene's parameters as a problem. Formulas give exact derivatives, for all rows at once."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from explorer.analysis.evaluation.setup import parameters_read
from explorer.analysis.fitting.problem import FitProblem, Part, Rows, StageDerivatives, prior_stage
from explorer.analysis.fitting.unknowns import Unknown, Unknowns
from explorer.base.arrays import Array
from explorer.base.errors import InputError, shorten, unknown
from explorer.base.linalg import block_diagonal
from explorer.filters.system import Stage, System
from explorer.formulas.program import Values
from explorer.moments.function import Function
from explorer.problems.quantities import angle_indices, parameter_values
from explorer.problems.scenes import Data, FormulaScene, Scene
from explorer.problems.scenes.integration import integrate
from explorer.problems.scenes.noise import Covariance
from explorer.problems.scenes.parts import FormulaStage

Priors = Mapping[str, tuple[float, float]]
"""Centre and standard deviation, by parameter."""

_MOST_SUGGESTED = 4


def suggested(scene: Scene) -> tuple[str, ...]:
    """The parameters fitted by default: not known ones, places on the map, or the prior's own."""
    placed = {name for handle in scene.handles for name in (handle.x, handle.y)}
    free = [name for name, parameter in scene.parameters.items() if not parameter.known]
    read = parameters_read(scene, "motion", "measurement", "delays")
    names = [name for name in free if name in read and name not in placed]
    # A delay that is left out would bias all the others.
    delays = parameters_read(scene, "delays") if isinstance(scene, FormulaScene) else []
    chosen = [name for name in names or free if name not in delays][:_MOST_SUGGESTED]
    return *chosen, *(name for name in delays if name in free)


def read_prior(text: str) -> tuple[float, float]:
    """From "2 ± 0.5", "2 +- 0.5" or "2,0.5"."""
    try:
        centre, deviation = map(float, re.split(r"±|\+/?-|,", text.replace("−", "-")))
    except ValueError:
        centre = deviation = math.nan
    if not (math.isfinite(centre) and 0 < deviation < math.inf):
        raise InputError(
            "A prior is a centre and a standard deviation above 0, such as 2,0.5 or 2 ± 0.5; "
            f"got '{shorten(text)}'."
        )
    return centre, deviation


class SceneProblem(FitProblem):
    def __init__(
        self, scene: Scene, data: Data, values: Mapping[str, float], unknowns: Unknowns
    ) -> None:
        self.scene, self.data, self.held = scene, data, dict(values)
        system, y = scene.prepare(data, values)
        super().__init__(unknowns, y)
        delays = parameters_read(scene, "delays") if isinstance(scene, FormulaScene) else []
        if system.retiming or any(name in delays for name in unknowns.owners):
            self.lacks = "sensors without a delay"

    def natural(self, u: Array) -> Array:
        """The values for coordinates (p, …)."""
        values = np.array(u, dtype=float)
        values[self.unknowns.logarithmic] = np.exp(values[self.unknowns.logarithmic])
        return values

    def values(self, u: Array) -> dict[str, Any]:
        return {**self.held, **dict(zip(self.unknowns.owners, self.natural(u), strict=True))}

    def system(self, u: Array) -> System:
        return self.scene.prepare(self.data, self.values(u))[0]

    def warnings(self, u: Array) -> tuple[str, ...]:
        return self.scene.warnings(self.data, self.values(u))


def scene_problem(
    scene: Scene,
    data: Data,
    values: Mapping[str, float],
    names: Sequence[str],
    priors: Priors | None = None,
) -> SceneProblem:
    """Fits the named parameters to the first run, from ``values`` or else their defaults."""
    if scene.implicit:
        raise InputError(
            "This scene's measurements enter as constraints, so its filters give no likelihood of "
            "the data. Choose another scene."
        )
    unknowns = scene_unknowns(scene, values, names, priors or {})
    kind = _FormulaProblem if isinstance(scene, FormulaScene) else SceneProblem
    return kind(scene, data.take([0]), values, unknowns)


def scene_unknowns(
    scene: Scene, values: Mapping[str, float], names: Sequence[str], priors: Priors
) -> Unknowns:
    if scene.parameters and not names:
        raise InputError("Every parameter of this scene is marked as known. Choose one to fit.")
    for name in names:
        if name not in scene.parameters:
            raise unknown("parameter", name, scene.parameters)
    if unfitted := [name for name in priors if name not in names]:
        raise InputError(f"{unfitted[0]} has a prior but is not fitted. Fit it, or drop the prior.")
    start = parameter_values(scene.parameters, values)
    items = []
    for name in dict.fromkeys(names):
        declared = scene.parameters[name]
        prior = (np.array(priors[name][0]), np.array(priors[name][1])) if name in priors else None
        # A prior on a parameter that is not declared positive is Gaussian, and stays so.
        positive = declared.log or (not prior and start[name] > 0 and _is_noise_level(scene, name))
        span = declared.slider
        items.append(Unknown(name, np.array(start[name]), positive, prior, span, declared.ranged))
    return Unknowns(items)


def _is_noise_level(scene: Scene, name: str) -> bool:
    """Whether variances grow with it or with its square, and nothing else depends on it."""
    if not scene.parameters[name].noise or not isinstance(scene, FormulaScene):
        return False
    stages = scene.motion, scene.measurement
    if any(name in stage.program.arguments for stage in stages):
        return False
    growth = np.zeros(3)  # Of the variances, at the values 0, 1 and 2, with all else at 1.
    for program in (noise.program for stage in stages for noise in stage.covariances):
        at = dict.fromkeys(program.arguments, np.float64(1)) | {name: np.arange(3.0)}
        with np.errstate(all="ignore"):
            variances = program.stacked(at, (3,))[:: math.isqrt(len(program.outputs)) + 1]
            growth += (variances - variances[:, :1]).sum(axis=0)
    return bool(growth[1] > 0 and np.isclose(growth[2] / growth[1], [2, 4]).any())


class _FormulaProblem(SceneProblem):
    scene: FormulaScene

    def for_search(self, u: Array, last: FitProblem | None = None) -> FitProblem:
        """An integration step that changed with the candidates would make the likelihood jump."""
        if not self.scene.motion.chooses_step:
            return self
        scene = self._scene_at(u)
        if isinstance(last, _FormulaProblem) and _step(last.scene) <= _step(scene):
            return last
        return _FormulaProblem(scene, self.data, self.held, self.unknowns)

    def _scene_at(self, u: Array) -> FormulaScene:
        return self.scene.with_step_for(self.data, self.values(u))

    def stage(self, u: Array, part: Part, rows: Rows) -> Stage:
        known = self._known(u, part, rows)
        if part == "prior":
            mean = self.scene.prior.mean.stacked(known, (1,))
            cov = self.scene.prior.covariance.at(known, swept=True)
            return prior_stage(mean, cov, angle_indices(self.scene.states))
        stage: FormulaStage = getattr(self._scene_at(u), part)
        function = Function(lambda x: _evaluate(stage, known, x), stage.angles, per_member=True)
        blocks = [block.at(known, swept=True) for block in stage.covariances]
        return Stage(
            function, reduce(block_diagonal, blocks, np.empty((0, 0, len(rows)))), not stage.noises
        )

    def derivatives(self, u: Array, part: Part, rows: Rows) -> StageDerivatives:
        known, names = self._known(u, part, rows), tuple(self.unknowns.owners)
        chain = np.where(self.unknowns.logarithmic, self.natural(u), 1)[:, None]

        def of_noise(blocks: Sequence[Covariance]) -> Array:
            found = []
            for block in blocks:
                size = math.isqrt(len(block.program.outputs))
                entries = block.program.derivatives(names, 1, known)
                found.append(entries.reshape(size, size, len(names), -1) * chain)
            return reduce(block_diagonal, found, np.empty((0, 0, len(names), len(rows))))

        if part == "prior":
            mean = self.scene.prior.mean.derivatives(names, 1, known)
            moved = (mean.reshape(len(mean), len(names), 1) * chain)[..., None]
            noise = of_noise([self.scene.prior.covariance])
            return StageDerivatives(lambda x: np.zeros((len(x), *x.shape)), lambda _: moved, noise)
        stage: FormulaStage = getattr(self._scene_at(u), part)
        return StageDerivatives(
            lambda x: _evaluate(stage, known, x, stage.states + stage.noises),
            lambda x: _evaluate(stage, known, x, names) * chain[..., None],
            of_noise(stage.covariances),
        )

    def _known(self, u: Array, part: Part, rows: Rows) -> dict[str, Any]:
        known = parameter_values(self.scene.parameters, self.held)
        known |= zip(self.unknowns.owners, self.natural(u), strict=True)
        if part == "prior":
            rows = np.array([max(self.scene.first_scored(self.data) - 1, 0)])
            known |= {k: self.data.y[0, rows, i] for k, i in self.scene.prior.measured.items()}
        return known | {name: column[rows] for name, column in self.data.columns().items()}


def _step(scene: FormulaScene) -> float:
    return scene.motion.max_step or 0


def _evaluate(stage: FormulaStage, known: Values, x: Array, by: tuple[str, ...] = ()) -> Array:
    """The outputs at x (v, …, T) or, with ``by``, their derivatives (d, len(by), …, T)."""
    variables = stage.states + stage.noises
    if stage.max_step is not None:
        outputs, derivatives = integrate(stage, known, x, stage.substeps(known["dt"]), by)
        return derivatives if by else outputs
    at = {**known, **dict(zip(variables, x, strict=True))}
    if not by:
        return stage.program.stacked(at, x.shape[1:])
    program, places = stage.program.derived(by, 1)
    return program.stacked(at, x.shape[1:])[places]
