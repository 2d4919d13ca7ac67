"""The visitor's function and input distribution."""

import re
from collections.abc import Mapping
from typing import Any
from weakref import WeakKeyDictionary, ref

import numpy as np

from explorer.analysis.transform.experiment import Experiment
from explorer.base.arrays import Array, as_covariance
from explorer.base.errors import InputError
from explorer.base.settings import Integer, Text
from explorer.base.spec import parse
from explorer.formulas.syntax import read_lines
from explorer.moments.reference.distribution import Distribution
from explorer.moments.reference.distributions import Gaussian
from explorer.moments.reference.ellipses import assemble, split
from explorer.problems.functions import (
    FormulaFunction,
    function_titles,
    shipped_function,
    typed_function,
)
from explorer.problems.quantities import MAX_DIMENSION, parameter_values
from explorer.ui.toolkit.controls.state import Coded, State, named_numbers, number_list

Numbers = tuple[float, ...] | None

_LARGEST = 1e30
_DEFAULT_INPUT = {"mean": None, "sd": None, "corr": None}
_NO_FORMULAS = {"formulas": "", "inputs": "", "outputs": "", "angles": ""}

_IN_USE: WeakKeyDictionary[Experiment, ref[Experiment]] = WeakKeyDictionary()


def _shared(experiment: Experiment) -> Experiment:
    """Visitors with equal settings, as after one link, share the truth's megabytes of samples."""
    return _IN_USE.setdefault(experiment, ref(experiment))() or experiment


class FunctionChoice(State):
    function: str = Text(
        "polar", label="Function", doc="An example to start from. Any of them can be edited."
    )
    dimension: int = Integer(
        2, bounds=(1, MAX_DIMENSION), label="Dimension", doc="The number of inputs, n."
    )
    formulas: str = Text(
        "",
        label="Formulas",
        doc="One line for each output, such as y = a*x^2. Any name that is not an input "
        "becomes a slider.",
    )
    inputs: str = Text(
        "", label="Inputs", doc="The random inputs, with commas between. Left empty, we guess."
    )
    outputs: str = Text(
        "", label="Outputs", doc="The lines to show. Left empty: those that no other line uses."
    )
    angles: str = Text(
        "", label="Angles", doc="The outputs that are angles in radians, and so wrap around."
    )
    values: Mapping[str, float] = named_numbers("The function's parameters.")
    distribution: Distribution = Coded(Gaussian(), read=lambda text: parse(text, Distribution))
    mean: Numbers = number_list("The mean of each input.")
    sd: Numbers = number_list("The standard deviation of each input.")
    corr: Numbers = number_list("The correlations of the inputs 1–2, 1–3, 2–3, 1–4, …")
    samples: int = Integer(
        100_000,
        bounds=(100_000, 1_000_000),
        step=100_000,
        label="Samples",
        doc="How many samples make the truth. Its noise falls as 1/√samples.",
    )
    truth_seed: int = Integer(
        0,
        bounds=(0, 2**32 - 1),
        softbounds=(0, 100),
        label="Seed",
        doc="Chooses the truth's samples. They are reused while a slider moves.",
    )

    def __init__(self) -> None:
        super().__init__()
        self._experiment: Experiment | None = None
        self._offered: dict[str, FormulaFunction] = {}

    def titles(self) -> dict[str, str]:
        return {name: item.title for name, item in self._offered.items()} | function_titles()

    def offer(self, name: str, function: FormulaFunction) -> None:
        """Puts a function made in Python in this visitor's menu, and opens it."""
        self._offered[name] = function
        self.choose(name)

    @property
    def example(self) -> FormulaFunction:
        return self._offered.get(self.function) or shipped_function(self.function, self.dimension)

    @property
    def problem(self) -> FormulaFunction:
        if not self.formulas:
            return self.example
        return typed_function(self.formulas, self.inputs, self.angles, self.outputs, self.example)

    def validate(self) -> None:
        parameter_values(self.problem.parameters, self.values)
        self.experiment()

    def experiment(self) -> Experiment:
        """The same object for as long as nothing changes, so that its truth is kept."""
        mean, deviations, correlations = self.numbers()
        matrix = as_covariance(assemble(deviations, correlations), "The input's covariance")
        sampling = {"samples": self.samples, "seed": self.truth_seed}
        wanted = Experiment.of(
            self.problem, self.distribution, mean, matrix, dict(self.values), **sampling
        )
        if self._experiment is None or wanted != self._experiment:
            # A Python function may give other values for a later visitor.
            self._experiment = wanted if self._offered else _shared(wanted)
        return self._experiment

    def numbers(self) -> tuple[Array, Array, Array]:
        """The mean, the standard deviations and the correlations."""
        problem = self.problem
        deviations, correlations = split(problem.cov)
        return (
            _checked(self.mean, problem.mean, "mean", -_LARGEST, _LARGEST),
            _checked(self.sd, deviations, "standard deviation", 0, _LARGEST),
            _checked(self.corr, correlations, "correlation", -1, 1),
        )

    def opening_lineup(self) -> tuple[str, ...]:
        # A full grid is out of reach in many dimensions; this rule has the same degree.
        fine = "gauss_hermite(3)" if len(self.problem.inputs) <= 6 else "symmetric(5)"
        fine = "gauss_hermite(5)" if self.problem.between and len(self.problem.inputs) < 3 else fine
        return "unscented", "taylor(1)", "cubature", fine

    def choose(self, function: str) -> None:
        self.change(function=function, dimension=2, values={}, **_NO_FORMULAS, **_DEFAULT_INPUT)

    def resize(self, dimension: float) -> None:
        self.change(dimension=self.read("dimension", str(dimension)), **_DEFAULT_INPUT)

    def edit(self, **texts: str) -> None:
        """Changes the formulas or their lists, and keeps all else that still fits."""
        before = self.problem
        fields = {key: getattr(self, key) for key in _NO_FORMULAS}
        if not self.formulas:
            angles = ", ".join(output.name for output in before.outputs if output.angle)
            fields |= {"formulas": before.text, "angles": angles}
        fields |= texts
        if not fields["formulas"].strip():
            raise InputError("There is no formula yet. Write one such as y = x^2.")
        if "formulas" in texts:
            fields = _with_updated_names(fields, _input_names(before))
        after = typed_function(*(fields[k] for k in ("formulas", "inputs", "angles", "outputs")))
        same_inputs = _input_names(after) == _input_names(before)
        values = {name: x for name, x in self.values.items() if name in after.parameters}
        self.change(**fields, values=values, **({} if same_inputs else _DEFAULT_INPUT))

    def set_input(self, mean: Array, matrix: Array) -> None:
        """For a drag. Rounds to keep the link short, unless the matrix would become invalid."""
        deviations, correlations = split(matrix)
        changes: dict[str, Any] = {"mean": tuple(mean.tolist())}
        if np.allclose(matrix, self.experiment().matrix, rtol=1e-12, atol=0):
            self.change(**changes)
            return
        changes["sd"] = tuple(float(f"{x:.4g}") for x in deviations)
        try:
            self.change(**changes, corr=tuple(correlations.round(4).tolist()))
        except InputError:
            self.change(**changes, corr=tuple(correlations.clip(-1, 1).tolist()))


