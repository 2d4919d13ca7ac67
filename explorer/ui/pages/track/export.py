"""The button that downloads the estimates. A long file is written in a job first."""

from functools import partial

from explorer.analysis.tracking.export import estimates_csv
from explorer.analysis.tracking.tracker import Tracking
from explorer.ui.toolkit.controls.widgets import Controls, Download
from explorer.ui.toolkit.jobs import never
from explorer.ui.toolkit.markup.html import Content, icon

_VALUES_AT_ONCE = 100_000
_HELP = "Download every filter's estimates and covariances at every step, as CSV."


class EstimatesExport:
    def __init__(self) -> None:
        self._wanted: Tracking | None = None

    def html(self, ui: Controls, tracking: Tracking) -> Content:
        tracks = [result.track for result in tracking.results if result.track]
        name = "smoothed.csv" if tracking.smoothed else "filtered.csv"
        button = partial(ui.button, "csv", help=_HELP, disabled=not tracks)
        label = icon("download"), "Estimates"
        if self._wanted is not tracking:
            self._wanted = None
            if sum(track.estimates.covs.size for track in tracks) <= _VALUES_AT_ONCE:
                return button(label, lambda: Download(name, estimates_csv(tracking)))
            return button(label, partial(setattr, self, "_wanted", tracking))
        job = ui.jobs.ask("csv", tracking, partial(estimates_csv, tracking), "heavy", never)
        if job.value is None:
            return ui.status("csv", job)
        ready = icon("download"), f"Save {len(job.value) / 1e6:.1f} MB"
        return button(ready, partial(Download, name, job.value), look="primary")
