from importlib import import_module
from operator import attrgetter
from pathlib import Path

import pytest

ROWS = (Path(__file__).parents[1] / "docs" / "limits.md").read_text("utf-8").splitlines()


@pytest.mark.parametrize(
    ("words", "place"),
    [
        ("Formulas", "formulas.tokens:MAX_LENGTH"),
        ("Nesting", "formulas.syntax:MAX_DEPTH"),
        ("Operations", "formulas.scope:MAX_OPERATIONS"),
        ("Derivatives", "formulas.derivatives:MAX_WORK"),
        ("The truth", "analysis.transform.experiment:MAX_SAMPLED_VALUES"),
        ("Methods", "base.texts:MAX_LENGTH"),
        ("any method", "moments.method:MAX_POINTS"),
        ("gpq", "moments.methods.gpq:GaussianProcessQuadrature.most_points"),
        ("marginalized", "moments.methods.marginalized:Marginalized.most_points"),
        ("Terms", "moments.bayesian.kernel:MAX_TERMS"),
        ("smart_sampling", "moments.methods.smart_sampling:MOST_COORDINATES"),
        ("cache", "moments.lcd.cache:CACHE.most_files"),
        ("Rotations", "moments.rotation.grid:MOST_CANDIDATES"),
        ("one call", "filters.filter:MAX_VALUES"),
        ("Scenes", "problems.toml_schema:MAX_FILE"),
        ("simulated run", "problems.scenes.formula_scene:MAX_WORK"),
        ("One table", "problems.logs.limits:MAX_ROWS"),
        ("One table", "problems.logs.limits:MAX_CELLS"),
        ("All streams", "problems.logs.limits:MAX_FIELDS"),
        ("Files in one log", "problems.logs.limits:MAX_FILES"),
        ("to filter", "problems.scenes.from_logs:MAX_KEPT"),
        ("Links", "ui.toolkit.controls.state:MAX_TEXT"),
        ("Study", "analysis.study.running:MAX_STEPS"),
        ("Tune", "analysis.tuning.scenes:MAX_RUNS"),
        ("one setting", "analysis.tuning.sweep:MAX_WORK"),
        ("Nodes", "cli.commands.tune:MAX_NODES"),
        ("one pass", "analysis.fitting.problem:MAX_KEPT"),
        ("Exported", "analysis.export.writing:MAX_NUMBERS"),
    ],
)
def test_the_table_has_the_limits_of_the_code(words, place):
    module, name = place.split(":")
    limit = attrgetter(name)(import_module(f"explorer.{module}"))
    row = next(row for row in ROWS if words in row and row.startswith("|"))
    assert f"{limit:,}" in [word.rstrip(",;:") for word in row.split()]
