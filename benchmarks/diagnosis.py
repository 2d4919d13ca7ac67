"""Plants faults and counts what the diagnosis names first; then counts its false alarms.

python -m benchmarks.diagnosis [RUNS] [--cases 12] [--first 0] [--only planted|sound] [--misses]
"""

import argparse
from collections import Counter
from collections.abc import Iterable

import numpy as np

from benchmarks.faults import FAULTS, SCENES, Case, Logged, cases, scene_named
from explorer.analysis.diagnosis.checks import statistical_checks
from explorer.analysis.diagnosis.diagnose import diagnose
from explorer.analysis.diagnosis.findings import DiagnosedRun, Finding
from explorer.analysis.diagnosis.observability import constraint_checks
from explorer.analysis.evaluation.accuracy import accuracy_of, mean_of
from explorer.analysis.evaluation.setup import Setup
from explorer.filters.results import Run
from explorer.problems.scenes import FormulaScene, Outliers, scene_titles, shipped_scene

METHOD = "cubature"
CAUSES = ("sign", "unit", "degrees", "scale", "delay", "hold", "truth")


def alarms(name: str, runs: int, method: str = METHOD) -> tuple[int, Counter[str]]:
    """How many runs fail a test, and how many fail each kind."""
    scene = shipped_scene(name)
    setup = Setup.of(scene, outliers=Outliers())
    data, values = setup.simulate(range(runs)), setup.true_values
    batch, kinds, raised = scene.run(data, method, values), Counter[str](), 0
    for index in range(runs):
        diagnosed = DiagnosedRun(scene, data.take([index]), values, batch.member(index))
        with np.errstate(all="ignore"):
            checks = (*statistical_checks(diagnosed).values(), *constraint_checks(diagnosed))
        faults = {finding.kind for finding in checks if finding.status == "fault"}
        kinds.update(faults)
        raised += bool(faults)
    return raised, kinds


def first_fault(setup: Setup, run: Run) -> Finding | None:
    return next(iter(diagnose(setup, run).having("fault")), None)


def _misfit(setup: Setup, run: Run, fault: str) -> float:
    """The mean NIS. A wrong truth leaves that as it is, so there it is the NEES."""
    if fault == "truth" and (accuracy := accuracy_of(run, setup.scene, setup.data())):
        return accuracy.mean_nees
    return np.inf if run.failures else mean_of(run.nis)


def outcome(case: Case) -> tuple[str, str] | None:
    """The kind that is named first, and "right", "alike" or "wrong". None for a small fault.

    A cause is alike if its finding lists the planted one as a rival that fits as well.
    """
    sound, faulty = (x.filtered(METHOD).member(0) for x in (case.sound, case.faulty))
    if _misfit(case.faulty, faulty, case.fault) < 2 * _misfit(case.sound, sound, case.fault):
        return None
    if (first := first_fault(case.faulty, faulty)) is None:
        return "nothing", "wrong"
    if case.fault == "noise":
        named = first.kind in CAUSES or bool(first.suggestions and first.suggestions[0].mapping)
        return first.kind, "wrong" if named else "right"
    if first.key in case.keys:
        return first.kind, "right"
    return first.kind, "alike" if set(first.rivals) & set(case.keys) else "wrong"


def planted(numbers: range, misses: bool) -> None:
    named = {fault: Counter[str]() for fault in FAULTS}
    verdicts = {fault: Counter[str]() for fault in FAULTS}
    for fault in FAULTS:
        for case in (case for scene in SCENES for case in cases(scene, fault, numbers)):
            if found := outcome(case):
                named[fault][found[0]] += 1
                verdicts[fault][found[1]] += 1
                if misses and found[1] == "wrong":
                    print(case.scene, fault, case.number, *case.keys, "->", found[0], flush=True)
    others = sorted({kind for row in named.values() for kind in row} - set(CAUSES))
    kinds, results = [*CAUSES, *others], ["right", "alike", "wrong"]
    _row("planted", [*kinds, *results])
    for fault in FAULTS:
        _row(
            fault,
            [*(named[fault][x] or "." for x in kinds), *map(verdicts[fault].__getitem__, results)],
        )
    total = sum((verdicts[fault] for fault in FAULTS if fault != "noise"), Counter[str]())
    right, alike, count = total["right"], total["alike"], total.total()
    print(
        f"\nOf {count} faults, {right / count:.1%} are named first, and {alike / count:.1%} alike."
    )


def _row(label: str, cells: Iterable[object]) -> None:
    print(f"{label:8}", *(f"{cell!s:>8.8}" for cell in cells))


def sound(runs: int, logs: int) -> None:
    print("\nRuns with the true model that fail a test:")
    for name in scene_titles():
        if isinstance(shipped_scene(name), FormulaScene):
            raised, kinds = alarms(name, runs)
            print(f"{name:22} {raised:4} of {runs}  {dict(kinds)}", flush=True)
    print("\nSound logs, half with a truth, on which the whole diagnosis finds a fault:")
    for name in SCENES:
        firsts = Counter[str]()
        for seed in range(logs):
            setup = Logged(scene_named(name), np.random.default_rng(seed), seed).setup(
                seed % 2 == 1
            )
            if first := first_fault(setup, setup.filtered(METHOD).member(0)):
                firsts[first.kind] += 1
        print(f"{name:22} {firsts.total():4} of {logs}  {dict(firsts)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="?", type=int, default=500, help="of each sound scene")
    parser.add_argument("--cases", type=int, default=12, help="of each fault in each scene")
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    parser.add_argument("--only", choices=["planted", "sound"])
    parser.add_argument("--misses", action="store_true", help="list the cases that are missed")
    asked = parser.parse_args()
    if asked.only != "sound":
        planted(range(asked.first, asked.first + asked.cases), asked.misses)
    if asked.only != "planted":
        sound(asked.runs, asked.runs // 5)


if __name__ == "__main__":
    main()
