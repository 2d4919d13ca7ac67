"""How often Fit finds the highest peak from starts that are far off.

python -m benchmarks.fit [--starts 20] [SCENE ...]

Each scene's default parameters are fitted with its first filter, from starts that are drawn
log-uniformly within a factor of 100 of the scene's values. The best known log-likelihood is the
highest of those fits and of one from the scene's own values. The likelihood counts as smooth if
that last fit converges without a warning of roughness. With SIGMA_EXPLORER_DATA, a turn model is
also fitted to a recorded GPX track.
"""

import argparse
import math
import os
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from explorer.analysis.evaluation.setup import Log, Setup
from explorer.analysis.fitting.estimate import Fit
from explorer.analysis.fitting.fitter import FitRequest, fit_each, is_slow
from explorer.analysis.fitting.scenes import suggested
from explorer.filters.kinds import parse_filter
from explorer.problems.scenes import read_scene, scene_titles, shipped_scene

FACTOR, WITHIN, GPX_TARGET = 100, 2, -690
TURN = Path(__file__).with_name("turn_on_gpx.toml")


def fitted(request: FitRequest) -> Fit | None:
    *_, fitting = fit_each(request, [("", parse_filter(request.setup.scene.lineup[0]))])
    return fitting.outcomes[0].fit


def measure(name: str, setup: Setup, starts: int) -> tuple[bool, np.ndarray]:
    """Whether the likelihood is smooth, and how far below the best known each start ends."""
    request, rng = FitRequest(setup, suggested(setup.scene)), np.random.default_rng(0)
    own, began, fits = fitted(request), time.process_time(), []
    for _ in range(starts):
        values = request.start_values.items()
        start = tuple((key, x * FACTOR ** rng.uniform(-1, 1)) for key, x in values)
        fits.append(fitted(replace(request, start=start)))
    seconds = (time.process_time() - began) / starts
    ends = np.array([fit.log_likelihood if fit else -math.inf for fit in fits])
    best = max(ends.max(), own.log_likelihood if own else -math.inf)
    smooth = bool(own and own.converged and not any("rough" in x for x in own.warnings))
    missed = [fit for fit, end in zip(fits, ends, strict=True) if end < best - WITHIN]
    unnoticed = sum(bool(fit and not fit.warnings) for fit in missed)
    print(
        f"{name:20} {'smooth' if smooth else 'rough':7} {starts - len(missed):5} {unnoticed:9} "
        f"{best:10.1f} {ends.min():10.1f} {seconds:8.2f}",
        flush=True,
    )
    return smooth, np.array([ends, best - ends])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenes", nargs="*", default=[*scene_titles(), "gpx"])
    parser.add_argument("--starts", type=int, default=20)
    options, gaps = parser.parse_args(), []
    print(f"{'Scene':28} Found Unnoticed       Best      Worst  Seconds")
    for name in options.scenes:
        if name == "gpx":
            continue
        scene = shipped_scene(name)
        if not scene.implicit and not is_slow(parse_filter(scene.lineup[0])):
            smooth, (_, own) = measure(name, Setup.of(scene), options.starts)
            gaps += list(own) * smooth
    print(f"Within {WITHIN} on smooth scenes: {sum(x <= WITHIN for x in gaps)} of {len(gaps)}")
    if "gpx" in options.scenes and (folder := os.environ.get("SIGMA_EXPLORER_DATA")):
        log = Log("drive.gpx", Path(folder, "gpx", "drive.gpx").read_bytes())
        _, (ends, _) = measure(
            "GPX", Setup.of(read_scene(TURN.read_text()), log=log), options.starts
        )
        print(f"Above {GPX_TARGET} on the GPX track: {(ends > GPX_TARGET).sum()} of {len(ends)}")


if __name__ == "__main__":
    main()
