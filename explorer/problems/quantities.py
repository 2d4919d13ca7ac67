"""The named things of a function or scene: its variables and its parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from explorer.base.errors import InputError, unknown
from explorer.base.settings import Real, Value
from explorer.problems.toml_schema import TomlTable, is_number

MAX_DIMENSION = 20
MAX_PARAMETERS = 60


@dataclass(frozen=True)
class Variable:
    name: str
    unit: str = ""
    angle: bool = False

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


class Parameter(Real):
    """A ``noise`` one sets the level of a noise. A ``chosen`` one is left open by the source.

    A ``known`` one is not fitted by default. ``floored_at`` is the floor at which a fit held it.
    A ``ranged`` one has a range that its author chose.
    """

    __slots__ = ["chosen", "floored_at", "known", "noise", "ranged"]

    def __init__(
        self,
        default: float,
        doc: str,
        *,
        noise: bool = False,
        chosen: bool = False,
        known: bool = False,
        floored_at: float | None = None,
        ranged: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(default, doc, **options)
        self.noise, self.chosen, self.known, self.floored_at = noise, chosen, known, floored_at
        self.ranged = ranged


def floor_note(name: str, value: float) -> str:
    return (
        f"{name} = {value:.4g} is a floor, not an estimate: the data did not determine it. "
        "Set it from what you know of the system."
    )


def angle_indices(variables: tuple[Variable, ...]) -> tuple[int, ...]:
    return tuple(index for index, variable in enumerate(variables) if variable.angle)


def read_variables(table: TomlTable, key: str) -> tuple[Variable, ...]:
    """Entries such as ``x = "m"`` and ``heading = { unit = "rad", angle = true }``."""
    return tuple(
        Variable(name, entry.text("unit", "rad" * entry.flag("angle")), entry.flag("angle"))
        for name, entry in table.entries(key, "unit", ("angle",), MAX_DIMENSION)
    )


def read_parameters(table: TomlTable) -> dict[str, Parameter]:
    keys = ("range", "log", "unit", "help", "chosen", "known", "floored_at")
    entries = table.entries("parameters", "value", keys, MAX_PARAMETERS)
    return {name: _parameter(name, entry) for name, entry in entries}


def _parameter(name: str, entry: TomlTable) -> Parameter:
    value, log = entry.number("value"), entry.flag("log")
    if log and value <= 0:
        raise entry.refuse("value", "above 0 where log = true")
    reach = 2 * abs(value) or 1.0
    ends = [value / 30, value * 30] if log else [value - reach, value + reach]
    if "range" in entry:
        ends = entry.items("range", "numbers", 2)
        if not all(map(is_number, ends)) or ends[0] >= ends[1] or (log and ends[0] <= 0):
            raise entry.refuse("range", "[low, high]" + " above 0" * log)
    return Parameter(
        value,
        entry.text("help"),
        label=name,
        softbounds=(float(ends[0]), float(ends[1])),
        log=log,
        bounds=(0 if log else -1e300, 1e300),
        unit=entry.text("unit"),
        chosen=entry.flag("chosen"),
        known=entry.flag("known"),
        floored_at=entry.number("floored_at") if "floored_at" in entry else None,
        ranged="range" in entry,
    )


def parameter_values(
    parameters: Mapping[str, Parameter], given: Mapping[str, Value] | None
) -> dict[str, Any]:
    """Every parameter as a NumPy number, or as an array (B,): the given value or its default."""
    values: dict[str, Any] = {name: np.float64(p.default) for name, p in parameters.items()}
    for name, value in (given or {}).items():
        if name not in parameters:
            raise unknown("parameter", name, parameters)
        values[name] = np.asarray(parameters[name].check(value, name), dtype=np.float64)[()]
    if len(sizes := {value.size for value in values.values()} - {1}) > 1:
        raise InputError(f"Swept parameters must be equally long; got lengths {sorted(sizes)}.")
    return values
