"""The three stages that f and h have in common: points or a Jacobian, a mean, a covariance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from explorer.analysis.tracking.cycle import Points, Transform
from explorer.filters.gaussian.adaptive import Adaptive
from explorer.moments.method import Method
from explorer.moments.methods.unscented import Unscented
from explorer.moments.point_sets.on_axes import axis_points
from explorer.problems.quantities import Variable
from explorer.ui.pages.track.cycle import remarks
from explorer.ui.pages.track.cycle.explanation import (
    MEANINGS,
    NEW_LINE,
    WHOLE,
    Explanation,
    block,
    column,
    row_names,
)
from explorer.ui.pages.track.cycle.shown import NOISE, ShownCycle
from explorer.ui.toolkit.markup.equations import (
    equation,
    figures,
    long_sum,
    matrix,
    term,
    weight_text,
)
from explorer.ui.toolkit.markup.html import Content, Html, tag


@dataclass(frozen=True)
class Symbols:
    function: str
    jacobian: str
    mean: str
    cov: str
    points: str
    images: str
    result: str
    total: str
    noise: str
    by_noise: str
    """The Jacobian by a noise that is not additive."""


OF_F = Symbols("f", "F", "m", "P", "X", "X'", "m^-", "P^-", "Q", "G")
OF_H = Symbols("h", "H", "m^-", "P^-", "Z", "Y", r"\hat y", "S", "R", "V")


@dataclass(frozen=True)
class TransformStages:
    shown: ShownCycle
    transform: Transform
    symbols: Symbols
    outputs: Sequence[Variable]
    rows: list[int]
    """The outputs that are shown."""

    def placing(self, title: str, sentence: str, *, like: Points | None = None) -> Explanation:
        """``like``: earlier points, whose rule is not repeated if it is the same."""
        s, points, cycle = self.symbols, self.transform.points, self.shown.cycle
        notes = remarks.on_placing(cycle, self.transform, s.noise)
        if points is None:
            return self._jacobian(notes)
        places, weights, numbers = self._rule(points)
        root = rf"L L^\top = {s.cov}"
        worked = [equation(rf"{root},\quad {places}", tip=MEANINGS["L"]), self._example(points)]
        if like and _same_rule(points, like):
            rules = [r"Z_i \text{ as } X_i \text{, but from } m^- \text{ and } P^-"]
            return Explanation(
                title, sentence, rules, worked, ["The weights are the same.", *notes]
            )
        if len(cycle.states) > len(self.shown.axes) and not notes:
            notes.append("Points that differ only in other states cover one another.")
        rules = [places, root, *weights]
        return Explanation(title, sentence, rules, [*worked, NEW_LINE, *numbers], notes)

    def _jacobian(self, notes: list[str]) -> Explanation:
        s, jacobian = self.symbols, self.transform.jacobian
        assert jacobian is not None
        rule = rf"{s.jacobian} = \tfrac{{\partial {s.function}}}{{\partial x}}({s.mean})"
        where = "the estimate" if s is OF_F else "the prediction"
        sentence = f"Linearise {s.function} at {where}: its Jacobian {s.jacobian} stands in for it."
        if not self.transform.linear:
            sentence = f"Expand {s.function} at {where}. This method uses more than its Jacobian."
        numbers = matrix(jacobian, self.shown.colour, most=WHOLE)
        worked = equation(f"{rule} =", numbers, row_names(self.outputs), tip=MEANINGS["J"])
        notes.append(f"Each arrow is a step in one state, for {s.jacobian} to carry along.")
        linear = f"{s.function}(x) = {s.jacobian} x"
        return Explanation("Jacobian", sentence, [rule], [worked], notes, linear)

    def _rule(self, points: Points) -> tuple[str, list[str], list[Html]]:
        """The rule of the places, those of the weights, and the weights worked out."""
        assert points.unit is not None
        X, m, n = self.symbols.points, self.symbols.mean, len(points.unit)
        Wm, Wc, radius = points.mean_weights, points.cov_weights, _axis_radius(points)
        filter, tip = self.shown.cycle.filter, MEANINGS["W"]
        if isinstance(method := filter.find(Method), Unscented) and radius and len(Wm) % 2:
            searched = isinstance(filter, Adaptive) and self.symbols is OF_H
            kappa = round(float((radius / method.alpha) ** 2 - n if searched else method.kappa), 9)
            total = f"{n} {'−' if kappa < 0 else '+'} {figures(abs(kappa))}"
            filled = tag("span.scalar", f"{figures(float(method.alpha))}² ({total}) − {n}")
            spread = r"\lambda = \alpha^2 (n + \kappa) - n"
            weights = {
                r"W_0^m = \tfrac{\lambda}{n + \lambda}": Wm[0],
                r"W_i^m = W_i^c = \tfrac{1}{2 (n + \lambda)}": Wm[1],
                r"W_0^c = W_0^m + 1 - \alpha^2 + \beta": Wc[0],
            }
            value = matrix(round(radius**2 - n, 12), spread=min(radius**2, 1))
            worked = [equation(f"{spread} =", filled, "=", value, tip=MEANINGS["λ"])]
            worked += [equation(f"{tex} =", _weight(x), tip=tip) for tex, x in weights.items()]
            places = rf"{X}_0 = {m},\ \ {X}_i, {X}_{{n+i}} = {m} \pm \sqrt{{n + \lambda}}\, L_i"
            return places, [spread, *weights], worked
        if radius and np.isclose(radius**2, n) and np.allclose([Wm, Wc], 1 / (2 * n)):
            weight = r"W_i^m = W_i^c = \tfrac{1}{2n}"
            places = rf"{X}_i, {X}_{{n+i}} = {m} \pm \sqrt{{n}}\, L_i"
            return places, [weight], [equation(f"{weight} =", _weight(Wm[0]), tip=tip)]
        given = r"\text{The method gives } \xi_i,\ W_i^m,\ W_i^c"
        numbers = equation(
            rf"{given} \text{{. Here }} W^m =", matrix(Wm[None], most=WHOLE), tip=tip
        )
        return rf"{X}_i = {m} + L\, \xi_i", [given], [numbers]

    def _example(self, points: Points) -> Html:
        """The first point off the mean, worked out."""
        if points.root is None or points.unit is None:
            return Html()
        name, start, axes = self.symbols.points, self.transform.start, self.shown.axes
        index = int(points.unit.any(axis=0).argmax())
        step = term(matrix((points.root @ points.unit[:, index])[axes]), under="L ξ")
        if radius := _axis_radius(points):
            step = term(tag("span.weight", figures(radius)), matrix(points.root[axes, 0]))
        point = column(points.inputs[:, index], start, axes, self.shown.colour)
        return equation(
            f"{name}_{{{index + points.first}}} =",
            column(start.mean, start, axes),
            "+",
            step,
            "=",
            term(point, mark=f"{name} {index}"),
            row_names(self.shown.cycle.states, axes),
        )

    def mean(self, by_points: str, by_jacobian: str, notes: Sequence[str] = ()) -> Explanation:
        s, end, points = self.symbols, self.transform.end, self.transform.points
        names = row_names(self.outputs, self.rows)
        result = column(end.mean, end, self.rows, self.shown.colour), names
        title, tip = f"Apply {s.function}", MEANINGS["m⁻" if s is OF_F else "ŷ"]
        linear = f"{s.result} = {s.jacobian} {s.mean}"
        if points is None:
            rule = f"{s.result} = {s.function}({s.mean})"
            if not self.transform.linear:
                rule = rf"{s.result} = \mathrm{{E}}[{s.function}(x)]"
                by_jacobian = f"The method takes the mean of its expansion of {s.function}."
            worked = [equation(f"{rule} =", *result, tip=tip)]
            return Explanation(title, by_jacobian, [rule], worked, notes, linear)
        images = f"{s.images}_i = {s.function}({s.points}_i)"
        if s is OF_F and self.shown.cycle.weights:
            images = "X'_i = f(X_i, w_i)"
        rule = rf"{s.result} = \sum {self._weight_symbol('m')} {s.images}_i"
        terms = long_sum(
            points.mean_weights.tolist(),
            lambda index: column(points.outputs[:, index], end, self.rows),
            under=lambda index: f"point {index + points.first:,}",
            marks=[f"{s.points} {index}" for index in range(len(points.mean_weights))],
        )
        worked = [equation(images), NEW_LINE, equation(f"{rule} =", terms, "=", *result, tip=tip)]
        return Explanation(title, by_points, [images, rule], worked, notes, linear)

    def covariance(self, title: str, sentence: str) -> Explanation:
        s, transform = self.symbols, self.transform
        offset = f"({s.images}_i - {s.result})"
        spread, noise = rf"\mathrm{{Cov}}[{s.function}(x)]", s.noise
        carried = rf"{s.jacobian} {s.cov} {s.jacobian}^\top"
        notes = [] if self.shown.cycle.weights else remarks.on_covariance(transform, s.noise)
        if transform.summed:
            spread = rf"\sum {self._weight_symbol('c')} {offset}{offset}^\top"
        elif transform.linear:
            spread = carried
        if transform.linear and transform.inside:
            noise = rf"{s.by_noise} {noise} {s.by_noise}^\top"
            notes.append(f"{s.by_noise} is the Jacobian of {s.function} by its noise.")
        rule, parts = f"{s.total} = {spread}", list[Content]()
        if transform.linear or not transform.inside:
            rule += f" + {noise}"
            moved = term(block(transform.moved.cov, self.rows), under=f"through {s.function}")
            added = term(block(transform.noise, self.rows, NOISE), under="noise")
            parts = [moved, "+", added, "="]
        else:
            notes.append(f"The noise went through {s.function} too, so no {s.noise} is added.")
        total = block(transform.end.cov, self.rows, self.shown.colour)
        names, tip = row_names(self.outputs, self.rows), MEANINGS["P⁻" if s is OF_F else "S"]
        worked = equation(f"{rule} =", *parts, total, names, tip=tip)
        return Explanation(
            title, sentence, [rule], [worked], notes, f"{s.total} = {carried} + {s.noise}"
        )

    def _weight_symbol(self, kind: str) -> str:
        return "W_i" if self.shown.cycle.weights else f"W_i^{kind}"


def _weight(value: float) -> Html:
    return tag("span.scalar", weight_text(value))


def _axis_radius(points: Points) -> float | None:
    """c, if the unit points are ±c eᵢ, with or without 0 before them."""
    if (unit := points.unit) is None or unit.shape[1] - 2 * len(unit) != 1 - points.first:
        return None
    outer = unit[:, 1 - points.first :]
    radius = float(outer[0, 0])
    on_axes = radius > 0 and np.allclose(outer / radius, axis_points(len(unit)))
    return radius if on_axes else None


def _same_rule(first: Points, second: Points) -> bool:
    pairs = (first.unit, second.unit), (first.cov_weights, second.cov_weights)
    return all(np.array_equal(np.asarray(a), np.asarray(b)) for a, b in pairs)
