"""The iterated update: linearise h about the posterior, not about the prior."""

from dataclasses import dataclass, replace
from itertools import pairwise

from explorer.base.angles import wrap_rows
from explorer.base.arrays import Array
from explorer.base.labels import filter_name
from explorer.base.linalg import matmul, matvec, transpose
from explorer.filters.filter import Belief, PartialUpdate, Update
from explorer.filters.gaussian import algebra, kalman_step
from explorer.filters.gaussian.base import GaussianFilter, declare_method, declare_passes
from explorer.filters.system import Stage
from explorer.moments.method import Method, Moments


@dataclass(frozen=True)
class Iterated(GaussianFilter):
    """Each pass fits h(x) ≈ Ax + b, with an error of covariance Ω, under the last posterior, and
    updates the prior with that line. The innovation and the likelihood are the first pass's.
    """

    name = "iterated"
    title = "Iterated"
    summary = "Repeats the update, each time with h linearised about the last result."
    source = (
        "Iterated EKF with taylor, posterior linearisation otherwise; Raitoharju et al. 2016, I"
    )
    rank = 10

    method: Method = declare_method()
    iterations: int = declare_passes(
        "Iterations", "How often h is linearised. 1 is the plain update."
    )

    @property
    def filter_name(self) -> str:
        name = filter_name(self.method)
        return f"I{name}" if name.isupper() else self.label

    @property
    def updates(self) -> int:
        return self.iterations

    def correct(self, belief: Belief, stage: Stage, y: Array, explain: bool) -> Update:
        first = super().correct(belief, stage, y, explain)
        assert first.moments is not None
        A = algebra.statistical_jacobian(belief, first.moments.cross)
        observed = first.innovation.observed
        beliefs, repaired = [belief, first.belief], first.repaired
        for _ in range(self.iterations - 1):
            about = beliefs[-1]
            moments = kalman_step.propagate(self.method, about, stage)
            # Where the variance is now 0 the points give no Jacobian, so the old one is kept.
            unexplained = moments.cross - matmul(about.cov, transpose(A))
            A = A + algebra.statistical_jacobian(about, unexplained)
            again = kalman_step.condition(
                belief, _under_prior(moments, A, about, belief), stage, y, self.repair
            )
            beliefs.append(again.belief)
            repaired = repaired | again.repaired
        parts = tuple(
            PartialUpdate(after, algebra.nonlinearity(self.method, about, stage, observed))
            for about, after in (pairwise(beliefs) if explain else ())
        )
        return replace(first, belief=beliefs[-1], parts=parts, repaired=repaired)


def _under_prior(moments: Moments, A: Array, about: Belief, prior: Belief) -> Moments:
    """The moments, under the prior, of the linear fit of h that was made under ``about``."""
    shift = wrap_rows(prior.mean - about.mean, prior.angles)
    widening = matmul(matmul(A, prior.cov - about.cov), transpose(A))
    cross = matmul(prior.cov, transpose(A))
    return Moments(moments.mean + matvec(A, shift), moments.cov + widening, cross)
