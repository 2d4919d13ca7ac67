"""The unscented set's κ chosen anew at each step."""

from dataclasses import dataclass

import numpy as np

from explorer.base.errors import InputError
from explorer.base.settings import Real, Reals, Value, declare
from explorer.filters.gaussian.adaptive import Adaptive
from explorer.moments.rotation.search import Search


@dataclass(frozen=True)
class AdaptiveKappa(Adaptive):
    """The prediction keeps the method's own κ."""

    name = "adaptive_kappa"
    title = "Adaptive κ"
    summary = "Tries several values of κ at each update, and takes the best."
    source = "Duník et al. 2016, 2.4, by the search of 5.2"
    rank = 22

    kappas: tuple[Value, ...] = declare(
        Reals(
            (0, 0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4),
            "The values of κ that are tried. Of equally good ones the first wins.",
            label="Values of κ",
            each=Real(0, "One value to try.", label="κ", softbounds=(-4, 10)),
            longest=100,
            advanced=True,
        )
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self._paths():
            raise InputError(
                f"adaptive_kappa needs a method with a κ; {self.method.name} has none."
            )
        if not self.kappas or any(np.ndim(kappa) for kappa in self.kappas):
            raise InputError("adaptive_kappa's kappas must be one or more plain numbers.")

    def _paths(self) -> list[str]:
        return [path for path, *_ in self.method.walk() if path.rpartition(".")[2] == "kappa"]

    def grid(self, dimension: int) -> Search:
        path = self._paths()[0]
        self.method.changed(path, max(map(float, self.kappas))).check(dimension)
        return Search(self.method, {path: np.array(self.kappas)})
