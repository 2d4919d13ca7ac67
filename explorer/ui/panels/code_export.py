"""The code export ("Take it home"): a line-up entry as code for another tool."""

from functools import partial

from explorer.analysis.export import TARGETS
from explorer.analysis.export.model_spec import Problem
from explorer.analysis.export.sigma_explorer import one_line_call
from explorer.analysis.export.writing import Export
from explorer.base.errors import InputError
from explorer.base.spec import Spec
from explorer.ui.panels.lineup import Entry, LineUp
from explorer.ui.toolkit.controls.widgets import Controls, Download
from explorer.ui.toolkit.jobs import never
from explorer.ui.toolkit.markup.html import Content, Html, icon, join, note, tag

_MOST_SHOWN = 30_000
_MOST_COPIED = 300_000
_LANGUAGES = {"py": "python", "m": "matlab", "h": "c"}
_LOOKS = {"Comment": "remark", "Keyword": "word", "String": "text", "Number": "figure"}


def export_button(ui: Controls, lineup: LineUp, entry: Entry, unfolded: bool) -> Html:
    """On an unfolded card the button has a label, and otherwise only its icon."""
    return ui.button(
        f"{entry.key}.home",
        (icon("home"), "Take it home" if unfolded else None),
        partial(lineup.change, home=entry.slot + 1),
        f"Take it home: {entry.label} as code for NumPy, filterpy, MATLAB, C and more.",
        look="quiet.link" if unfolded else "quiet",
        aria_label=f"Take {entry.label} home",
    )


def export_panel(ui: Controls, lineup: LineUp, entry: Entry, problem: Problem) -> Html:
    name, spec = lineup.target, entry.spec
    job = ui.jobs.ask(
        f"home.{name}", (spec.text, problem), partial(_write, name, spec, problem), keep=never
    )
    close = partial(lineup.change, home=0)
    header = tag(
        "header",
        tag("h2", "Take it home"),
        tag("span.key", entry.style.swatch(), entry.label),
        _call(spec, problem),
        ui.icon_button("home.close", "close", close, "Close", data_escape=True),
    )
    titles = {key: target.title for key, target in TARGETS.items()}
    choose = partial(lineup.assign, "target")
    tabs = ui.tabs("target", "Target", name, titles, choose, "Where you are taking it.")
    actions, content = None, ui.status("home", job)
    if job.value:
        export, code = job.value
        listing = tag("pre.code", code, tabindex=0, data_id=name, aria_label="Code")
        actions, content = _actions(ui, export), join(listing, _notes(export))
    dialog = tag(
        ".card",
        header,
        tag(".row", tabs, tag("span.needs", TARGETS[name].needs), actions),
        tag(".goods", content),
        role="dialog",
        aria_modal="true",
        aria_label="Take it home",
    )
    return tag(".take-home", dialog, data_id="home")


def _call(spec: Spec, problem: Problem) -> Content:
    try:
        call = one_line_call(spec, problem)
    except InputError:
        return None  # Every tab shows the cause.
    help = "The same in one line of Python. Click to copy."
    return tag("button.call", tag("code.code", call), icon("copy"), data_copy=call, data_tip=help)


def _actions(ui: Controls, export: Export) -> Content:
    name, text = export.filename, export.text
    copy = tag("button", icon("copy"), "Copy", data_copy=text, data_tip="Copy the whole file.")
    save = ui.button(
        "home.download",
        (icon("download"), "Download"),
        lambda: Download(name, text),
        f"Save it as {name}.",
        look="primary",
    )
    return copy if len(text) <= _MOST_COPIED else None, save


def _notes(export: Export) -> Html:
    differences = [note(text, tone="warn") for text in export.differences]
    remarks = [tag("p", text) for text in export.remarks]
    return tag(
        ".notes",
        tag("h3", "Where it differs" if differences else "Same method"),
        differences or tag("p.same", "Nothing had to be changed or left out."),
        (tag("h3", "Good to know"), remarks) if remarks else None,
    )


def _write(target: str, spec: Spec, problem: Problem) -> tuple[Export, Html]:
    """The export, and its code as the dialog shows it."""
    export = TARGETS[target].write(spec, problem)
    shown, rest = export.text, None
    if len(shown) > _MOST_SHOWN:
        shown = shown[:_MOST_SHOWN].rpartition("\n")[0] + "\n"
        left = export.text.count("\n", len(shown))
        rest = tag("span.remark", f"… and {left:,} more lines in the file.")
    language = _LANGUAGES.get(export.filename.rpartition(".")[2])
    return export, join(_coloured(shown, language) if language else shown, rest)


def _coloured(text: str, language: str) -> Content:
    from pygments.lexers import get_lexer_by_name

    looks = (
        (next((_LOOKS[kind] for kind in kinds if kind in _LOOKS), None), token)
        for kinds, token in get_lexer_by_name(language).get_tokens(text)
    )
    return [tag(f"span.{look}", token) if look else token for look, token in looks]
