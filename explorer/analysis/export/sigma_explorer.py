"""For explorer itself, which takes every method and filter by its text."""

from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.export.builder import ExportBuilder
from explorer.analysis.export.model_spec import Problem, algorithm_of
from explorer.analysis.export.writing import Export
from explorer.base.spec import Spec
from explorer.filters.kinds.informed import Informed
from explorer.filters.kinds.particle import Particle
from explorer.formulas.syntax import COMPARISONS
from explorer.moments.methods.taylor import Taylor
from explorer.problems.quantities import angle_indices


def one_line_call(spec: Spec, problem: Problem) -> str:
    if isinstance(problem, Setup):
        return f"explorer.run_filter(model, y, {_quoted(spec)})"
    angles = list(angle_indices(problem.problem.outputs))
    marked = f", angles={angles}" if angles else ""
    return f"explorer.transform(f, mean, cov, {_quoted(algorithm_of(spec, problem))}{marked})"


def _quoted(spec: Spec) -> str:
    return repr(spec.text) if '"' in spec.text else f'"{spec.text}"'


def write(spec: Spec, problem: Problem) -> Export:
    builder = ExportBuilder.of("explorer", spec, problem)
    if isinstance(spec, Particle):
        builder.note_model_noise(spec)
        if builder.model.run:
            builder.differences.append("The particles are drawn as for the first run.")
    if isinstance(spec, Informed):
        builder.differences.append("Only a simulation knows its true noise. This uses Q and R.")
    # Code that indexes its rows is not traced, and code that branches may not be differentiated.
    branches = any(x.operation in COMPARISONS for x in builder.model.parts[0].program.steps)
    if (builder.model.is_scene or branches) and (taylor := spec.find(Taylor)):
        builder.remarks.append("The derivatives of this code may be taken by differences.")
        if taylor.degree > 2:
            builder.differences.append(
                "Differences reach degree 2, which this uses. The NumPy tab has the higher ones."
            )
            path = next(path for path, *_ in spec.walk() if path.endswith("degree"))
            spec = spec.changed(path, 2)
    return builder.build("explorer.py", "with_explorer.py", call=one_line_call(spec, problem))
