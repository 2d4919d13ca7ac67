"""Gives a sensor's delay a parameter of its own, which can then be swept and fitted."""

from itertools import count

from explorer.base.errors import unknown
from explorer.formulas.tokens import MAX_NAME
from explorer.problems.scenes.editing.document import (
    Document,
    as_text,
    expanded,
    formula_paths,
    get,
    measured_names,
    put,
    text_of,
    used_names,
    words,
)
from explorer.problems.scenes.files import scene_of

DELAY_HELP = "How long before its stamp a reading was taken."
_PERIODS = 5  # The reach of a new slider to either side of 0, in times between readings.
_USUAL_SECONDS = 0.5  # Receivers and cameras are that late, however often they report.


def delay_parameter(document: Document, sensor: str, value: float) -> Document:
    """For a document whose simulation and sensor have been read without error."""
    unit, step = document.get("time_unit", "s"), get(document, ("simulation", "dt")) or 1
    period = step * document["sensors"][sensor].get("every", 1)
    usual = _USUAL_SECONDS * (unit == "s" and step >= 1e-3)
    reach = float(f"{max(_PERIODS * period, usual, 2 * abs(value)):.2g}")
    return {"value": value, "range": [-reach, reach], "unit": unit, "help": DELAY_HELP}


def with_delay(text: str, sensor: str, value: float) -> tuple[str, str]:
    """The scene in which the filters assume this delay for that sensor, and its parameter's name.

    A parameter that stands there alone, and nowhere else, is reused. No simulated value changes.
    """
    document = expanded(text)
    if sensor not in document["sensors"]:
        raise unknown("sensor", sensor, document["sensors"])
    scene, path = scene_of(document), ("sensors", sensor, "delay")
    name, parameters = text_of(get(document, path)), document["parameters"]
    entry = delay_parameter(document, sensor, float(value))
    uses = sum(name in words(get(document, other)) for other in formula_paths(document))
    if name in parameters and uses == 1:
        low, high = scene.parameters[name].slider
        kept = {key: x for key, x in parameters[name].items() if key in ("unit", "help", "known")}
        entry |= kept | ({"range": [low, high]} if low <= value <= high else {})
    else:
        taken = {*used_names(document), *measured_names(document), *parameters}
        taken |= {*document["states"], *document["inputs"]}
        stem = f"delay_{sensor}"[: MAX_NAME - 3]
        name = next(x for n in count(1) if (x := f"{stem}{n if n > 1 else ''}") not in taken)
    parameters[name] = entry
    put(document, path, name)
    put(document, ("simulation", "parameters", name), scene.delay_of(sensor, scene.true_values))
    return as_text(document), name
