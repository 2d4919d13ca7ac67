"""The motion over a part of a row's step, which a delayed reading splits.

The formulas take the part's length as ``dt``. That alone would apply twice whatever does not shrink
with dt, such as x' = x + u, and would lose noise whose variance shrinks faster than dt. So those
are shared out by length, and the parts of a step add up to the whole.
"""

from dataclasses import replace
from math import isqrt

import numpy as np

from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.filters.system import SUBSTEP
from explorer.formulas.graph import Graph
from explorer.formulas.program import Program
from explorer.problems.scenes.parts import FormulaStage

WHOLE, SHARE = " whole", " share"
"""The arguments for the dt of the whole step, and for the part's share of it."""
_INSTANT = 1e-8  # The share that stands for dt = 0 in formulas that divide by dt.


def split(motion: FormulaStage) -> FormulaStage:
    """A share of 0 changes nothing, whatever dt is."""
    [noise], graph = motion.covariances, Graph(motion.program.steps)
    share, states = graph.argument(SHARE), map(graph.argument, motion.states)
    after = motion.program.outputs if motion.max_step else _step(graph, motion)
    pairs = zip(after, states, strict=True)
    program = Program.of(graph, [graph.apply("where", share, *pair) for pair in pairs])

    graph = Graph(noise.program.steps)
    entries = _noise_inside(graph, motion) if motion.noises else _added_noise(graph, noise.program)
    share, zero = graph.argument(SHARE), graph.zero
    entries = [x if x == zero else graph.apply("where", share, x, zero) for x in entries]
    noise = replace(noise, program=Program.of(graph, entries))
    return replace(motion, program=program, covariances=(noise,))


def _step(graph: Graph, motion: FormulaStage) -> list[int]:
    """f(x, dt) − (1 − share) (f(x, 0) − x)."""
    f = motion.program
    if (unbounded := _powers(_probe(f)) < 0).any():
        raise InputError(
            f"A delay splits steps, but motion.step gives a {motion.states[unbounded.argmax()]} "
            "that grows without bound as dt shrinks. Make what is divided by dt an input."
        )
    rest, outputs = graph.apply("-", graph.one, graph.argument(SHARE)), []
    for place, at_once in enumerate(_without_time(graph, f)):
        if at_once == (before := graph.argument(motion.states[place])):
            outputs.append(f.outputs[place])
            continue
        jump = graph.apply("-", at_once, before)
        jump = graph.apply("wrap", jump) if place in motion.angles else jump
        outputs.append(graph.apply("-", f.outputs[place], graph.apply("*", rest, jump)))
    return outputs


def _added_noise(graph: Graph, cov: Program) -> list[int]:
    """share Q(0) + (Q(dt) − Q(0)) share¹⁻ᵖ, where dtᵖ is the lowest power among correlated states.

    For a noise density p is 1, and this is Q(dt).
    """
    n = isqrt(len(cov.outputs))
    growth = np.diff(_probe(cov, (2e-4, 1e-4, 5e-5))).reshape(n, n, 2)
    own = np.maximum(_powers(growth.diagonal().T), 1)
    powers = np.where(growth[..., 0] != 0, own, own[:, None]).min(axis=1)
    exponents = 1 - (powers + powers[:, None]).ravel() / 2
    outputs = []
    for entry, fixed, exponent in zip(
        cov.outputs, _without_time(graph, cov), exponents, strict=True
    ):
        grown = graph.zero if entry == fixed else graph.apply("-", entry, fixed)
        outputs.append(graph.apply("+", _scaled(graph, fixed, 1), _scaled(graph, grown, exponent)))
    return outputs


def _noise_inside(graph: Graph, motion: FormulaStage) -> list[int]:
    """The whole step's covariance × share¹⁻²ᵖ, for a noise whose effect shrinks with dtᵖ."""
    derivatives, places = motion.program.derived(motion.noises, 1)
    powers = _powers(np.abs(_probe(derivatives)[places]).sum(axis=0))
    powers[powers <= 0] = 1  # ``_step`` shares out such an effect.
    whole = _with_dt(graph, motion.covariances[0].program, graph.argument(WHOLE))
    exponents = 1 - (powers + powers[:, None]).ravel()
    return [_scaled(graph, *pair) for pair in zip(whole, exponents, strict=True)]


def _scaled(graph: Graph, step: int, exponent: float) -> int:
    factor = graph.apply("pow", graph.argument(SHARE), graph.number(exponent))
    return step if step == graph.zero else graph.apply("*", step, factor)


def _without_time(graph: Graph, program: Program) -> list[int]:
    instant = graph.apply("*", graph.number(_INSTANT), graph.argument(WHOLE))
    return _with_dt(
        graph, program, graph.zero if np.isfinite(_probe(program, (0,))).all() else instant
    )


def _with_dt(graph: Graph, program: Program, dt: int) -> list[int]:
    """The outputs for another dt. The graph starts with the program's steps."""
    new: list[int] = []
    for index, step in enumerate(program.steps):
        if not (inputs := [new[i] for i in step.inputs]):
            new.append(dt if step.name == "dt" else index)
        elif graph.zero in {"*": inputs, "/": inputs[:1]}.get(step.operation, ()):
            new.append(graph.zero)  # So x + v dt becomes x, and needs no correction.
        else:
            new.append(graph.apply(step.operation, *inputs))
    return [new[output] for output in program.outputs]


def _probe(program: Program, lengths: tuple[float, ...] = (2e-6, 1e-6)) -> Array:
    """(outputs, lengths): for short steps, with all other arguments at arbitrary values."""
    values = dict(
        zip(program.arguments, np.linspace(0.6, 0.9, len(program.arguments)), strict=True)
    )
    dt = np.array(lengths, dtype=float)
    return program.stacked({**values, "dt": dt, SUBSTEP: dt}, dt.shape)


def _powers(values: Array) -> Array:
    """The power of dt, in halves, from values (…, 2) at one dt and at half of it. 1 if unknown."""
    with np.errstate(all="ignore"):
        powers = np.round(2 * np.log2(values[..., 0] / values[..., 1])) / 2
    return np.where(np.isfinite(powers), powers, 1)
