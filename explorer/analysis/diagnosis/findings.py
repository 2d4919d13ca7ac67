"""The input of a check, and its results: findings with their evidence and suggestions."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from explorer.analysis.evaluation.setup import Pairs
from explorer.analysis.evaluation.start import misfit_rows, settled_row
from explorer.base.arrays import Array
from explorer.base.numbers import readable
from explorer.filters.results import Run
from explorer.problems.logs import LogMapping
from explorer.problems.scenes import Data, Scene

FALSE_ALARMS = 0.01
"""At most this share of a consistent filter's runs fail any of the statistical tests."""
ALPHA = FALSE_ALARMS / 6
"""The significance level of each of the six kinds of test, over all sensors and measurements."""
FEWEST = 20
"""With fewer readings, a measurement is not tested."""

Status = Literal["fault", "symptom", "likewise", "note", "passed"]
LISTED_UNDER: dict[Status, str] = {"symptom": "Explains", "likewise": "Likewise"}


@dataclass(frozen=True, eq=False)
class DiagnosedRun:
    """One filter's run, without the runs axis, and what it was given."""

    scene: Scene
    data: Data
    values: dict[str, float]
    run: Run

    @cached_property
    def misfit(self) -> int:
        """How many rows at the start fit far worse than the rest. The tests leave them out."""
        return misfit_rows(self.run)

    @cached_property
    def start(self) -> int:
        """Those rows, or those under a wide prior. Errors are compared after them."""
        return max(self.misfit, settled_row(self.run))


@dataclass(frozen=True, eq=False)
class Evidence:
    """A plot. Its arrays have a value for each step, or else for each of ``x``."""

    title: str
    label: str
    help: str
    dots: Array | None = None
    line: Array | None = None
    band: Array | None = None  # (2, steps)
    marked: Array | None = None
    log: bool = False
    x: Array | None = None
    x_label: str = ""
    legend: str = ""


@dataclass(frozen=True)
class Suggestion:
    """A remedy for a finding.

    Attributes
    ----------
    label : str
        What to change.
    outcome : str
        What that did when it was tried. Empty if it only points to a tool.
    gain : float or None
        Its gain in log-likelihood.
    assume : tuple of (str, float)
        The parameters that it sets, if any.
    filter : str
        The text of the filter that it changes to, if any.

    Examples
    --------
    >>> import numpy as np, explorer
    >>> model = explorer.Model(f=lambda x: x, h=lambda x: x, Q=0, R=1, m0=0, P0=1)
    >>> diagnosis = explorer.diagnose(model, 3 * np.random.default_rng(0).normal(size=100))
    >>> [(name, round(value)) for name, value in diagnosis[0].suggestions[0].assume]
    [('R_scale', 9)]
    """

    label: str
    outcome: str = ""
    assume: Pairs = ()
    filter: str = ""
    mapping: LogMapping | None = None
    scene: str = ""  # The whole text of the changed scene.
    fit: tuple[str, ...] = ()  # It opens Fit on these.
    edit: bool = False  # It opens the scene's equations.
    gain: float | None = None


@dataclass(frozen=True, eq=False)
class Finding:
    """The result of one check of a ``Diagnosis``.

    Attributes
    ----------
    key : str
        The kind and its subject, such as "nis.h" or "sign.y1".
    status : {"fault", "symptom", "likewise", "note", "passed"}
        A symptom is cleared by the first remedy of the finding ``cause``. "likewise" is the fault
        of that finding in another sensor or column.
    title, text, advice : str
        What was found, its numbers, and what it may mean.
    p : float or None
        Its chance for a consistent filter, allowing for the number of tests of this kind.
    suggestions : tuple of Suggestion
        Its remedies, the best first.
    cause : str
        The key of the finding that it is listed under, if any.
    rivals : tuple of str
        The keys of other causes that explain the data as well.

    Examples
    --------
    >>> import numpy as np, explorer
    >>> model = explorer.Model(f=lambda x: x, h=lambda x: x, Q=0, R=1, m0=0, P0=1)
    >>> finding = explorer.diagnose(model, 3 * np.random.default_rng(0).normal(size=100))[0]
    >>> finding.key, finding.status, finding.title
    ('nis.h', 'fault', 'Overconfident about h')
    """

    kind: str
    subject: str  # A sensor, a column or a state, or nothing.
    status: Status
    title: str
    text: str
    evidence: Evidence = field(repr=False)
    size: float = 0.0  # Of the effect, where 0 is none. It compares only within a kind.
    p: float | None = None
    advice: str = ""
    suggestions: tuple[Suggestion, ...] = ()
    cause: str = ""
    place: int = 0  # The index in y of the measurement that shows it most.
    rivals: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        return f"{self.kind}.{self.subject}" if self.subject else self.kind

    @property
    def chance(self) -> str:
        if self.p is None:
            return ""
        return "p < 1e−12" if self.p < 1e-12 else f"p = {readable(self.p, 2)}"


def judged(p: float, matters: bool) -> Status:
    """On a long log the slightest flaw is significant, so a fault must also be large."""
    return "fault" if p < ALPHA and matters else "passed"


def amount(value: float, unit: str) -> str:
    return f"{readable(value)} {unit}".strip()


def constant_band(low: float, high: float, count: int) -> Array:
    return np.repeat([[low], [high]], count, axis=1)
