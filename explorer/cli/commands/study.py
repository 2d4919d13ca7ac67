"""sigma-explorer study"""

from pathlib import Path
from typing import Annotated

import typer

from explorer.analysis.evaluation.accuracy import score_units
from explorer.analysis.study.ranking import Ranking
from explorer.analysis.study.report import TABLES, study_csv, study_json
from explorer.analysis.study.results import with_unit
from explorer.analysis.study.running import RUNS, default_runs, finished_study
from explorer.analysis.study.table import study_table
from explorer.analysis.study.verdict import verdict_of
from explorer.base.errors import InputError, unknown
from explorer.base.files import write_file
from explorer.base.special import load_ufuncs
from explorer.cli import scene_options as options
from explorer.cli.interrupts import uninterrupted
from explorer.cli.output import AsJson, print_json, print_results, progress_bar
from explorer.cli.plot_file import PlotFile, check_plot, write_plot
from explorer.cli.scene_options import count_option
from explorer.cli.targets import check_target
from explorer.cli.workers import Scheduler, Workers, worker_map


def study(
    scene: options.SceneName = "radar",
    methods: options.Methods = None,
    runs: Annotated[
        int | None, count_option(help="How many runs, from 2 to 10,000. Most scenes take 1,000.")
    ] = None,
    score: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The error to rank by, such as velocity."),
    ] = None,
    smoothed: Annotated[
        bool, typer.Option("--smoothed", help="Rank the smoothed estimates.")
    ] = False,
    values: options.Values = None,
    assumed: options.Assumed = None,
    seed: options.Seed = None,
    steps: options.Steps = None,
    outliers: options.OutlierText = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the results to this file.")
    ] = None,
    by: Annotated[
        str, typer.Option(metavar="ROWS", help="The rows of that file: filters, steps or runs.")
    ] = "filters",
    workers: Workers = None,
    scheduler: Scheduler = None,
    plot: PlotFile = None,
    as_json: AsJson = False,
) -> None:
    """Compare filters on the same simulated runs: their errors, consistency and cost."""
    load_ufuncs()
    setup = options.build_setup(
        scene, values=values, assumed=assumed, seed=seed, steps=steps, outliers=outliers
    )
    count = default_runs(setup) if runs is None else RUNS.check(runs, "--runs")
    scores = list(score_units(setup.scene))
    if (name := score or scores[0]) not in scores:
        raise unknown("score", name, scores)
    contenders = options.contenders(methods, setup.scene)
    if by not in TABLES:
        raise unknown("value of --by", by, TABLES)
    check_target("--csv", csv, scene)
    check_plot(plot, scene, table=csv)
    with progress_bar(), worker_map(workers, scheduler, type(setup)) as mapper:
        ranking = Ranking(finished_study(setup, contenders, count, mapper=mapper), name, smoothed)
    if all(result.problem for result in ranking.study.results):
        raise InputError(ranking.study.results[0].problem)
    with uninterrupted():
        if as_json:
            print_json(study_json(ranking))
        else:
            _print(ranking)
        if csv is not None:
            write_file(csv, study_csv(ranking.study, by))
    write_plot(plot, setup.scene.title, ranking)


def _print(ranking: Ranking) -> None:
    study, setup = ranking.study, ranking.study.setup
    error = with_unit(f"{ranking.score} error", ranking.unit)
    print(
        f"{setup.scene.title}: {'smoothed' if ranking.smoothed else 'filtered'} {error} over "
        f"{study.runs:,} runs of {setup.steps:,} steps, seed {setup.seed}, ± at 95%.\n"
    )
    print_results(study_table(ranking))
    problems = [f"{result.label}: {result.trouble}" for result in study.results if result.trouble]
    lines = (verdict_of(ranking), *problems, *ranking.cautions(), study.bound.problem)
    print("", *filter(None, lines), sep="\n")
