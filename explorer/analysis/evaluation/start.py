"""Where the start of a run ends. A wide or wrong prior makes its first rows unlike the rest."""

import numpy as np

from explorer.filters.results import Run

_WIDE = 100
"""A variance that is this many times its usual size still comes from the prior."""


def settled_row(run: Run) -> int:
    """The first row at which no variance is far above its usual size. For one run."""
    variances = np.einsum("kii->ki", run.covs)
    variances = variances[np.isfinite(variances).all(axis=1)]
    if not (half := len(variances) // 2):
        return 0
    usual = np.median(variances[half:], axis=0)
    wide = (variances[:half] > _WIDE * usual)[:, usual > 0].any(axis=1)
    return half if wide.all() else int(wide.argmin())
