"""sigma-explorer fit"""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Annotated, Any

import typer

from explorer.analysis.fitting.fitter import FilterFit, FitRequest, Fitting, fit_each
from explorer.analysis.fitting.local_search import ALGORITHM, ITERATIONS
from explorer.analysis.fitting.scenes import read_prior, suggested
from explorer.analysis.fitting.table import estimates_table, passed_checks
from explorer.analysis.fitting.verdict import verdict_of
from explorer.cli import scene_options as shared
from explorer.cli.interrupts import uninterrupted
from explorer.cli.output import AsJson, print_json, print_results, progress_bar
from explorer.cli.plot_file import PlotFile, check_plot, write_plot
from explorer.cli.scene_options import count_option

Names = Annotated[
    list[str] | None,
    typer.Option(
        "--fit",
        metavar="NAME[=START]",
        help="A parameter to fit, and where to start. Repeat it, or list names with commas. "
        "By default, the first four of the motion and the sensors that are not marked as known, "
        "and any delay.",
    ),
]
Priors = Annotated[
    list[str] | None,
    typer.Option("--prior", metavar="NAME=CENTRE,SD", help="A prior, for MAP. Repeatable."),
]


def fit(
    scene: shared.SceneName,
    log: shared.LogFiles = None,
    names: Names = None,
    method: shared.Methods = None,
    algorithm: Annotated[
        str, typer.Option(help="sensitivity, fisher, differences or em.")
    ] = "sensitivity",
    prior: Priors = None,
    iterations: Annotated[int | None, count_option(help="The most iterations.")] = None,
    values: shared.Values = None,
    assume: shared.Assumed = None,
    seed: shared.Seed = None,
    steps: shared.Steps = None,
    outliers: shared.OutlierText = None,
    plot: PlotFile = None,
    as_json: AsJson = False,
) -> None:
    """Estimate a scene's parameters by likelihood, from one simulated run or from a log."""
    setup = shared.build_setup(
        scene, log=log, values=values, assumed=assume, seed=seed, steps=steps, outliers=outliers
    )
    fitted, start = _chosen(names or ())
    priors = (item.partition("=") for item in prior or ())
    request = FitRequest(
        setup,
        fitted or suggested(setup.scene),
        tuple(start.items()),
        tuple((name.strip(), read_prior(text)) for name, _, text in priors),
        ALGORITHM.check(algorithm, "algorithm"),
        None if iterations is None else ITERATIONS.check(iterations, "--iterations"),
    )
    check_plot(plot, scene, log)
    with progress_bar():
        *_, fitting = fit_each(request, shared.contenders(method, setup.scene))
        if plot:
            from explorer.analysis.fitting.slices import beyond_plots

            fitting = beyond_plots(fitting)
    report = _report(fitting)
    with uninterrupted():
        if as_json:
            print_json(report)
        else:
            _print(fitting, report)
    write_plot(plot, setup.scene.title, fitting)


def _chosen(options: Sequence[str]) -> tuple[tuple[str, ...], dict[str, float]]:
    items = [item for option in options for item in option.split(",")]
    names = dict.fromkeys(item.partition("=")[0].strip() for item in items)
    return tuple(names), shared.named_values([item for item in items if "=" in item], "--fit")


def _report(fitting: Fitting) -> dict[str, Any]:
    request, setup = fitting.request, fitting.request.setup
    return {
        "format": 1,
        "scene": setup.scene.title,
        **({"log": setup.log.name} if setup.log else {"seed": setup.seed}),
        "steps": len(setup.data().time),
        "start": request.start_values,
        "truth": request.truth,
        "priors": dict(request.priors),
        "notes": fitting.notes(),
        "filters": [_filter_report(outcome) for outcome in fitting.outcomes],
        "verdict": verdict_of(request, next(iter(fitting.fitted), None)),
    }


def _filter_report(outcome: FilterFit) -> dict[str, Any]:
    named = {"label": outcome.label, "text": outcome.spec.text, "failure": outcome.failure or None}
    if (found := outcome.fit) is None:
        return named
    rival = found.rival
    keys = ("values", "standard_errors", "log_likelihood", "converged", "algorithm")
    return {
        **named,
        **{key: getattr(found, key) for key in (*keys, "warnings", "notes")},
        "outcome": found.outcome,
        "status": found.status,
        "rival": rival and {"values": rival.values, "log_likelihood": rival.log_likelihood},
        "innovations": found.innovations and asdict(found.innovations),
        "held_out": found.held_out and asdict(found.held_out),
        "iterations": len(found.history) - 1,
        "seconds": outcome.seconds,
        "rmse_at_start": outcome.rmse[0],
        "rmse": outcome.rmse[1],
    }


def _print(fitting: Fitting, report: dict[str, Any]) -> None:
    print(f"{report['scene']}, {report['steps']:,} steps\n")
    print_results(estimates_table(fitting.request, fitting.outcomes))
    fitted = [item for item in report["filters"] if not item["failure"]]
    remarks = [
        f"{item['label']}: {text}"
        for item in report["filters"]
        for text in ([item["failure"]] if item["failure"] else item["warnings"])
    ]
    notes = dict.fromkeys(text for item in fitted for text in item["notes"])
    first = next((outcome.fit for outcome in fitting.fitted), None)
    checks = filter(None, [passed_checks(first)] if first else [])
    print("", report["verdict"], *checks, *remarks, *notes, *report["notes"], sep="\n")
    if first:
        options = (f"--assume {name}={x:.6g}" for name, x in first.values.items())
        marks = [f" # not estimates: {', '.join(first.unfounded)}"] if first.unfounded else []
        print("To use the first estimate:", *options, *marks)
