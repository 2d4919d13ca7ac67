"""Seeded draws that belong to a run's number, however the runs are split into batches."""

from collections.abc import Sequence

import numpy as np

from explorer.base.arrays import Array


def normal_draws(seed: int, stream: int, runs: Sequence[int], count: int) -> Array:
    """(count, runs). A run's draws begin the same however many are asked for."""
    bits = np.random.Philox(key=[seed, stream])
    generator, state = np.random.Generator(bits), bits.state
    draws = np.empty((len(runs), count))
    for row, run in zip(draws, runs, strict=True):
        # Moving the counter is several times faster than seeding a generator for each run.
        state["state"]["counter"][2] = run
        bits.state = state
        generator.standard_normal(out=row)
    return draws.T
