"""The score along a hypothesis's size, and the standard error that follows from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from explorer.analysis.diagnosis.causes.scoring import Scorer, Trial
from explorer.base.arrays import Array

_SHARES = np.r_[4.0 ** -np.arange(8, 1, -1), 0.25, 0.5, 0.75, 1]
_PATTERN = np.r_[-_SHARES[::-1], 0, _SHARES]


@dataclass(frozen=True, eq=False)
class Profile:
    sizes: Array
    scores: Array
    """From that of the middle size."""

    @property
    def error(self) -> float:
        """Half the way to where the score is 2 lower: for a parabola, the standard error."""
        middle, ways = len(self.sizes) // 2, []
        for side in (slice(middle, None), slice(middle, None, -1)):
            distances = np.abs(self.sizes[side] - self.sizes[middle])
            roots = np.sqrt(np.clip(-self.scores[side], 0, 1e300))  # Linear, for a parabola.
            last = np.flatnonzero(roots < np.sqrt(2))[-1]
            if last == middle:
                return np.inf
            ways.append(np.interp(np.sqrt(2), roots[last : last + 2], distances[last : last + 2]))
        return float(np.mean(ways)) / 2


def profiles(scorer: Scorer, peaks: Sequence[Trial], reaches: Sequence[float]) -> list[Profile]:
    """Up to ``reaches`` to either side. A truth counts only where it shows far more."""
    sizes = [x.hypothesis.size + far * _PATTERN for x, far in zip(peaks, reaches, strict=True)]
    trials = [
        replace(peak, hypothesis=replace(peak.hypothesis, size=size))
        for peak, some in zip(peaks, sizes, strict=True)
        for size in some.tolist()
    ]
    totals = np.reshape(
        [(x.total - x.of_truth, x.total) for x in scorer(trials)], (len(peaks), -1, 2)
    )
    drops = np.nan_to_num(totals - totals[:, [len(_SHARES)]], nan=-np.inf)
    pairs = ([Profile(some, x) for x in both.T] for some, both in zip(sizes, drops, strict=True))
    return [true if 3 * true.error < alone.error else alone for alone, true in pairs]
