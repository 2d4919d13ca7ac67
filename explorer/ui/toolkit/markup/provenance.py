"""The main area of a page, which says what data its results are of, and whether they are old."""

from explorer.ui.toolkit.jobs import Jobs
from explorer.ui.toolkit.markup.html import Content, Html, tag


def main_area(jobs: Jobs, *content: Content) -> Html:
    """Call it once the page has asked for its jobs. The style sheet dims the cards."""
    source = jobs.old[0].source if jobs.old else jobs.source
    heading = tag(
        ".provenance",
        tag("span.source", source) if source else None,
        # Always there, so that the style sheet can hold it back while an answer is due.
        tag("span.old", _why_old(jobs), role="status"),
    )
    return tag("main", heading, content, data_old=bool(jobs.old))


def _why_old(jobs: Jobs) -> str:
    if not jobs.old:
        return ""
    other = "other data" if jobs.old[0].source != jobs.source else "earlier settings"
    if any(job.error for job in jobs.old):
        return f"Old result, for {other}. The new one failed."
    if any(job.cancelled for job in jobs.old):
        return f"Old result, for {other}. The new one was cancelled."
    return f"Old result, for {other}. The new one is on its way."
