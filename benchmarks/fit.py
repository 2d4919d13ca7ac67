"""How often Fit finds the highest peak from starts that are far off.

python -m benchmarks.fit [--starts 20] [SCENE ...]

The method and the figures are in docs/fitting.md. The GPX track needs SIGMA_EXPLORER_DATA.
"""

import argparse
import math
import os
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from explorer.analysis.evaluation.log import Log
from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.fitting.estimate import Fit
from explorer.analysis.fitting.fitter import FitRequest, fit_each, is_slow
from explorer.analysis.fitting.likelihood import Likelihood
from explorer.analysis.fitting.scenes import suggested
from explorer.base.arrays import Array
from explorer.filters.kinds import parse_filter
from explorer.problems.scenes import read_scene, scene_titles, shipped_scene

FACTOR, WITHIN, MOST_MAXIMA, GPX_TARGET = 100, 2, 5, -690
TURN = Path(__file__).with_name("turn_on_gpx.toml")


def fitted(request: FitRequest) -> Fit | None:
    *_, fitting = fit_each(request, [("", parse_filter(request.setup.scene.lineup[0]))])
    return fitting.outcomes[0].fit


def is_smooth(request: FitRequest) -> bool:
    problem, changes = request.problem(), np.linspace(-0.1, 0.1, 101)
    likelihood = Likelihood(problem, parse_filter(request.setup.scene.lineup[0]))
    unknowns = problem.unknowns
    for axis in np.diag(np.where(unknowns.logarithmic, 1, unknowns.start)):
        steps = np.diff(likelihood.objectives(unknowns.start[:, None] + np.outer(axis, changes)))
        if np.sum((steps[:-1] > 1e-6) & (steps[1:] < -1e-6)) > MOST_MAXIMA:
            return False
    return True


def measure(name: str, request: FitRequest, starts: int) -> tuple[Array, float]:
    """The log-likelihood at which each start ends, and the best known."""
    rng, began, fits = np.random.default_rng(0), time.process_time(), []
    for _ in range(starts):
        values = request.start_values.items()
        start = tuple((key, x * FACTOR ** rng.uniform(-1, 1)) for key, x in values)
        fits.append(fitted(replace(request, start=start)))
    seconds = (time.process_time() - began) / starts
    ends = np.array([fit.log_likelihood if fit else -math.inf for fit in (*fits, fitted(request))])
    ends, best = ends[:-1], ends.max()
    missed = [fit for fit, end in zip(fits, ends, strict=True) if end < best - WITHIN]
    trusted = sum(bool(fit and fit.outcome == "supported") for fit in missed)
    found = starts - len(missed)
    print(f"{name:20} {found:5} {trusted:17} {best:9.1f} {ends.min():9.1f} {seconds:8.2f}")
    return ends, best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenes", nargs="*", default=[*scene_titles(), "gpx"])
    parser.add_argument("--starts", type=int, default=20)
    options, gaps = parser.parse_args(), list[float]()
    print(f"{'Scene':20} Found Missed, supported      Best     Worst  Seconds")
    for name in (name for name in options.scenes if name != "gpx"):
        scene = shipped_scene(name)
        request = FitRequest(Setup.of(scene), suggested(scene))
        if scene.implicit or is_slow(parse_filter(scene.lineup[0])) or not is_smooth(request):
            print(f"{name:20} has no smooth likelihood")
            continue
        ends, best = measure(name, request, options.starts)
        gaps += list(best - ends)
    print(f"Within {WITHIN} on smooth scenes: {sum(x <= WITHIN for x in gaps)} of {len(gaps)}")
    if "gpx" in options.scenes and (folder := os.environ.get("SIGMA_EXPLORER_DATA")):
        scene, content = read_scene(TURN.read_text()), Path(folder, "gpx", "drive.gpx").read_bytes()
        request = FitRequest(Setup.of(scene, log=Log("drive.gpx", content)), suggested(scene))
        ends, _ = measure("GPX", request, options.starts)
        print(f"Above {GPX_TARGET} on the GPX track: {(ends > GPX_TARGET).sum()} of {len(ends)}")


if __name__ == "__main__":
    main()
