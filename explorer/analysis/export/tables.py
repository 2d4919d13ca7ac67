"""The unit points and their weights, as CSV and as a C header."""

from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.export.model_spec import Problem, algorithm_of
from explorer.analysis.export.rules import ONE_DRAW, is_weighted, unit_set
from explorer.analysis.export.writing import Export, render
from explorer.base.csv_text import csv_text
from explorer.base.errors import InputError
from explorer.base.spec import Spec
from explorer.filters.gaussian.adaptive import Adaptive
from explorer.moments.method import Method, PointMethod, UnitSigmaPoints
from explorer.moments.methods.per_component import PerComponent
from explorer.moments.random_rule import redraws


def write_csv(spec: Spec, problem: Problem) -> Export:
    """Its notes stay out of the file, as CSV has no comments."""
    unit, differences, remarks = _table(spec, problem)
    columns = {f"xi_{axis + 1}": values[:, 0] for axis, values in enumerate(unit.points)}
    weights = {"mean_weight": unit.mean_weights[:, 0], "cov_weight": unit.cov_weights[:, 0]}
    return Export("sigma_points.csv", csv_text(columns | weights), (*differences,), (*remarks,))


def write_c(spec: Spec, problem: Problem) -> Export:
    unit, differences, remarks = _table(spec, problem)
    return render("points.h", "sigma_points.h", differences, remarks, algorithm=spec, unit=unit)


def _table(spec: Spec, problem: Problem) -> tuple[UnitSigmaPoints, list[str], list[str]]:
    algorithm, differences = algorithm_of(spec, problem), []
    method = algorithm.find(Method)
    while isinstance(method, PerComponent):
        differences.append("These are the points of one component of the mixture.")
        method = method.method
    if not isinstance(method, PointMethod):
        raise InputError(f"{spec.label} has no table of points. The NumPy tab writes it as code.")
    if not is_weighted(method):
        differences.append(
            f"These weights give the mean of {method.name}, but its covariance is no weighted sum: "
            "the NumPy tab has the formula."
        )
    if isinstance(algorithm, Adaptive):
        differences.append("The filter changes its points at each step. These are the plain ones.")
    in_filter = isinstance(problem, Setup)
    if in_filter and redraws(algorithm):
        differences.append(ONE_DRAW)
    dimension = problem.scene.dimension if isinstance(problem, Setup) else len(problem.mean)
    unit, remarks = unit_set(method, dimension, in_filter)
    use = (
        f"The points are for a standard normal in {dimension} dimensions. Place each at "
        f"mean + S * point, with S the {method.root_kind} root of the covariance (S * S' = P)."
    )
    return unit, differences, [use, *remarks]
