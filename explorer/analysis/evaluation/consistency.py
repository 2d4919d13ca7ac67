"""When a NEES or a NIS counts against a filter. Track, Study and the diagnosis share the rules."""

import numpy as np

from explorer.base.wording import CONSERVATIVE, CONSISTENT, OVERCONFIDENT
from explorer.filters.results import Run

NEES_FACTOR = 2
"""The errors of one run are correlated, so its mean NEES has no χ² band. This is a rough one."""
NIS_FACTOR = 1.5
"""On a long log the slightest flaw is significant, so a mean NIS must also be off by this much."""
LEAST_CORRELATION = 0.2
"""Likewise, innovations count as white up to this autocorrelation."""
TONES = {OVERCONFIDENT: "bad", CONSERVATIVE: "warn"}
UNTESTED_NIS = "A Student's t filter's NIS has no χ² band, and is not tested."


def finding(value: float, low: float, high: float) -> str:
    """Of a NEES or a NIS that should lie between ``low`` and ``high``. Nothing if any is NaN."""
    if low <= value <= high:
        return CONSISTENT
    return OVERCONFIDENT if value > high else CONSERVATIVE if value < low else ""


def has_nis_band(run: Run) -> bool:
    """A t filter has none, as its covariances depend on its innovations."""
    return not np.isfinite(run.dofs).any()


def expects_outliers(run: Run) -> bool:
    return run.filter_inputs.filter.robust or bool(run.rejected.any())
