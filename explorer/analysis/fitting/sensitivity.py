"""The sensitivity equations: the filter's recursion, differentiated (III-A and Fig. 3).

They are linear in the derivatives of the mean, the covariance and the unknowns. So each row's map
is found for all rows at once, by carrying one unit direction for each of those numbers through
the equations, and the pass along the rows only multiplies small matrices.

Shapes: n states, v inputs of a function, d outputs, N points, p coordinates and T rows. A belief
has s = n + n(n + 1)/2 numbers, and there are D = s + p directions.
"""

from dataclasses import dataclass

import numpy as np

from explorer.analysis.fitting.problem import FitProblem, Part, Rows, row_chunks, rows_last
from explorer.analysis.fitting.score import Score, innovation_score
from explorer.base import progress
from explorer.base.arrays import Array
from explorer.base.linalg import cholesky, identity, matmul, matvec, solve_psd, transpose
from explorer.filters.filter import Filter
from explorer.filters.gaussian import algebra
from explorer.filters.gaussian.standardised import standardised
from explorer.filters.kinds.kalman import Kalman
from explorer.filters.results import Run
from explorer.moments.method import Method, PointMethod
from explorer.moments.random_rule import redraws

MAX_STATES = 9
"""The work grows with n⁵. With 15 states a fit takes 20 times as long as by differences."""


def unsupported_reason(filter: Filter, states: int) -> str:
    """What the equations need and this filter lacks; empty if they cover it."""
    if states > MAX_STATES:
        return f"at most {MAX_STATES} states to be quick"
    if type(filter) is not Kalman or filter.form == "kept" or filter.gate != 1 or filter.repair:
        return "the plain Kalman recursion, without a gate, repairs or kept points"
    method = filter.method
    if not isinstance(method, PointMethod) or type(method).combine is not PointMethod.combine:
        return "a method that is a weighted sum over points"
    if redraws(method):
        return "points that stay the same from step to step"
    return "" if method.root_kind == "cholesky" else "the Cholesky root"


def cholesky_derivative(chol: Array, d_cov: Array) -> Array:
    """The derivative of L (v, v, T) for that of L Lᵀ (v, v, D, T), column by column.

    A column whose pivot is zero stays zero, as it does while the rank holds.
    """
    result = np.zeros((*d_cov.shape[:3], chol.shape[-1]))
    for j in range(len(chol)):
        column = (
            d_cov[j:, j]
            - np.einsum("ikDt,kt->iDt", result[j:, :j], chol[j, :j])
            - np.einsum("ikt,kDt->iDt", chol[j:, :j], result[j, :j])
        )
        inverse = np.divide(1, chol[j, j], out=np.zeros(chol.shape[-1]), where=chol[j, j] != 0)
        result[j:, j] = (column - chol[j:, j, None] * (column[0] * inverse / 2)) * inverse
    return result


@dataclass(frozen=True)
class _MomentDerivatives:
    """The derivatives of a stage's moments in each direction. The covariance includes the noise."""

    mean: Array  # (d, D, T)
    cov: Array  # (d, d, D, T)
    cross: Array  # (n, d, D, T); for the motion it is not needed, and has no rows


