"""sigma-explorer tune: the best settings of a method or filter, and whether their gain is real."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any

import typer

from explorer.analysis.transform.experiment import Experiment
from explorer.analysis.tuning.functions import FunctionTuning
from explorer.analysis.tuning.landscape import Landscape, landscape
from explorer.analysis.tuning.problem import TuningProblem
from explorer.analysis.tuning.scenes import SceneTuning, usual_runs
from explorer.analysis.tuning.score_table import ScoreTable
from explorer.analysis.tuning.search import Found, find_best
from explorer.analysis.tuning.sweep import Sweep
from explorer.analysis.tuning.tunables import (
    Candidate,
    Tunable,
    default_tunables,
    find_tunable,
    usable,
)
from explorer.base.errors import InputError, shorten
from explorer.base.progress import part
from explorer.base.tables import ResultTable
from explorer.cli import scene_options as options
from explorer.cli.interrupts import uninterrupted
from explorer.cli.output import AsJson, print_json, print_results, progress_bar
from explorer.cli.plot_file import PlotFile, check_plot, write_plot
from explorer.cli.scene_options import count_option
from explorer.cli.workers import Scheduler, Workers, worker_map
from explorer.filters.by_name import parse_spec
from explorer.moments.reference.distributions import Gaussian
from explorer.problems.functions import shipped_function
from explorer.problems.scenes.simulation import SEED

MAX_NODES = 250_000
_USUAL_SAMPLES = 100_000

SceneName = Annotated[
    str | None,
    typer.Argument(metavar="[SCENE]", help="A shipped scene, such as radar, or a TOML file."),
]
FunctionName = Annotated[
    str | None,
    typer.Option("--function", metavar="NAME", help="A shipped function, in place of a scene."),
]
MethodText = Annotated[
    str, typer.Option("--method", metavar="TEXT", help="The method or filter to start from.")
]
Over = Annotated[
    list[str] | None,
    typer.Option(
        "--over",
        metavar="NAME[=LOW:HIGH]",
        help="A setting to tune, such as kappa or rotation=0:90, or a parameter that the filter "
        "assumes. Repeatable. By default, the method's main two.",
    ),
]
ObjectiveName = Annotated[
    str,
    typer.Option(
        "--objective",
        metavar="NAME",
        help="kl, mean or cov for a function; rmse, nees, nci, likelihood or nis for a scene. "
        "By default, the first that the data allows.",
    ),
]
Runs = Annotated[
    int | None, count_option("--runs", help="The simulated runs to tune on. Others check the gain.")
]
Samples = Annotated[
    int | None,
    count_option("--samples", help="The samples of a function's truth. More lower its noise."),
]
Grid = Annotated[
    int | None,
    typer.Option("--grid", help="The nodes a side of the landscape over one or two settings."),
]


def tune(
    scene: SceneName = None,
    function: FunctionName = None,
    method: MethodText = "unscented",
    over: Over = None,
    objective: ObjectiveName = "",
    runs: Runs = None,
    samples: Samples = None,
    grid: Grid = None,
    log: options.LogFiles = None,
    values: options.Values = None,
    assumed: options.Assumed = None,
    seed: options.Seed = None,
    steps: options.Steps = None,
    outliers: options.OutlierText = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    plot: PlotFile = None,
    as_json: AsJson = False,
) -> None:
    """Find the best settings on a function, a scene or a log, and check that the gain is real."""
    spec = parse_spec(method)
    problem: TuningProblem
    if scene is not None and function is None:
        if samples is not None:
            raise InputError("--samples belongs to a function. A scene takes --runs.")
        if log and runs is not None:
            raise InputError("--runs sets the simulation, which --log replaces. Leave one out.")
        setup = options.build_setup(
            scene,
            log=log,
            values=values,
            assumed=assumed,
            seed=seed,
            steps=steps,
            outliers=outliers,
        )
        problem = SceneTuning.of(setup, usual_runs(setup) if runs is None else runs)
        candidate, notes = Candidate(spec, setup.assumed_values), setup.notes()
    elif function is not None and scene is None:
        unused = {"runs": runs, "log": log, "assume": assumed, "steps": steps, "outliers": outliers}
        problem = _function(function, values, seed, samples, unused)
        candidate, notes = Candidate(spec), ()
    else:
        raise InputError("Name a scene, as in 'tune radar', or else 'tune --function polar'.")
    tunables = _tunables(over, problem, candidate)
    check_plot(plot, scene, log)
    with progress_bar(), worker_map(workers, scheduler, type(problem)) as mapper:
        sweep = Sweep(problem, candidate, tunables, mapper)
        goal = problem.objective(objective)
        with part(0, 2):
            mapped = _landscape(sweep, grid)
        best = mapped.best_candidate(goal) if mapped else None
        with part(1, 2):
            found = find_best(sweep, goal, [best] if best else [])
        candidates = {"Start": candidate, "Best": found.best}
        score_table = ScoreTable.of(problem, candidates | candidate.presets(problem.dimension))
    optima = mapped.optima(goal).tolist() if mapped else []
    with uninterrupted():
        if as_json:
            print_json(_described(found, score_table, optima, mapped) | {"notes": notes})
        else:
            _print(found, score_table, optima, notes)
    write_plot(plot, f"{spec.text} on {scene or function}", found, mapped, score_table)


def _function(
    name: str,
    values: Sequence[str] | None,
    seed: int | None,
    samples: int | None,
    unused: dict[str, Any],
) -> TuningProblem:
    if given := [option for option, value in unused.items() if value is not None]:
        raise InputError(f"--{given[0]} belongs to a scene, not to a function. Leave it out.")
    numbers, seed = options.named_values(values, "--set"), SEED.check(seed or 0, "--seed")
    count = _USUAL_SAMPLES if samples is None else samples
    if count < _USUAL_SAMPLES:
        raise InputError(f"--samples must be {_USUAL_SAMPLES:,} or more; got {count:,}.")
    return FunctionTuning(
        Experiment.of(shipped_function(name), Gaussian(), values=numbers, seed=seed, samples=count)
    )


def _tunables(
    over: Sequence[str] | None, problem: TuningProblem, candidate: Candidate
) -> tuple[Tunable, ...]:
    if not (known := problem.tunables(candidate.spec)):
        raise InputError(f"{candidate.spec.text} has no setting to tune here. Try unscented.")
    chosen = {}
    for item in over or [tunable.name for tunable in default_tunables(known)]:
        word, ranged, ends = item.partition("=")
        tunable = find_tunable(word.strip(), known)
        try:
            low, high = map(float, ends.replace("−", "-").split(":")) if ranged else (0, 0)
        except ValueError:
            raise InputError(
                f"--over takes NAME or NAME=LOW:HIGH, such as kappa=0:3; got '{shorten(item)}'."
            ) from None
        chosen[tunable.name] = (
            tunable.between(low, high) if ranged else usable(tunable, candidate, problem.dimension)
        )
    return tuple(chosen.values())


def _landscape(sweep: Sweep, size: int | None) -> Landscape | None:
    """None for more than two settings."""
    count = len(sweep.tunables)
    most = int(MAX_NODES ** (1 / count))
    if size is not None and count > 2:
        raise InputError(f"A landscape has one or two settings, not {count}. Leave the grid out.")
    if size is not None and not 2 <= size <= most:
        raise InputError(f"This grid takes 2 to {most:,} nodes a side; got {size:,}.")
    return landscape(sweep, size or sweep.usual_size) if count <= 2 else None


def _print(
    found: Found, score_table: ScoreTable, optima: list[float], notes: Sequence[str]
) -> None:
    columns, rows = score_table.table(found.start.spec.label, found.tunables, found=found)
    # The JSON's key is released, but what a search finds need not be the best.
    rows = [replace(row, label="Found") if row.label == "Best" else row for row in rows]
    print_results(ResultTable(columns, rows))
    print("", found.verdict(), *found.cautions(), *score_table.cautions(), *notes, sep="\n")
    if len(optima) > 1:
        print("About as good: " + "; ".join(map(found.tunables[0].phrase, optima)))
    changed = {n: x for n, x in found.best.assumed.items() if x != found.start.assumed[n]}
    print(
        f"--method '{found.best.spec.text}'", *(f"--assume {n}={x:g}" for n, x in changed.items())
    )


def _described(
    found: Found, score_table: ScoreTable, optima: list[float], mapped: Landscape | None
) -> dict[str, Any]:
    check = found.check
    return {
        "format": 1,
        "objective": found.objective.name,
        "ranges": {tunable.name: [tunable.low, tunable.high] for tunable in found.tunables},
        "verdict": found.verdict(),
        "cautions": [*found.cautions(), *score_table.cautions()],
        "best": {tunable.name: found.best.numbers()[tunable.name] for tunable in found.tunables},
        "optima": optima,
        "settings": {
            label: {
                "method": candidate.spec.text,
                "assumed": candidate.assumed,
                "scores": {
                    x.name: score_table.value(label, x) for x in score_table.problem.objectives
                },
            }
            for label, candidate in score_table.candidates.items()
        },
        "check": check
        and {key: getattr(check, key) for key in ("cases", "before", "after", "interval", "real")},
        "landscape": mapped and {"axes": mapped.axes, "values": mapped.values(found.objective)},
    }