def _input_names(function: FormulaFunction) -> list[str]:
    return [variable.name for variable in function.inputs]


def _with_updated_names(fields: dict[str, str], inputs: list[str]) -> dict[str, str]:
    """Updates the lists of inputs, outputs and angles after the formulas have changed."""
    guessed = typed_function(fields["formulas"])
    lines = {item.name for item in read_lines(fields["formulas"])}
    lines |= {output.name for output in guessed.outputs}
    fitted = dict(fields)
    for key in ("outputs", "angles"):
        fitted[key] = ", ".join(n for n in fields[key].replace(",", " ").split() if n in lines)
    # While the formulas use the same inputs, a new name is a slider, unless it is one such as x3.
    certain_inputs = [name for name in _input_names(guessed) if re.fullmatch(r"[xyz]|x_?\d+", name)]
    free = {*_input_names(guessed), *guessed.parameters}
    stay = set(inputs) <= free and (fields["inputs"] or set(certain_inputs) <= set(inputs))
    fitted["inputs"] = ", ".join(inputs) if stay and inputs != _input_names(guessed) else ""
    return fitted


def _checked(given: Numbers, default: Array, what: str, low: float, high: float) -> Array:
    if given is None:
        return default
    if len(given) != len(default):
        raise InputError(f"This function needs {len(default)} {what} values; got {len(given)}.")
    for value in given:
        if not low <= value <= high:
            raise InputError(f"A {what} must be from {low:g} to {high:g}; got {value:g}.")
    return np.array(given)