class _Equations:
    def __init__(self, problem: FitProblem, filter: Kalman, u: Array, run: Run) -> None:
        self.problem, self.filter, self.u, self.run = problem, filter, u, run
        self.n = n = run.means.shape[1]
        self.lower = np.tril_indices(n)
        self.size = n + len(self.lower[0])
        units = np.eye(self.size + len(u))[..., None]
        self.mean, self.cov = units[:n], np.zeros((n, n, *units.shape[1:]))
        self.cov[self.lower] = self.cov[self.lower[::-1]] = units[n : self.size]

    def packed(self, mean: Array, cov: Array) -> Array:
        """(T, s, D)."""
        return np.moveaxis(np.concatenate([mean, cov[self.lower]]), -1, 0)

    def prior(self) -> Array:
        derivatives = self.problem.derivatives(self.u, "prior", np.zeros(1, dtype=np.intp))
        mean = derivatives.by_unknowns(np.zeros((self.n, 1, 1)))[:, :, 0]
        first: Array = self.packed(mean, derivatives.noise)[0]
        return first

    def predictions(self, rows: Rows) -> Array:
        system, run = self.problem.single(self.u), self.run
        mean, cov = rows_last(run.means[rows - 1]), rows_last(run.covs[rows - 1])
        if rows[0] == 0:
            mean[:, 0], cov[..., 0] = system.m0[:, 0], system.P0[..., 0]
        _, derivatives = self._transform(self.filter.motion_method, "motion", rows, mean, cov)
        return self.packed(derivatives.mean, derivatives.cov)

    def updates(self, rows: Rows) -> tuple[Array, _MomentDerivatives]:
        run = self.run
        mean, cov = rows_last(run.predicted_means[rows]), rows_last(run.predicted_covs[rows])
        cross, derivatives = self._transform(self.filter.method, "measurement", rows, mean, cov)
        v, S = rows_last(run.innovations[rows]), rows_last(run.innovation_covs[rows])
        observed = ~np.isnan(v)
        dv = np.where(observed[:, None], -derivatives.mean, 0)
        dS = np.where((observed[:, None] & observed)[:, :, None], derivatives.cov, 0)
        dC = np.where(observed[:, None], derivatives.cross, 0)
        inverse = solve_psd(cholesky(algebra.masked(S, observed)), identity(len(v)))
        K = matmul(np.where(observed, cross, 0), inverse)
        S_inv_v = matvec(inverse, np.where(observed, v, 0))
        K_dS = np.einsum("iat,abDt->ibDt", K, dS)
        dK_S = dC - K_dS
        d_correction = np.einsum("iaDt,at->iDt", dK_S, S_inv_v) + np.einsum("iat,aDt->iDt", K, dv)
        d_reduction = np.einsum("iaDt,jat->ijDt", dK_S + K_dS / 2, K)
        d_cov = self.cov - d_reduction - transpose(d_reduction)
        return self.packed(self.mean + d_correction, d_cov), derivatives

    def _transform(
        self, method: Method, part: Part, rows: Rows, mean: Array, cov: Array
    ) -> tuple[Array, _MomentDerivatives]:
        """The cross-covariance of a stage, and the derivatives of all its moments."""
        stage = self.problem.stage(self.u, part, rows)
        own = self.problem.derivatives(self.u, part, rows)
        inputs, f = algebra.augmented(algebra.gaussian(mean, cov), stage), stage.function
        n, v, size = self.n, len(inputs.mean), self.size
        rule = standardised(method, v)
        assert isinstance(rule, PointMethod)
        sigma_points = rule.place(f, inputs.mean, inputs.root)
        moments, unit = rule.combine(f, sigma_points), sigma_points.unit

        d_mean = np.zeros((v, *self.mean.shape[1:]))
        d_cov = np.zeros((v, v, self.cov.shape[2], len(rows)))
        d_mean[:n], d_cov[:n, :n] = self.mean, self.cov
        if not stage.additive:
            d_cov[n:, n:, size:] = own.noise
        d_chol = cholesky_derivative(inputs.root, d_cov)
        d_spread = unit.points[..., 0].T @ d_chol.reshape(v, v, -1)
        d_spread = d_spread.reshape(v, -1, *d_chol.shape[2:])

        def d_outputs(points: Array, d_points: Array) -> Array:
            found: Array = np.einsum("aiNt,iNDt->aNDt", own.by_input(points), d_points)
            found[:, :, size:] += own.by_unknowns(points).swapaxes(1, 2)
            return found

        d_values = d_outputs(sigma_points.points, d_mean[:, None] + d_spread)
        d_output = np.einsum("aNDt,N->aDt", d_values, unit.mean_weights[:, 0])
        if f.angles and not unit.sums_to_one:  # For angles the centre has the missing weight.
            d_centre = d_outputs(inputs.mean[:, None], d_mean[:, None])[list(f.angles), 0]
            d_output[list(f.angles)] += unit.missing_weight * d_centre
        d_values -= d_output[:, None]
        shift = f.offsets(moments.mean, sigma_points.centre)
        weighted = (sigma_points.offsets - shift[:, None]) * unit.cov_weights
        half = np.einsum("aNDt,bNt->abDt", d_values, weighted)
        d_total = half + transpose(half)
        if stage.additive:
            d_total[:, :, size:] += own.noise
        n *= part == "measurement"
        d_cross = np.einsum("iNDt,aNt->iaDt", d_spread[:n], weighted)
        d_cross += np.einsum("iNt,aNDt->iaDt", sigma_points.spread[:n] * unit.cov_weights, d_values)
        return moments.cross[:n], _MomentDerivatives(d_output, d_total, d_cross)


def by_sensitivity(problem: FitProblem, filter: Filter, u: Array, run: Run) -> Score:
    """The exact gradient of the filter's likelihood for one run, which has kept everything."""
    assert isinstance(filter, Kalman)
    equations = _Equations(problem, filter, u, run)
    size, (steps, d) = equations.size, run.innovations.shape
    carried = np.vstack([equations.prior(), np.eye(len(u))])  # (D, p)
    each = len(carried) * max(size, max(equations.n, d) * filter.point_count(equations.n))
    total = Score.zero(len(u))
    for rows in row_chunks(np.arange(steps), each):
        progress.report(rows[0] / steps, "Carrying derivatives")
        moving, measured = problem.moving[rows], run.measured[rows] > 0
        updated = rows[measured]
        predictions = iter(equations.predictions(rows[moving]) if moving.any() else ())
        maps, derivatives = equations.updates(updated) if len(updated) else (np.empty(0), None)
        updates, before = iter(maps), []
        for moves, measures in zip(moving.tolist(), measured.tolist(), strict=True):
            if moves:
                carried[:size] = next(predictions) @ carried
            if measures:
                before.append(carried.copy())
                carried[:size] = next(updates) @ carried
        if derivatives is not None:
            ahead = rows_last(np.array(before))
            total += innovation_score(
                rows_last(run.innovations[updated]),
                rows_last(run.innovation_covs[updated]),
                -np.einsum("aDt,Dpt->apt", derivatives.mean, ahead),
                np.einsum("abDt,Dpt->abpt", derivatives.cov, ahead),
            )
    return total
