"""One step of a run, made again by the filter itself and laid out as the textbook's quantities.

The symbols are those of filters/gaussian/kalman_step.py. No array here has a batch axis, and the
measurement has only the values that this step observed.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from explorer.analysis.tracking.track import Track
from explorer.base.angles import wrap_rows
from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.linalg import cholesky, diagonal, solve_psd
from explorer.filters import particles
from explorer.filters.failures import has_failed
from explorer.filters.filter import Belief, Filter, Update
from explorer.filters.gaussian.algebra import augmented
from explorer.filters.kinds.kalman import Kalman
from explorer.filters.particles import ParticleSet
from explorer.filters.recursion import replay
from explorer.filters.retiming import step_of
from explorer.filters.steps import Step
from explorer.filters.system import Stage
from explorer.moments.derivatives import derivative
from explorer.moments.function import Function
from explorer.moments.method import Method, Moments, SigmaPoints, UnitSigmaPoints
from explorer.moments.methods.taylor import Taylor
from explorer.problems.quantities import Variable, angle_indices
from explorer.problems.scenes import Scene

# In standard deviations: a difference that no shown digit has, and one that is rounding alone.
_AGREEMENT, _ROUNDING = 1e-6, 1e-12


@dataclass(frozen=True, eq=False)
class Estimate:
    mean: Array
    cov: Array
    dof: float = np.inf

    @property
    def sd(self) -> Array:
        return np.sqrt(np.abs(np.diag(self.cov)))


@dataclass(frozen=True, eq=False)
class Points:
    """Sigma points or particles. Their angles lie within π of the mean's."""

    inputs: Array  # (n, N): the states alone, without any noise that went along
    outputs: Array  # (d, N)
    mean_weights: Array
    cov_weights: Array
    unit: Array | None = None
    """(n + q, N): ξ, if they were placed here as m + L ξ."""
    root: Array | None = None
    """(n, n + q): the states' rows of L."""

    @property
    def first(self) -> int:
        """The number of the first point. As in the books, only one at the mean is number 0."""
        return int(self.unit is None or bool(self.unit[:, 0].any()))


@dataclass(frozen=True, eq=False)
class Transform:
    """An estimate through f or h, and then the noise."""

    start: Estimate
    moved: Estimate
    """Before ``noise`` is added."""
    noise: Array
    end: Estimate
    cross: Array
    stage: Stage
    points: Points | None = None
    jacobian: Array | None = None
    """(d, n), for a method that has no points."""
    inside: bool = False
    """The noise is an input of the function."""
    linear: bool = False
    """``moved`` is the function at the mean, and J P Jᵀ."""

    @cached_property
    def summed(self) -> bool:
        """Whether the covariance is the weighted sum over the points. Not every method's is."""
        if self.points is None:
            return False
        residuals = self.points.outputs - self.moved.mean[:, None]
        return _agree(residuals * self.points.cov_weights @ residuals.T, self.moved.cov, self.end)

    @property
    def own_noise(self) -> bool:
        """Whether the filter added something other than the model's Q or R."""
        model = self.stage.noise[..., 0]
        return not self.inside and not np.array_equal(model, self.noise, equal_nan=True)


@dataclass(frozen=True, eq=False)
class Correction:
    """The measurement against its prediction, and what the Kalman update makes of that."""

    measured: tuple[Variable, ...]
    places: list[int]
    """Of those values, among all that h gives."""
    transform: Transform
    innovation: Array
    nis: float
    rejected: bool
    readings: dict[str, float]

    @property
    def y(self) -> Array:
        """An angle is given within π of its prediction."""
        return self.transform.end.mean + self.innovation

    @cached_property
    def gain(self) -> Array:
        S, C = self.transform.end.cov[..., None], self.transform.cross.T[..., None]
        return solve_psd(cholesky(S), C)[..., 0].T

    @property
    def shift(self) -> Array:
        return self.gain @ self.innovation

    @property
    def shrinkage(self) -> Array:
        return self.gain @ self.transform.end.cov @ self.gain.T

    @property
    def kalman(self) -> Estimate:
        prior = self.transform.start
        return Estimate(prior.mean + self.shift, prior.cov - self.shrinkage, prior.dof)


