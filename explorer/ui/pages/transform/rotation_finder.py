"""The fold on a method's card that finds its best rotation."""

from dataclasses import dataclass
from functools import partial

from explorer.analysis.transform.best_rotation import PLANE_CHOICES, best_rotation
from explorer.analysis.transform.experiment import Experiment
from explorer.moments.method import PointMethod
from explorer.moments.rotation.criteria import CRITERIA
from explorer.ui.panels.lineup import Entry, LineUp
from explorer.ui.toolkit.controls.widgets import Controls, Options
from explorer.ui.toolkit.jobs import never
from explorer.ui.toolkit.markup.html import Content, fold, note, row

_TITLES = {"J": "J: error of the mean", "J4": "J⁴: its fourth-order term"} | {
    "JS": "Jˢ: distance of a sample",
    "JMS": "Jᴹˢ: that, against its mean",
}
_PLANES_HELP = "Which planes to turn. Fewer are quicker, and the lossy choice may do worse."


@dataclass
class RotationFinder:
    criterion: str = "J"
    planes: str = "lossless"
    asked: tuple[Entry, Experiment, str, str] | None = None

    def html(self, ui: Controls, lineup: LineUp, entry: Entry, experiment: Experiment) -> Content:
        size = len(experiment.centre)
        if not isinstance(entry.spec, PointMethod) or size < 2:
            return None
        key, request = f"{entry.key}.best", (entry, experiment, self.criterion, self.planes)
        help = f"{CRITERIA.get(self.criterion, '')} Duník et al. 2016."
        criterion = self._menu(ui, key, "criterion", _TITLES, help)
        planes = self._menu(ui, key, "planes", PLANE_CHOICES, _PLANES_HELP) if size > 2 else None
        if self.asked == request:
            result = self._result(ui, lineup, key, entry, experiment)
        else:
            start = partial(setattr, self, "asked", request)
            result = ui.button(key, "Find it", start, "Search a grid of angles.")
        return fold("Best rotation", criterion, planes, result)

    def _menu(self, ui: Controls, key: str, name: str, options: Options, help: str) -> Content:
        choose = partial(setattr, self, name)
        return ui.select(f"{key}.{name}", name.title(), getattr(self, name), options, choose, help)

    def _result(
        self, ui: Controls, lineup: LineUp, key: str, entry: Entry, experiment: Experiment
    ) -> Content:
        assert isinstance(entry.spec, PointMethod)
        work = partial(best_rotation, experiment, entry.spec, self.criterion, self.planes)
        job = ui.jobs.ask("best_rotation", self.asked, work, keep=never)
        if not job.value:
            return ui.status(key, job)
        found, summary = job.value
        angles = ", ".join(f"{angle:g}°" for angle in found.rotation[:6])
        apply = partial(lineup.replace, entry.slot, found)
        help = "Set the method's rotation to this."
        return note(summary), row(ui.button(f"{key}.use", f"Use {angles}", apply, help))
