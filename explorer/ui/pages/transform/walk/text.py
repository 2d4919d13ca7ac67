"""The walk's sentence and equations at each stage, with the example's numbers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from explorer.analysis.transform.comparison import TransformComparison
from explorer.analysis.transform.walk import Kind, Walk, jacobian
from explorer.base.arrays import Array
from explorer.moments.methods.cubature import Cubature
from explorer.moments.methods.per_component import PerComponent
from explorer.moments.methods.unscented import Unscented
from explorer.ui.pages.transform.scores import scores_of
from explorer.ui.pages.transform.verdict import main_error
from explorer.ui.pages.transform.walk.pictures import MOST_TURNS, Stage, point_id
from explorer.ui.toolkit.markup.equations import (
    equation,
    figures,
    long_sum,
    matrix,
    series,
    term,
    weight_text,
)
from explorer.ui.toolkit.markup.html import Content, Html, join, tag, typeset

Text = tuple[str, Sequence[Content]]
"""A sentence, and the equations under it."""

_CROSS_HELP = "The cross-covariance of input and output. A filter's gain is made from it."
_COVARIANCES = {
    Kind.RESIDUALS: (
        "Each point's offset from the mean stretches the {shape} toward it, by its weight.",
        r"\sum_i W_i^c\,(Y_i-\mu)(Y_i-\mu)^\top",
    ),
    Kind.DIFFERENCES: (
        "This method does not weigh the points' offsets. It takes first differences aⱼ and second "
        "differences bⱼ of opposite points, and each stretches the {shape}.",
        r"\sum_j a_j a_j^\top + w\sum_j b_j b_j^\top",
    ),
    Kind.POLYNOMIALS: (
        "This method does not weigh the points' offsets. It takes the covariance of the mean "
        "polynomial through the points, and adds variance for the others that fit them too.",
        r"V_{\text{mean}} + V_{\text{others}}",
    ),
    Kind.COMPONENTS: (
        "Each component k gets its own mean μₖ and covariance Vₖ. The spread between the "
        "components adds to that within them.",
        r"\sum_k w_k\,(\mu_k-\mu)(\mu_k-\mu)^\top + \sum_k w_k V_k",
    ),
}


@dataclass(frozen=True)
class WalkText:
    walk: Walk
    comparison: TransformComparison
    index: int
    """The method's place in the comparison."""
    colour: str
    input_axes: list[int]

    def titles(self) -> dict[str, str]:
        second = "Jacobian" if self.walk.degree else "Points"
        names = "Input", second, "Through f", "Mean", "Covariance", "Truth"
        return {str(stage.value): name for stage, name in zip(Stage, names, strict=True)}

    def at(self, stage: Stage) -> Text:
        problem = self.comparison.results[self.index].outcome.problem
        if stage >= Stage.MEAN and not np.isfinite(self.walk.cov).all():
            return problem, ()
        tell = self._input, self._points, self._function, self._mean, self._covariance, self._truth
        sentence, equations = tell[stage - 1]()
        if problem and stage >= Stage.COVARIANCE:
            sentence = problem
        if stage >= Stage.FUNCTION and len(self._axes) < len(self.walk.mean):
            sentence += " The numbers are for the plotted outputs."
        return sentence, equations

    @property
    def _axes(self) -> list[int]:
        return list(self.comparison.axes)

    @property
    def _shape(self) -> str:
        return "ellipse" if len(self._axes) == 2 else "interval"

    @cached_property
    def _extra_digits(self) -> int:
        """Huge weights of both signs cancel, so their terms need more digits to add up."""
        total = float(np.abs(self.walk.weights).sum())
        return round(math.log10(total)) if 1 < total < math.inf else 0

    def _input_vector(self, x: Array) -> Html:
        spread = np.sqrt(self.walk.experiment.cov.diagonal())
        return matrix(x, spread=spread, digits=3 + self._extra_digits // 2)

    def _output_vector(self, y: Array, colour: str = "", extra: int = 0) -> Html:
        spread = np.sqrt(self.walk.experiment.truth.cov.diagonal())
        return matrix(y[self._axes], colour, spread=spread[self._axes], digits=3 + extra)

    def _block(self, cov: Array, colour: str = "", extra: int = 0) -> Html:
        """Rounding errors are shown as 0, even in a term that holds nothing else."""
        deviations = np.sqrt(self.walk.experiment.truth.cov.diagonal())
        noise = 1e-11 * 0.1**extra * np.outer(deviations, deviations)
        cleaned = np.where(np.abs(cov) < noise, 0, cov)
        return matrix(cleaned[np.ix_(self._axes, self._axes)], colour, digits=3 + extra)

    def _caption(self, letter: str, index: int) -> Html:
        return join(letter, tag("sub", str(self.walk.numbers[index])))

    def _input(self) -> Text:
        experiment = self.walk.experiment
        shape = "ellipse" if len(self.input_axes) == 2 else "interval"
        sentence = (
            "All that a Kalman filter knows of an input is its mean m and its covariance P, "
            f"drawn as an {shape}. What are they after f?"
        )
        formulas = experiment.problem.latex
        return sentence, (
            equation("m =", self._input_vector(experiment.mean)),
            equation("P =", matrix(experiment.cov)),
            equation(rf"f:\quad {formulas}") if 0 < formulas.count("=") <= 3 else None,
        )

    def _points(self) -> Text:
        walk, method = self.walk, self.walk.method
        root = equation(r"P = L L^\top,\quad L =", matrix(walk.root, most=3), tip=_root_help(walk))
        if walk.degree:
            higher = f" Degree {walk.degree} takes higher derivatives too." * (walk.degree > 1)
            sentence = (
                "No points are placed. The Jacobian J says how f changes at the mean, and the "
                f"columns of L, a square root of P, say how far x spreads.{higher}"
            )
            slopes = matrix(jacobian(walk.experiment))
            return sentence, (root, equation(r"J = \frac{\partial f}{\partial x}(m) =", slopes))
        if not walk.sampled:
            sentence = "The input is a mixture. The method takes each component at its own mean."
            return sentence, (self._weights("w", walk.weights),)
        count = len(walk.weights)
        on_axes = isinstance(method, Unscented | Cubature) and not any(method.rotation)
        arrows, them = "The arrows are the columns of L, a square root of P.", "them"
        if len(walk.root) == 1:
            arrows, them = "The arrow is L, the square root of P.", "it"
        sentence = (
            f"{arrows} The {count} sigma points lie along {them} on both sides, each with a weight."
            if on_axes
            else f"{arrows} L places the {count:,} points. {method.title}: {method.summary}"
        )
        if isinstance(method, PerComponent):
            sentence = f"Each component of the mixture gets its own sigma points, {count:,} in all."
        if walk.missing_weight:
            sentence += f" Their weights add up to {figures(1 - walk.missing_weight, digits=4)}."
        if walk.weights.min() < 0:
            sentence += " A hollow point has a negative weight."
        return sentence, (root, *(self._rule() if on_axes else self._any_rule()))

    def _rule(self) -> list[Html]:
        """The unscented or the cubature rule, as the books write it."""
        walk, method, size = self.walk, self.walk.method, len(self.walk.root)
        digits = 4 + self._extra_digits
        centre, outer = (term(weight_text(w, digits)) for w in walk.weights[[0, -1]])
        if not isinstance(method, Unscented):
            return [
                equation(
                    r"X_i,\ X_{n+i} = m \pm \sqrt{n}\,L_i = m\,\pm", term(figures(size**0.5)), "L_i"
                ),
                equation(r"W_i^m = W_i^c = \frac{1}{2n} =", outer),
            ]
        square = float(method.alpha**2 * (size + method.kappa))
        lam, step = figures(square - size, digits=digits), figures(math.sqrt(square))
        tip = f"n = {size} is the number of inputs. α, β and κ are the method's settings."
        return [
            equation(r"\lambda = \alpha^2(n+\kappa)-n =", term(lam), tip=tip),
            equation(
                r"X_0 = m,\quad X_i,\ X_{n+i} = m \pm \sqrt{n+\lambda}\,L_i = m\,\pm",
                term(step),
                "L_i",
            ),
            tag(".break"),
            equation(r"W_0^m = \frac{\lambda}{n+\lambda} =", centre, tip="For the mean"),
            equation(
                r"W_0^c = W_0^m + 1-\alpha^2+\beta =",
                term(weight_text(walk.cov_weights[0], digits)),
                tip="For the covariance",
            ),
            equation(r"W_i^m = W_i^c = \frac{1}{2(n+\lambda)} =", outer, tip="The other points"),
        ]

    def _any_rule(self) -> list[Html]:
        walk = self.walk
        tip = "ξᵢ are the rule's points for a standard Gaussian, as on the Points page."
        lines = [equation(r"X_i = m + L\,\xi_i", tip=tip)]
        if np.array_equal(walk.weights, walk.cov_weights):
            return [*lines, self._weights("W_i", walk.weights)]
        return [
            *lines,
            self._weights("W_i^m", walk.weights),
            self._weights("W_i^c", walk.cov_weights),
        ]

    def _weights(self, symbol: str, weights: Array) -> Html:
        def one(index: int) -> Html:
            text = weight_text(weights[index], 3 + self._extra_digits)
            return term(text, under=str(self.walk.numbers[index]), mark=point_id(index))

        return equation(f"{symbol}:", series(weights, one, most=9))

    def _function(self) -> Text:
        walk = self.walk
        if walk.degree:
            sentence = f"The Taylor polynomial of degree {walk.degree} at the mean stands in for f."
            if walk.degree == 1:
                sentence = (
                    "The tangent at the mean stands in for f. It moves and stretches the grid, "
                    "but keeps it straight."
                )
            if len(self._axes) == 2:
                sentence += " The faint grid is what f really does."
            more = r" + \tfrac12 (x-m)^\top H\,(x-m)" * (walk.degree > 1)
            return sentence, (
                equation(r"f(x) \approx f(m) + J\,(x-m)" + more + r" + \dots" * (walk.degree > 2)),
                equation("f(m) =", self._output_vector(walk.at_mean)),
                equation("J L =", matrix(walk.terms.vectors[self._axes])),
            )

        def one(index: int) -> Html:
            x = self._input_vector(walk.points[:, index])
            y = self._output_vector(walk.values[:, index], self.colour, self._extra_digits)
            return term(x, "→", y, under=f"point {walk.numbers[index]}", mark=point_id(index))

        sentence = "Each point goes through the function itself. No derivative is needed."
        if not walk.sampled:
            sentence = "The method gives the output's mean for each component on its own."
        if len(self._axes) == 1 < len(walk.root):
            sentence += " The curves on the input join equal values of the output."
        if len(walk.root) > 2:
            sentence += " Points that differ only in other inputs cover one another."
        if walk.experiment.truth.angles:
            sentence += " Angles are taken the short way round, so they may pass ±π."
        law = "Y_i = f(X_i)" if walk.sampled else r"m_i \to Y_i"
        return sentence, (equation(law), equation(series(walk.weights, one, most=5)))

    def _mean(self) -> Text:
        walk, extra = self.walk, self._extra_digits
        result = term(self._output_vector(walk.mean, self.colour), mark="mean")
        rest = self._output_vector(walk.mean_rest) if walk.mean_rest[self._axes].any() else None
        if walk.degree == 1:
            sentence = "A linear map takes the mean to the mean, so the bending of f is ignored."
            return sentence, (equation(r"\mu = f(m) =", result),)
        if walk.degree:
            law = r"\mu = f(m) + \tfrac12\operatorname{tr}(HP)" + r" + \dots" * (walk.degree > 3)
            sums = self._output_vector(walk.at_mean), "+", self._output_vector(walk.mean_rest)
            sentence = "The polynomial's curvature H moves the mean away from f(m)."
            return sentence, (equation(law + " =", *sums, "=", result),)
        sentence = (
            "The mean is the weighted sum of the points. Start at f(m), and let each point pull "
            "by its weight's share of the way."
        )
        if walk.weights.min() < 0:
            sentence += " A negative weight pushes."
        if walk.missing_weight:
            total = figures(1 - walk.missing_weight, digits=4)
            sentence += f" These weights add up to {total}, which scales the mean about 0."
        with np.errstate(all="ignore"):
            far = np.abs(walk.mean) / np.sqrt(walk.experiment.truth.cov.diagonal())
        digits = 4 + extra + int(np.log10(np.clip(np.nan_to_num(far).max(), 1, 1e8)))
        total_sum = long_sum(
            walk.weights,
            lambda index: self._output_vector(walk.values[:, index], extra=extra),
            under=lambda index: self._caption("Y", index),
            marks=[point_id(index) for index in range(len(walk.weights))],
            most=5 if extra > 1 else 7,
            digits=digits,
            in_turns=len(walk.weights) <= MOST_TURNS,
        )
        added = rest and ("+", term(rest, under="angles aren't scaled"))
        return sentence, (
            equation(r"\mu = \sum_i W_i^m\,Y_i =", total_sum, *added or (), "=", result),
        )

    def _covariance(self) -> Text:
        walk, terms = self.walk, self.walk.terms
        result = self._block(walk.cov, self.colour)
        added = [
            part
            for name, value in terms.matrices.items()
            for part in ("+", term(self._block(value), under=name))
        ]
        cross = matrix(walk.cross[:, self._axes], most=3)
        if terms.kind == Kind.JACOBIAN:
            sentence = (
                f"The Jacobian carries each column of L over, and they span the {self._shape}."
            )
            slopes = jacobian(walk.experiment)[self._axes]
            product = (
                matrix(slopes, most=3),
                matrix(walk.experiment.cov, most=3),
                matrix(slopes.T, most=3),
            )
            law = r"V = J P J^\top" + r" + \dots" * bool(added) + " ="
            cross_law = r"C = P J^\top" + r" + \dots" * (walk.degree > 2) + " ="
            lines = equation(law, *product, *added, "=", result)
            return sentence, (lines, equation(cross_law, cross, tip=_CROSS_HELP))
        residuals = terms.kind == Kind.RESIDUALS
        extra = self._extra_digits * residuals
        sentence, law = _COVARIANCES[terms.kind]
        if len(terms.weights) and terms.weights.min() < 0:
            sentence += " A negative weight shrinks it."
        outer = long_sum(
            terms.weights,
            lambda k: self._block(np.outer(terms.vectors[:, k], terms.vectors[:, k]), extra=extra),
            under=self._term_name,
            marks=[point_id(index) for index in range(len(terms.weights) * residuals)],
            digits=4 + extra,
            in_turns=len(terms) <= MOST_TURNS,
        )
        cross_law = r"C = \sum_i W_i^c\,(X_i-m)(Y_i-\mu)^\top =" if residuals else "C ="
        return sentence.format(shape=self._shape), (
            equation(f"V = {law}"),
            equation(tag("small", "Cross-covariance"), cross_law, cross, tip=_CROSS_HELP),
            tag(".break"),
            equation("V =", outer, *(added if outer else added[1:]), "=", result),
        )

    def _term_name(self, index: int) -> Content:
        size, kind = len(self.walk.root), self.walk.terms.kind
        if kind == Kind.DIFFERENCES:
            letter, number = ("a", index) if index < size else ("b", index - size)
            return join(letter, tag("sub", str(number + 1)))
        if kind == Kind.COMPONENTS:
            return f"component {index + 1}"
        return f"point {self.walk.numbers[index]}"

    def _truth(self) -> Text:
        walk, truth = self.walk, self.walk.experiment.truth
        scores = scores_of(self.comparison)
        row = scores.rows[self.index + 1]
        cells = list(zip(scores.columns[1:], row.as_cells(), strict=False))[1:]
        sentence = f"{truth.count:,} random samples show the truth."
        if cells:
            sentence += f" {row.label} {main_error(scores, row.label)}."

        def pair(symbol: str, own: Html, true: Html) -> Html:
            return equation(symbol, term(own, under=row.label), "\\quad", term(true, under="truth"))

        means = self._output_vector(walk.mean, self.colour), self._output_vector(truth.mean)
        named = [
            tag(
                "span.score", f"{column.title} ", tag("b", typeset(cell.text)), data_tip=column.help
            )
            for column, cell in cells
        ]
        covs = self._block(walk.cov, self.colour), self._block(truth.cov)
        return sentence, (pair(r"\mu:", *means), pair("V:", *covs), tag(".break"), named)


def _root_help(walk: Walk) -> str:
    kind = getattr(walk.method, "root_kind", "cholesky")
    name = {"cholesky": "The Cholesky factor", "svd": "The root along the ellipse's axes"}
    return f"{name.get(kind, 'The symmetric root')}. Lᵢ is its column i."