@dataclass(frozen=True, eq=False)
class Cycle:
    row: int
    filter: Filter
    states: tuple[Variable, ...]
    last: Estimate
    motion: Transform | None
    """None where no time passes."""
    predicted: Estimate
    correction: Correction | None
    """None where nothing is measured, or the prediction failed."""
    estimate: Estimate
    weights: tuple[Array, Array] | None
    """A particle filter's, before the step and after it."""
    failure: str
    """Why the filter failed at this step, if it did."""
    time: float | None = None
    """With delays: when the row's reading was taken, which is where this step ends."""

    @property
    def resampled(self) -> bool:
        """Whether the particles were drawn anew before they moved."""
        if not (self.weights and self.motion and self.motion.points):
            return False
        return bool(np.ptp(self.motion.points.mean_weights) == 0 < np.ptp(self.weights[0]))

    @property
    def is_kalman(self) -> bool:
        """Whether m⁻ + K v and P⁻ − K S Kᵀ are the filter's estimate."""
        if self.correction is None or self.weights:
            return False
        kalman, prior = self.correction.kalman, self.predicted
        near = np.abs(kalman.mean - self.estimate.mean) <= _AGREEMENT * prior.sd
        return bool(near.all()) and _agree(kalman.cov, self.estimate.cov, prior)


def cycle_at(scene: Scene, track: Track, row: int) -> Cycle:
    """Angles are unwrapped along the step, so that its sums hold as they are written."""
    run, index = step_of(track.run, row)
    failure = next((item for item in run.failures if item.step <= index), None)
    if failure and failure.step < index:
        raise InputError(track.failure)
    if not failure and np.isnan(run.means[index]).any():
        raise InputError("The filter has not reached this step yet.")
    step, system, filter = replay(run, index), run.filter_inputs.system, run.filter_inputs.filter
    angles, last = angle_indices(scene.states), _estimate(step.before)
    predicted = _near(_estimate(step.prediction.belief), last, angles)
    motion = correction = weights = None
    with np.errstate(all="ignore"):
        if stage := system.motion(index):
            motion = _motion(step, stage, last, predicted, filter)
        if step.update and not has_failed(step.prediction.belief)[0]:
            stage, y = system.measurement(index), run.filter_inputs.y[index, :, 0]
            correction = _correction(scene, step, step.update, stage, y, predicted, filter)
    if isinstance(old := step.before.memory, ParticleSet):
        weights = old.weights[:, 0], _particles(step.after).weights[:, 0]
    aim = correction.kalman if correction and not (correction.rejected or weights) else predicted
    estimate = _near(_estimate(step.after), aim, angles)
    parts = last, motion, predicted, correction, estimate, weights
    retiming = track.run.filter_inputs.system.retiming
    time = float(retiming.time[index, 0]) if retiming else None
    return Cycle(row, filter, scene.states, *parts, failure.cause if failure else "", time)


def _estimate(belief: Belief) -> Estimate:
    return Estimate(belief.mean[:, 0], belief.cov[..., 0], float(np.ravel(belief.dof)[0]))


def _near(estimate: Estimate, other: Estimate, angles: tuple[int, ...]) -> Estimate:
    return replace(estimate, mean=_unwrapped(estimate.mean[:, None], other.mean, angles)[:, 0])


def _unwrapped(points: Array, centre: Array, angles: tuple[int, ...]) -> Array:
    offsets = points - centre[:, None]
    turns: Array = offsets - wrap_rows(offsets.copy(), angles)
    return points - turns


def _agree(first: Array, second: Array, scale: Estimate, share: float = _AGREEMENT) -> bool:
    return bool((np.abs(first - second) <= share * np.outer(scale.sd, scale.sd)).all())


def _particles(belief: Belief) -> ParticleSet:
    assert isinstance(belief.memory, ParticleSet)
    return belief.memory


def _motion(step: Step, stage: Stage, last: Estimate, end: Estimate, filter: Filter) -> Transform:
    prediction, angles = step.prediction, step.before.angles
    start, cross = last, prediction.cross[: len(last.mean), :, 0]
    if prediction.start_cov is not None:
        start = Estimate(last.mean, prediction.start_cov[..., 0], end.dof)
    if prediction.moments is not None:
        rows, kept = (
            list(range(len(end.mean))),
            isinstance(filter, Kalman) and filter.form == "kept",
        )
        return _transform(filter, start, prediction.moments, stage, rows, end, kept)
    old, new = _particles(step.before), _particles(prediction.belief)
    inputs = _unwrapped(old.states[..., 0], last.mean, angles)
    outputs, weights = _unwrapped(new.states[..., 0], end.mean, angles), new.weights[:, 0]
    points = Points(inputs, outputs, weights, weights)
    return Transform(last, end, 0 * end.cov, end, cross, stage, points, inside=True)


