"""What a finding says of a cause, and the label of its remedy."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from explorer.analysis.diagnosis.causes.columns import COMPASS_RADIANS
from explorer.analysis.diagnosis.causes.hypotheses import Hypothesis
from explorer.analysis.diagnosis.findings import amount
from explorer.base.numbers import readable
from explorer.base.wording import listed
from explorer.problems.scenes import Scene

_UNITS = {
    "deg": "degrees",
    "deg/s": "degrees a second",
    "compass": "compass degrees",
    COMPASS_RADIANS: "a compass course in radians",
    "milli": "thousandths of the model's unit",
    "kilo": "thousands of the model's unit",
    "kn": "knots",
    "in": "inches",
}


class Words(NamedTuple):
    title: str
    text: str
    label: str


def words_for(scene: Scene, hypothesis: Hypothesis, error: float = math.nan) -> Words:
    """``error`` is the standard error of the hypothesis's size."""
    names, many = listed(hypothesis.names), len(hypothesis.names) > 1
    verb, read, size = "are" if many else "is", "read" if many else "reads", hypothesis.size
    variables = scene.states if hypothesis.kind == "truth" else scene.measurements + scene.inputs
    units = {item.name: item.unit for item in variables}
    match hypothesis.kind:
        case "sign":
            return _sign(hypothesis)
        case "unit" | "degrees":
            return _unit(hypothesis, f"{names} {verb}", units[hypothesis.names[0]])
        case "scale":
            factor, digits = math.exp(size), 3 + (abs(size) < 0.03)
            shown = readable(factor, digits)
            way = f"{shown} times too long" if size > 0 else f"only {shown} of the true value"
            text = f"The log holds {with_error(factor, factor * error)} times the true value."
            label = f"Multiply {names} by {readable(1 / factor, digits)}"
            return Words(f"{names} {read} {way}", text, label)
        case "offset":
            shift, way = amount(abs(size), units[names]), "high" if size > 0 else "low"
            text = f"{names} reads {with_error(abs(size), error, units[names])} too {way}."
            label = f"Subtract {shift} from {names}" if size > 0 else f"Add {shift} to {names}"
            return Words(f"Bias in {names}", text, label)
        case "hold":
            where = "On rows without a new value, the last one is"
            where = where if hypothesis.variant == "gaps" else "The log repeats values, which are"
            text = f"{where} applied again, as suits a rate. But the data fits an increment."
            title = f"Increments of {names} are applied more than once"
            return Words(title, text, f"Apply each value of {names} once")
        case "delay":
            delay = with_error(abs(size), error, scene.time_unit)
            way, side = ("late", "before") if size > 0 else ("early", "after")
            text = f"The readings fit best {delay} {side} the times at which they are now applied."
            text += " Inputs that are late look the same." * (size < 0 and bool(scene.inputs))
            title = f"{names} {verb} {amount(abs(size), scene.time_unit)} {way}"
            return Words(title, text, f"Allow for the delay of {names}")
        case "truth":
            return _truth(hypothesis, units)
    value = amount(size, scene.parameters[names].unit)
    return Words(f"{names} is {value}", "", f"Set {names} to {value}")


def with_error(value: float, error: float, unit: str = "") -> str:
    if not 0 < error < math.inf:
        return amount(value, unit)
    decimals = min(max(1 - math.floor(math.log10(error)), 0), 12)
    shown = round(value, decimals) + 0.0
    return f"{shown:,.{decimals}f} ± {error:,.{decimals}f} {unit}".replace("-", "−").strip()


def _sign(hypothesis: Hypothesis) -> Words:
    swapped = listed(x.name for x in hypothesis.fixed if x.source != x.name)
    flipped = [x.name for x in hypothesis.fixed if x.factor < 0]
    signs = f"the sign{'s' * (len(flipped) > 1)} of {listed(flipped)}"
    reverse = f"{signs} {'are' if len(flipped) > 1 else 'is'} reversed"
    reads = (f"{x.name} as {'−' * (x.factor < 0)}{x.source}" for x in hypothesis.fixed)
    text = f"The data fits when the model takes {listed(reads)} of the log."
    if not swapped:
        return Words(f"T{reverse[1:]}", text, f"Reverse {signs}")
    if len(hypothesis.fixed) == 1:
        return Words(f"{swapped} is in the column of {hypothesis.fixed[0].source}", text, "")
    if not flipped:
        return Words(f"{swapped} are swapped", text, f"Swap {swapped}")
    title = f"{swapped} are swapped, and {reverse}"
    return Words(title, text, f"Swap {swapped}, then reverse {listed(flipped)}")


def _unit(hypothesis: Hypothesis, subject: str, own: str) -> Words:
    """``own`` is the scene's unit, if it has one."""
    unit, first = _UNITS.get(hypothesis.variant, hypothesis.variant), hypothesis.fixed[0]
    label = f"Read {listed(hypothesis.names)} as {unit}"
    if "compass" in hypothesis.variant:
        text = (
            "A compass course runs clockwise from north. The model's angles run anticlockwise from "
            "the x-axis, in radians."
        )
        return Words(f"{subject} a compass course", text, label)
    reverse = ", with the sign reversed" * (first.factor < 0 and not first.offset)
    text = f"The log's values fit far better as {unit}{reverse}. "
    text += f"The model needs {own}." if own else f"That multiplies them by {first.factor:.4g}."
    return Words(f"{subject} in {unit}{reverse}", text, label + reverse)


def _truth(hypothesis: Hypothesis, units: Mapping[str, str]) -> Words:
    def shift(name: str, offset: float) -> str:
        return "half a turn" if offset == math.pi else amount(-offset, units[name])

    names, first = listed(hypothesis.names), hypothesis.fixed[0]
    shifts = listed(f"{shift(x.name, x.offset)} in {x.name}" for x in hypothesis.fixed)
    half = first.offset == math.pi and len(hypothesis.names) == 1
    title = f"The truth of {names} is {'half a turn off' if half else 'offset'}"
    text = f"The truth follows the estimate, but is off by a constant: {shifts}."
    return Words(title, text, f"{'Turn' if half else 'Shift'} the truth of {names}")
