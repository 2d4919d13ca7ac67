"""The Kalman filter on any moment method: the UKF, CKF, EKF and others.

The default form is gaussian/kalman_step.py. This file adds the square-root form, and kept points.
"""

from dataclasses import dataclass, replace

import numpy as np

from explorer.base.angles import wrap_rows
from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.settings import Choice, declare
from explorer.filters.filter import Belief, Prediction, Update
from explorer.filters.gaussian import algebra, kalman_step, square_root
from explorer.filters.gaussian.base import GaussianFilter, declare_method
from explorer.filters.system import Stage
from explorer.moments.function import Function
from explorer.moments.method import Method, Moments
from explorer.moments.methods.cubature import Cubature

_CUBATURE = Cubature()


@dataclass(frozen=True)
class Kalman(GaussianFilter):
    name = "kalman"
    title = "Kalman"
    summary = "Predicts and updates once a step, with the moments that the method gives."
    source = "Duník et al. 2016, Algorithm 1"
    rank = 0

    method: Method = declare_method()
    form: str = declare(
        Choice(
            "redrawn",
            "redrawn: new points are placed on the prediction. kept: one set, which covers the "
            "process noise too, goes through f and then h, and so keeps the skew that f gave it. "
            "square_root: as redrawn, but it carries a root of the covariance, which keeps twice "
            "the digits where a vague prior meets a sharp measurement.",
            label="Form",
            objects=("redrawn", "kept", "square_root"),
            advanced=True,
        ),
        keyword_only=True,
    )

    motion: str = declare(
        Choice(
            "same",
            "The method of the prediction. cubature is exact for a linear f, so it confines a "
            "method that is not, such as gpq or marginalized, to the update.",
            label="Predict with",
            objects=("same", "cubature"),
            advanced=True,
        ),
        keyword_only=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.form == "kept" and self.motion != "same":
            raise InputError('Kept points serve both f and h, so they need motion="same".')

    @property
    def label(self) -> str:
        note = {"redrawn": "", "kept": ", points kept", "square_root": ", square root"}
        return self.method.label + note[self.form]

    @property
    def motion_method(self) -> Method:
        return self.method if self.motion == "same" else _CUBATURE

    def point_count(self, dimension: int) -> int:
        return self.method.point_count(2 * dimension if self.form == "kept" else dimension)

    def predict(self, belief: Belief, stage: Stage) -> Prediction:
        method = self.motion_method
        if self.form == "redrawn":
            return kalman_step.predict(method, belief, stage, self.repair)
        if self.form == "square_root":
            linear = square_root.linearise(method, belief, stage)
            plain = kalman_step.add_process_noise(belief, linear.moments, stage, self.repair)
            return square_root.predict(linear, stage, plain)
        inside = _noise_inside(stage, len(belief.mean))
        prediction = super().predict(belief, inside)
        return replace(prediction, belief=replace(prediction.belief, memory=(belief, inside)))

    def correct(self, belief: Belief, stage: Stage, y: Array, explain: bool) -> Update:
        if self.form == "square_root":
            linear = square_root.linearise(self.method, belief, stage)
            plain = kalman_step.condition(belief, linear.moments, stage, y, self.repair)
            return square_root.update(belief, linear, stage, plain)
        if isinstance(belief.memory, tuple):
            before, motion = belief.memory
            belief, moments = self._through_both(before, motion, stage)
            return kalman_step.condition(belief, moments, stage, y, self.repair)
        return super().correct(belief, stage, y, explain)

    def _through_both(self, before: Belief, motion: Stage, stage: Stage) -> tuple[Belief, Moments]:
        """The prediction and the moments of h, from one set placed before the motion."""
        n, split = len(before.mean), len(before.mean) + len(motion.noise)
        f, h = motion.function, stage.function

        def both(x: Array) -> Array:
            states = wrap_rows(f(x[:split]), before.angles)
            return np.concatenate([states, h(np.concatenate([states, x[split:]]))])

        angles = (*f.angles, *(n + index for index in h.angles))
        joint = replace(stage, function=Function(both, angles, name=h.name, per_member=True))
        found = kalman_step.propagate(self.method, algebra.augmented(before, motion), joint)
        cov, root, _ = algebra.add_and_factor(found.cov[:n, :n], 0.0, self.repair)
        sigma_points = found.sigma_points and replace(
            found.sigma_points,
            points=found.sigma_points.values[:n],
            spread=f.offsets(found.sigma_points.values[:n], found.mean[:n, None]),
            values=found.sigma_points.values[n:],
            centre=found.sigma_points.centre[n:],
            offsets=found.sigma_points.offsets[n:],
        )
        moments = Moments(found.mean[n:], found.cov[n:, n:], found.cov[:n, n:], sigma_points)
        return Belief(found.mean[:n], cov, root, before.angles), moments


def _noise_inside(stage: Stage, size: int) -> Stage:
    """The same stage with its noise as an argument. Kept points would otherwise miss Q."""
    if not stage.additive:
        return stage
    f = stage.function
    inside = Function(lambda x: f(x[:size]) + x[size:], f.angles, name=f.name, per_member=True)
    return replace(stage, function=inside, additive=False)
