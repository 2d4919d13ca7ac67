"""A line-up on one run. Only the filters that changed are run again."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from explorer.analysis.evaluation.accuracy import score_units
from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.tracking.track import IncrementalRun, Track
from explorer.base import progress
from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.spec import Spec
from explorer.filters.system import System
from explorer.problems.scenes import Data, FormulaScene, Sighting

_PATIENCE_SECONDS = 0.7
"""Quicker work shows no partial results, which would flicker under a slider."""
START_FACTOR = 2
"""The start dominates a run if it raises a filter's main score by more than this factor."""


@dataclass(frozen=True, eq=False)
class TrackResult:
    """With neither a track nor a refusal, the filter has yet to run."""

    label: str
    spec: Spec
    track: Track | None = None
    refusal: str = ""
    running: bool = False
    """The track holds only the steps so far."""

    @property
    def finished(self) -> bool:
        return bool(self.track or self.refusal) and not self.running

    @property
    def problem(self) -> str:
        return self.track.failure if self.track else self.refusal


@dataclass(frozen=True, eq=False)
class Tracking:
    setup: Setup
    data: Data
    sightings: tuple[Sighting, ...]
    units: dict[str, str]
    """The unit of each error that can be scored, the main one first. Empty without a truth."""
    notes: tuple[str, ...]
    """What was guessed, skipped or filled in a log."""
    smoothed: bool
    results: tuple[TrackResult, ...]

    @cached_property
    def compared(self) -> range:
        """The rows that are scored: those that all filters have run, less a dominant start."""
        tracks = [result.track for result in self.results if result.track and not result.problem]
        rows = range(min((track.steps for track in tracks), default=len(self.data.time)))
        if not (tracks and all(result.finished for result in self.results)):
            return rows
        rest = rows[max(track.settled_row for track in tracks) :]
        dominant = any(x.scores().main > START_FACTOR * x.scores(rest).main for x in tracks)
        return rest if dominant else rows

    def state(self, row: int) -> Array:
        """The best that is known of the state: the truth, else the first estimate, else 0."""
        guesses = [] if self.data.truth is None else [self.data.truth[0, row]]
        guesses += [result.track.estimates.means[row] for result in self.results if result.track]
        state = np.zeros(len(self.setup.scene.states))
        for guess in reversed(guesses):
            state = np.where(np.isfinite(guess), guess, state)
        return state

    def shifts_to(self, row: int, values: dict[int, float]) -> dict[str, float]:
        """The total shifts, for ``Setup.moved``, that give measurements of a row these values."""
        so_far = {name: shift for at, name, shift in self.setup.moved if at == row}
        shifts = {}
        for place, value in values.items():
            name = self.setup.scene.measurements[place].name
            if np.isfinite(step := value - self.data.y[0, row, place]):
                shifts[name] = so_far.get(name, 0.0) + float(step)
        return shifts

    def measured_at(self, row: int, sensor: int, start: Array, end: Array) -> dict[int, float]:
        """What a sensor reads if the target that it saw at one place on the map is at another."""
        scene = self.setup.scene
        stage = scene.prepare(self.data, self.setup.shown_values)[0].measurement(row)
        states = np.repeat(self.state(row)[:, None], 2, axis=1)
        states[list(scene.map)] = np.transpose([start, end])
        with np.errstate(all="ignore"):
            predicted = stage.apply(states[..., None], np.zeros((len(stage.noise), 2, 1)))
        change = stage.function.offsets(predicted[:, 1], predicted[:, 0])[:, 0]
        y = self.data.y[0, row]
        return {place: y[place] + change[place] for place in scene.sensors[sensor].rows}


class Tracker:
    """Remembers the tracks of the last line-up, for as long as the setup stays the same."""

    def __init__(self) -> None:
        self._memory: tuple[Setup | None, dict[Spec, Track | str]] = None, {}
        self._start: tuple[Tracking, tuple[System, Array]] | None = None

    def _prepared(self, setup: Setup) -> tuple[Tracking, tuple[System, Array]]:
        """A fault of the scene or the log is raised once here, and not blamed on every filter."""
        start, scene = self._start, setup.scene
        # A model in Python may have changed since.
        if not (start and start[0].setup == setup and isinstance(scene, FormulaScene)):
            prepared = scene.prepare(setup.data(), setup.assumed_values)
            self._start = start = _unfiltered(setup), prepared
        return start

    def stream(
        self, setup: Setup, contenders: Sequence[tuple[str, Spec]], smoothed: bool = False
    ) -> Iterator[Tracking]:
        """Where the work is long, results fill in. The last one is complete."""
        began, (last, known) = time.monotonic(), self._memory
        specs = [spec for _, spec in contenders]
        known = {spec: known[spec] for spec in specs if spec in known} if last == setup else {}
        self._memory = setup, known
        tracking, prepared = self._prepared(setup)
        tracking = replace(tracking, smoothed=smoothed)
        results = [TrackResult(label, spec) for label, spec in contenders]
        # Cached tracks go first, so that a partial result never lacks it.
        order = sorted(range(len(specs)), key=lambda index: specs[index] not in known)
        for count, index in enumerate(order):
            label, spec = contenders[index]
            part = count, len(specs), label
            if spec not in known:
                if time.monotonic() - began > _PATIENCE_SECONDS:
                    yield replace(tracking, results=tuple(results))
                try:
                    with progress.part(*part):
                        run = IncrementalRun(tracking.setup, *prepared, spec)
                    for track in _partial_tracks(run, spec, part, known):
                        shown = None if smoothed else track
                        results[index] = TrackResult(label, spec, shown, running=True)
                        yield replace(tracking, results=tuple(results))
                except InputError as error:
                    known[spec] = str(error)
            with progress.part(*part):
                results[index] = _result(tracking, label, spec, known[spec])
        yield replace(tracking, results=tuple(results))


def track_all(
    setup: Setup, contenders: Sequence[tuple[str, Spec]], smoothed: bool = False
) -> Tracking:
    *_, complete = Tracker().stream(setup, contenders, smoothed)
    return complete


def _unfiltered(setup: Setup) -> Tracking:
    scene, data = setup.scene, setup.data()
    sightings = scene.sightings(data, setup.assumed_values if setup.log else None)
    return Tracking(setup, data, sightings, score_units(scene, data), setup.notes(), False, ())


def _partial_tracks(
    run: IncrementalRun, spec: Spec, part: tuple[int, int, str], known: dict[Spec, Track | str]
) -> Iterator[Track]:
    """Yields the unfinished tracks of a long run, and puts the finished one into ``known``."""
    seconds = _PATIENCE_SECONDS
    while True:
        # Not around the yield: a cancelled job would leave the part open.
        with progress.part(*part):
            run.advance(time.monotonic() + seconds)
        paused, track = time.monotonic(), run.track()
        if run.finished:
            known[spec] = track
            return
        # Scoring and drawing a long log take time too, and must stay a small share.
        seconds = max(seconds, 30 * (time.monotonic() - paused))
        yield track


def _result(tracking: Tracking, label: str, spec: Spec, found: Track | str) -> TrackResult:
    if isinstance(found, str):
        return TrackResult(label, spec, refusal=found)
    scene, data = tracking.setup.scene, tracking.data
    return TrackResult(label, spec, found.smoothed(scene, data) if tracking.smoothed else found)
