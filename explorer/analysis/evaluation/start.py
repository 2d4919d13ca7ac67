"""Where the start of a run ends. A wide or wrong prior makes its first rows unlike the rest."""

import numpy as np

from explorer.base import special
from explorer.base.arrays import Array
from explorer.filters.results import Run

_WIDE = 100
"""A variance that is this many times its usual size still comes from the prior."""
_MISFIT, _CHANCE = 3, 1e-6


def settled_row(run: Run) -> int:
    """The first row at which no variance is far above its usual size. For one run."""
    variances = np.einsum("kii->ki", run.covs)
    variances = variances[np.isfinite(variances).all(axis=1)]
    if not (half := len(variances) // 2):
        return 0
    usual = np.median(variances[half:], axis=0)
    wide = (variances[:half] > _WIDE * usual)[:, usual > 0].any(axis=1)
    return half if wide.all() else int(wide.argmin())


@np.errstate(all="ignore")
def misfit_rows(run: Run) -> int:
    """How many rows at the start have a NIS far above the later one, as after a wrong prior.

    Each measurement is looked at alone too, as its first reading may come late.
    """
    squares = run.innovations**2 / np.einsum("kii->ki", run.innovation_covs)
    alone = (_misfit_rows(x, np.ones(len(x))) for x in squares.T)
    return max(_misfit_rows(run.nis, run.measured), *alone)


def _misfit_rows(nis: Array, dofs: Array) -> int:
    """The split is the most likely one in the first quarter, if each side has its own level."""
    rows, length = np.flatnonzero(np.isfinite(nis) & (dofs > 0)), len(nis)
    if not (most := len(rows) // 4):
        return 0
    nis, dofs = nis[rows].clip(1e-300, 1e300), dofs[rows]
    totals, counts = nis.cumsum()[:most], dofs.cumsum()[:most]
    later, left = (np.cumsum(x[::-1])[::-1][1 : most + 1] for x in (nis, dofs))
    misfit = counts * np.log(totals / counts) + left * np.log(later / left)
    last = int(np.where(totals / counts > later / left, misfit, np.inf).argmin())
    level = max(later[last] / left[last], 1)
    # The median, or one outlier would make a start of all the rows before it.
    lasting = np.median(nis[: last + 1] / dofs[: last + 1]) > _MISFIT * level
    certain = special.chdtrc(counts[last], totals[last] / level) < _CHANCE
    early = rows[last] < length // 2
    return int(rows[last]) + 1 if lasting and certain and early else 0
