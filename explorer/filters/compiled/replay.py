"""Repeats single steps of a compiled filter in NumPy, which can give the cause of a failure."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from explorer.filters.compiled.scan import Arrays, Places, Scan
from explorer.filters.compiled.stage import StageCode
from explorer.filters.filter import Belief
from explorer.filters.results import FilterInputs
from explorer.filters.steps import Step, step_at
from explorer.filters.system import Stage, integrated
from explorer.moments.sweeps import chosen


def replayed(
    filter_inputs: FilterInputs,
    stages: tuple[StageCode, StageCode],
    batch: Scan,
    given: Arrays,
    members: Places,
    rows: Places,
) -> Iterator[tuple[Places, Step]]:
    """The members' next steps, each in its own row of ``given``, in as few batches as can be."""
    if not len(members):
        return
    own = {
        name: np.moveaxis(x[rows % len(x), ..., members % x.shape[-1]], 0, -1)
        for name, x in given.items()
    }
    kinds = 2 * own["f substeps"] + (own["measured"] > 0)
    for kind in np.unique(kinds):
        alike = kinds == kind
        values = {name: x[..., alike] for name, x in own.items()}
        yield members[alike], _step(filter_inputs, stages, batch, values, members[alike])


def _step(
    filter_inputs: FilterInputs,
    stages: tuple[StageCode, StageCode],
    batch: Scan,
    values: Arrays,
    members: Places,
) -> Step:
    f, h = (_stage(stage, values) for stage in stages)
    moves = values["f substeps"][0] > 0
    system = replace(
        filter_inputs.system, motion=lambda _: f if moves else None, measurement=lambda _: h
    )
    mean, cov, root, count = (batch.state(x, members) for x in ("mean", "cov", "root", "count"))
    before = Belief(mean, cov, root, system.state_angles, values["dof"] + count)
    one_row = replace(filter_inputs, system=system, y=values["y"][None])
    filter = chosen(filter_inputs.filter, members)
    return step_at(one_row, filter, 0, before, bool(values["measured"][0]))


def _stage(stage: StageCode, values: Arrays) -> Stage:
    known = {name: values[f"{stage.name}.{name}"] for name in stage.known}
    count = max(int(values[f"{stage.name} substeps"][0]), 1)
    function = integrated(stage.program, stage.variables, known, stage.angles, count)
    return Stage(function, values[f"{stage.name} noise"], stage.additive)