def _correction(
    scene: Scene,
    step: Step,
    update: Update,
    stage: Stage,
    y: Array,
    prior: Estimate,
    filter: Filter,
) -> Correction:
    innovation, rows = update.innovation, np.flatnonzero(~np.isnan(y)).tolist()
    v, S = innovation.value[rows, 0], innovation.cov[..., 0][np.ix_(rows, rows)]
    moments = update.moments or _particle_moments(step.prediction.belief, stage)
    expected = Estimate(moments.mean[rows, 0], S, prior.dof)
    if stage.additive:
        stage = replace(stage, noise=stage.noise[np.ix_(rows, rows)])
    transform = _transform(filter, prior, moments, stage, rows, expected)
    if transform.points and step.prediction.belief.memory is not None:  # Kept, or particles.
        transform = replace(transform, points=replace(transform.points, unit=None, root=None))
    implicit = [Variable(f"h_{row + 1}") for row in rows]
    measured = tuple(implicit if scene.implicit else (scene.measurements[row] for row in rows))
    readings = {label: float(values[0]) for label, values in update.readings.items()}
    nis, rejected = float(innovation.nis[0]), bool(np.any(update.rejected))
    return Correction(measured, rows, transform, v, nis, rejected, readings)


def _particle_moments(belief: Belief, stage: Stage) -> Moments:
    """The particles through h, in the form of sigma points. The filter keeps only the sums."""
    states, weights = _particles(belief).states, _particles(belief).weights
    values = stage.function(states)
    weights = weights * np.isfinite(values).all(axis=0)
    weights /= weights.sum(axis=0)
    mean, offsets = particles.centred(values, weights, stage.function.angles)
    spread = particles.centred(states, weights, belief.angles)[1]
    unit = UnitSigmaPoints(spread, weights, weights)
    cov, cross = (particles.scatter(each, offsets, weights) for each in (offsets, spread))
    return Moments(mean, cov, cross, SigmaPoints(unit, spread, states, values, mean, offsets))


def _transform(
    filter: Filter,
    start: Estimate,
    moments: Moments,
    stage: Stage,
    rows: list[int],
    end: Estimate,
    carried: bool = False,
) -> Transform:
    """``rows`` are the outputs that count. ``carried``: the points cover additive noise too."""
    inside = carried or not stage.additive
    n, cov = len(start.mean), moments.cov[..., 0][np.ix_(rows, rows)]
    points = jacobian = None
    if moments.sigma_points:
        points = _points(start, moments, moments.sigma_points, stage.function, rows, end)
    else:
        jacobian = _jacobian(start, stage)[rows]
    noise = 0 * cov if inside else stage.noise[..., 0]
    linear = jacobian is not None and filter.find(Method) == Taylor(degree=1)
    if jacobian is not None and linear and inside:  # Shows the noise's share apart from the rest.
        cov = jacobian @ start.cov @ jacobian.T
    if not _agree(cov + noise, end.cov, end, _ROUNDING):  # Scaled, exchanged or repaired.
        noise = _without_rounding(end.cov - cov, np.outer(end.sd, end.sd))
    cross = moments.cross[:n, rows, 0]
    moved = replace(end, cov=cov)
    return Transform(start, moved, noise, end, cross, stage, points, jacobian, inside, linear)


def _points(
    start: Estimate,
    moments: Moments,
    found: SigmaPoints,
    f: Function,
    rows: list[int],
    end: Estimate,
) -> Points:
    n, unit = len(start.mean), found.unit.points[..., 0]
    shift = f.offsets(moments.mean, found.centre)
    outputs = end.mean[:, None] + (found.offsets[..., 0] - shift)[rows]
    spread, root = found.spread[:n, :, 0], None
    if np.isfinite(unit).all():  # Whichever square root and rotation the filter chose.
        root = _without_rounding(spread @ np.linalg.pinv(unit), start.sd[:, None])
    weights = found.unit.mean_weights[:, 0], found.unit.cov_weights[:, 0]
    return Points(start.mean[:, None] + spread, outputs, *weights, unit, root)


def _jacobian(at: Estimate, stage: Stage) -> Array:
    """By the states, as the Taylor method takes it."""
    cov = at.cov[..., None]
    x = augmented(Belief(at.mean[:, None], cov, cov), stage)
    scale = np.sqrt(np.abs(diagonal(x.cov)))
    return derivative(stage.function, x.mean, 1, scale)[:, : len(at.mean), 0]


def _without_rounding(values: Array, scale: Array) -> Array:
    return np.where(np.abs(values) < _ROUNDING * scale, 0, values)
