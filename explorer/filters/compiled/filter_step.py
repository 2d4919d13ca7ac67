"""One step of a Kalman-type filter in compiled code. The kinds differ only in ``correct``.

Each function follows its namesake in ``gaussian/kalman_step.py`` or ``kinds/``, which states the
equations and is the reference.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from explorer.filters.compiled.algebra import (
    Gaussian,
    entry,
    factor,
    masked,
    product,
    select,
    solve_lower,
    solve_psd,
    symmetric,
    symmetric_product,
    wrapped,
)
from explorer.filters.compiled.elementary import log
from explorer.filters.compiled.flow import branch, repeat
from explorer.filters.compiled.kernel import Named
from explorer.filters.compiled.lanes import Matrix, each, is_nan, lanes, where
from explorer.filters.compiled.stage import Moments, Stage, StageCode


class Update(NamedTuple):
    belief: Gaussian
    innovation: Matrix
    innovation_cov: Matrix
    nis: Any
    log_likelihood: Any
    weight: Any = math.nan


@dataclass(frozen=True)
class FilterStep:
    kind: type["KalmanRow"]
    motion: StageCode
    measurement: StageCode
    angles: tuple[int, ...]

    def __call__(self, given: Named) -> Named:
        return self.kind(self, given).step()


class KalmanRow:
    """``count`` is how many values the last update used. Only the t filter depends on it."""

    def __init__(self, step: FilterStep, given: Named) -> None:
        self.given, self.angles = given, step.angles
        self.f, self.h = Stage(step.motion, given), Stage(step.measurement, given)
        self.y = given["y"]
        self.observed = each(lambda value: ~is_nan(value), self.y)
        self.count = lanes(self.observed.sum())

    def step(self) -> Named:
        given, d = self.given, len(self.y)
        before = Gaussian(given["mean"], given["cov"], given["root"]).tidied()
        alive = given["failed"] == 0  # A block whose members have all failed does no work.
        moves, measured = alive & (self.f.substeps > 0), alive & (given["measured"] > 0)
        nowhere = np.full(before.cov.shape, math.nan)
        predicted, cross, departure = branch(
            moves, lambda: self.predict(before, given["count"]), (before, before.cov, nowhere)
        )
        predicted, count = predicted.tidied(), where(moves, 0, given["count"])
        skipped = Update(predicted, np.zeros(d), np.zeros((d, d)), 0, 0)
        update, rejected = branch(measured, lambda: self.update(predicted, count), (skipped, 0))
        after = update.belief.tidied()
        new_count = where(measured, where(rejected > 0, 0, self.count), count)
        # A member that fails keeps its last belief, from which NumPy finds the cause.
        sound = alive & predicted.is_finite() & after.is_finite()
        kept = branch(~sound, lambda: select(sound, after, before), after, rare=True)
        return {
            **kept.tidied()._asdict(),
            "count": where(sound, new_count, given["count"]),
            "steps": given["steps"] + sound,
            "failed": ~sound,
            "means": after.mean,
            "covs": after.cov,
            "dofs": given["dof"] + new_count,
            "predicted_means": predicted.mean,
            "predicted_covs": predicted.cov,
            "predicted_dofs": given["dof"] + count,
            "cross_covs": cross,
            "departure_covs": departure,
            "innovations": update.innovation,
            "innovation_covs": update.innovation_cov,
            "nis": where(sound, update.nis, math.nan),
            "log_likelihoods": update.log_likelihood,
            "rejected": rejected,
            "weights": update.weight,
        }

    def predict(self, belief: Gaussian, count: Any) -> tuple[Gaussian, Matrix, Matrix]:
        """The prediction, the cross-covariance, and the covariance that it started from."""
        moments = self.propagate(self.f, belief, self.given["keeps all"])
        cov = moments.cov + self.f.noise if self.f.additive else moments.cov
        return Gaussian(moments.mean, *factor(cov)), moments.cross, belief.cov

    def update(self, prior: Gaussian, count: Any) -> tuple[Update, Any]:
        update = self.correct(prior)
        rejected = update.nis > entry(self.given["gates"], self.count)
        belief = update.belief.tidied()
        belief = branch(rejected, lambda: select(rejected, prior, belief), belief, rare=True)
        return update._replace(belief=belief), rejected

    def correct(self, prior: Gaussian) -> Update:
        return self.condition(prior, self.propagate(self.h, prior), self.h.noise)

    def propagate(self, stage: Stage, belief: Gaussian, crossed: Any = 1) -> Moments:
        moments = stage.moments(stage.augmented(belief, stage.noise), crossed)
        return moments._replace(cross=moments.cross[: len(belief.mean)])

    def residual(self, predicted: Matrix) -> Matrix:
        found: Matrix = where(self.observed, wrapped(self.y - predicted, self.h.angles), 0)
        return found

    def condition(self, prior: Gaussian, moments: Moments, noise: Matrix) -> Update:
        v, C = self.residual(moments.mean), where(self.observed, moments.cross, 0)
        S = moments.cov + noise if self.h.additive else moments.cov
        S, L = factor(masked(S, self.observed, 1))
        W, w = solve_lower(L, C.T), solve_lower(L, v)
        mean = wrapped(prior.mean + w @ W, self.angles)
        P = prior.cov - symmetric_product(W.T, W.T)
        log_likelihood = -0.5 * (nis := w @ w)
        for pivot, observed in zip(L.diagonal(), self.observed, strict=True):
            used = observed & (pivot != 0)
            log_likelihood -= log(where(used, pivot * math.sqrt(2 * math.pi), 1))
        return Update(Gaussian(mean, *factor(P, prior.cov.diagonal())), v, S, nis, log_likelihood)


class IteratedRow(KalmanRow):
    def correct(self, prior: Gaussian) -> Update:
        moments = self.propagate(self.h, prior)
        first = self.condition(prior, moments, self.h.noise)

        def again(last: tuple[Gaussian, Matrix]) -> tuple[Gaussian, Matrix]:
            about, A = last[0].tidied(), last[1]
            moments = self.propagate(self.h, about)
            A = A + solve_psd(about.root, moments.cross - product(about.cov, A.T)).T
            mean = moments.mean + A @ wrapped(prior.mean - about.mean, self.angles)
            cov = moments.cov + symmetric_product(product(A, prior.cov - about.cov), A)
            line = Moments(mean, cov, product(prior.cov, A.T))
            return self.condition(prior, line, self.h.noise).belief, A

        start = first.belief, solve_psd(prior.root, moments.cross).T
        return first._replace(belief=repeat(self.given["iterations"] - 1, again, start)[0])


class VariationalRow(KalmanRow):
    def correct(self, prior: Gaussian) -> Update:
        h, n, dof = self.h, len(prior.mean), self.given["noise dof"]
        noisy = self.observed if h.additive else each(lambda _: lanes(0) == 0, h.noise[0])
        pivots = factor(masked(h.noise, noisy, 0))[1].diagonal()
        count = lanes(sum(pivot > 0 for pivot in pivots))
        noise_root = factor(masked(h.noise, noisy, 1))[1]
        moments = h.moments(prior) if h.additive else None

        def weighed(weight: Any) -> Update:
            noise = symmetric(h.noise * (1 / lanes(weight)))
            x = h.augmented(prior, noise)
            return self.condition(x, moments or h.moments(x), noise)._replace(weight=weight)

        def again(last: Update) -> Update:
            posterior = last.belief.tidied()
            mean, cov = posterior.mean[n:], posterior.cov[n:, n:]
            if h.additive:
                found = h.moments(posterior, 0)
                mean, cov = self.residual(found.mean), found.cov
            misfit = solve_psd(noise_root, masked(cov + np.outer(mean, mean), noisy, 0)).trace()
            return weighed((dof + count) / (dof + np.maximum(misfit, 0)))

        first = weighed(1)
        last = repeat(self.given["iterations"], again, first)
        weight = last.weight
        cost = entry(self.given["weight costs"], count) + dof / 2 * (log(weight) + (1 - weight))
        return first._replace(
            belief=last.belief.marginal(n), log_likelihood=last.log_likelihood + cost, weight=weight
        )


def _scaled(belief: Gaussian, by: Any) -> Gaussian:
    return Gaussian(belief.mean, belief.cov * by, belief.root * np.sqrt(by)).tidied()


class StudentRow(KalmanRow):
    """What depends on the degrees of freedom comes in tables, by the number of values."""

    def __init__(self, step: FilterStep, given: Named) -> None:
        super().__init__(step, given)
        self.f.noise = self.f.noise * given["motion factor"]
        self.h.noise = self.h.noise * entry(given["noise factors"], self.count)

    def _with_own_dof(self, belief: Gaussian, count: Any) -> Gaussian:
        return _scaled(belief, entry(self.given["belief factors"], count))

    def predict(self, belief: Gaussian, count: Any) -> tuple[Gaussian, Matrix, Matrix]:
        return super().predict(self._with_own_dof(belief, count), 0)

    def update(self, prior: Gaussian, count: Any) -> tuple[Update, Any]:
        return super().update(self._with_own_dof(prior, count), 0)

    def correct(self, prior: Gaussian) -> Update:
        plain, dof = super().correct(prior), self.given["dof"]
        nis, excess = plain.nis, dof - 2
        tail = (dof + self.count) / 2 * np.log1p(nis / excess)
        shape = entry(self.given["density peaks"], self.count) + nis / 2 - tail
        return plain._replace(
            belief=_scaled(plain.belief, (excess + nis) / (excess + self.count)),
            log_likelihood=plain.log_likelihood + shape,
        )
