"""sigma-explorer track"""

from pathlib import Path
from typing import Annotated, Any

import typer

from explorer.analysis.diagnosis.diagnose import diagnose, filter_to_diagnose
from explorer.analysis.diagnosis.report import Diagnosis, as_data, as_lines
from explorer.analysis.tracking.export import estimates_csv
from explorer.analysis.tracking.log_fit import log_fit
from explorer.analysis.tracking.scores import Scores
from explorer.analysis.tracking.table import score_table
from explorer.analysis.tracking.tracker import Tracking, TrackResult, track_all
from explorer.analysis.tracking.verdict import verdict_of
from explorer.base.files import write_file
from explorer.base.special import load_ufuncs
from explorer.cli import scene_options as shared
from explorer.cli.interrupts import uninterrupted
from explorer.cli.output import AsJson, print_json, print_results, progress_bar
from explorer.cli.plot_file import PlotFile, check_plot, write_plot
from explorer.cli.targets import check_target

_OUT_HELP = "Write the estimates and covariances to this CSV file."
_DIAGNOSIS_HELP = "Diagnose a filter that fails, or else the first, and try remedies on it."


def track(
    scene: shared.SceneName,
    log: shared.LogFiles = None,
    method: shared.Methods = None,
    values: shared.Values = None,
    assume: shared.Assumed = None,
    seed: shared.Seed = None,
    run: Annotated[
        int | None, typer.Option(min=0, max=999_999, help="Which of the seed's runs, from 0.")
    ] = None,
    steps: shared.Steps = None,
    outliers: shared.OutlierText = None,
    smoothed: Annotated[
        bool, typer.Option("--smoothed", help="Score and write the smoother's estimates.")
    ] = False,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help=_OUT_HELP)] = None,
    diagnosis: Annotated[bool, typer.Option(help=_DIAGNOSIS_HELP)] = True,
    plot: PlotFile = None,
    as_json: AsJson = False,
) -> None:
    """Run filters on one simulated run of a scene, or on a log."""
    load_ufuncs()
    setup = shared.build_setup(
        scene,
        log=log,
        values=values,
        assumed=assume,
        seed=seed,
        steps=steps,
        outliers=outliers,
        run=run,
    )
    check_target("--out", out, scene, log)
    check_plot(plot, scene, log, out)
    with progress_bar():
        tracking = track_all(setup, shared.contenders(method, setup.scene), smoothed)
        if out:
            write_file(out, estimates_csv(tracking))
    report = _report(tracking)
    if not as_json:
        with uninterrupted():
            _print(tracking, report)
    found = _diagnosed(tracking) if diagnosis else None
    with uninterrupted():
        if as_json:
            print_json(report | {"diagnosis": found and as_data(*found)})
        elif found:
            print("", *as_lines(*found), sep="\n")
    write_plot(plot, setup.scene.title, tracking)


def _diagnosed(tracking: Tracking) -> tuple[Diagnosis, str] | None:
    result = filter_to_diagnose(tracking.results)
    if result is None or result.track is None:
        return None
    with progress_bar():
        return diagnose(tracking.setup, result.track.run), result.label


def _report(tracking: Tracking) -> dict[str, Any]:
    setup = tracking.setup
    source = {"log": setup.log.name} if setup.log else {"seed": setup.seed, "run": setup.run}
    return {
        "format": 1,
        "scene": setup.scene.title,
        **source,
        "steps": len(tracking.data.time),
        "smoothed": tracking.smoothed,
        "assumed": setup.assumed_values,
        "floored": list(setup.floored),
        "units": tracking.units,
        "notes": [*tracking.notes, *_better_scenes(tracking)],
        "start_steps": tracking.compared.start,
        "filters": [_filter_report(result, tracking.compared) for result in tracking.results],
        "verdict": verdict_of(tracking),
    }


def _better_scenes(tracking: Tracking) -> list[str]:
    setup = tracking.setup
    names = log_fit(setup.log, setup.scene, setup.mapping).made_for if setup.log else {}
    return [f"This log has the columns of the scene {name}. Try that one." for name in names]


def _filter_report(result: TrackResult, compared: range) -> dict[str, Any]:
    track = None if result.problem else result.track
    apart = track if compared.start else None
    return {
        "label": result.label,
        "text": result.spec.text,
        **_scores(track.scores() if track else None),
        "start": apart and _scores(apart.scores(range(compared.start))),
        "after_start": apart and _scores(apart.scores(compared)),
        "seconds_per_step": track.seconds if track else None,
        "failure": result.problem or None,
        "notes": result.track.notes if result.track else (),
    }


def _scores(scores: Scores | None) -> dict[str, Any]:
    means = {key: scores and getattr(scores, key) for key in ("nees", "nis", "log_likelihood")}
    return {"rmse": scores.rmse if scores else {}} | means


def _print(tracking: Tracking, report: dict[str, Any]) -> None:
    print(f"{report['scene']}, {report['steps']:,} steps{', smoothed' * report['smoothed']}\n")
    print_results(score_table(tracking))
    remarks = [
        f"{item['label']}: {text}"
        for item in report["filters"]
        for text in filter(None, (item["failure"], *item["notes"]))
    ]
    print("", report["verdict"], *remarks, *report["notes"], sep="\n")
