"""Sweeps for the tuning tests."""

from explorer.analysis.transform.experiment import Experiment
from explorer.analysis.tuning.functions import FunctionTuning
from explorer.analysis.tuning.scenes import SceneTuning
from explorer.analysis.tuning.sweep import Sweep
from explorer.analysis.tuning.tunables import Candidate, find_tunable, usable
from explorer.filters.by_name import parse_spec
from explorer.moments.reference.distributions import Gaussian
from explorer.problems.functions import shipped_function


def _sweep(problem, candidate, names):
    tunables = [find_tunable(name, problem.tunables(candidate.spec)) for name in names]
    return Sweep(
        problem, candidate, tuple(usable(k, candidate, problem.dimension) for k in tunables)
    )


def on_function(function, text, *names, **options):
    function = shipped_function(function) if isinstance(function, str) else function
    problem = FunctionTuning(Experiment.of(function, Gaussian(), **options))
    return _sweep(problem, Candidate(parse_spec(text)), names)


def on_scene(setup, runs, text, *names):
    candidate = Candidate(parse_spec(text), setup.assumed_values)
    return _sweep(SceneTuning.of(setup, runs), candidate, names)
