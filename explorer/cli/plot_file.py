"""The option --plot. What draws the plots is imported only if it is given."""

import os
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from explorer.base.errors import InputError, shorten
from explorer.base.files import write_file
from explorer.cli.output import progress_bar
from explorer.cli.targets import check_target

PlotFile = Annotated[
    Path | None,
    typer.Option("--plot", metavar="FILE", help="Draw the results in a .html, .png, .svg or .pdf."),
]


def check_plot(
    target: Path | None,
    scene: str | None,
    log: Sequence[Path] | None = None,
    table: Path | None = None,
) -> None:
    """``table`` is another file that the command is to write."""
    if target is None:
        return
    check_target("--plot", target, scene or "", log)
    if (form := _form(target)) not in ("html", "png", "svg", "pdf"):
        raise InputError(
            f"--plot takes a file that ends in .html, .png, .svg or .pdf; got '{shorten(target)}'."
        )
    if table and os.path.realpath(table) == os.path.realpath(target):
        raise InputError(
            f"The plot and the table both go to '{shorten(target)}'. Give each its own."
        )
    if form != "html" and find_spec("matplotlib") is None:
        raise InputError(
            f"--plot needs matplotlib for .{form}. Install it with "
            "pip install 'sigma-explorer[plot]', or write a .html file."
        )


def write_plot(target: Path | None, title: str, *results: object) -> None:
    """Draws a command's results, which are the arguments of ``command_plots.plots_of``."""
    if target is None:
        return
    from explorer.ui.standalone.command_plots import plots_of
    from explorer.ui.toolkit.plots.files import as_html, as_picture

    with progress_bar(), np.errstate(all="ignore"):
        if not (plots := plots_of(*results)):
            raise InputError("--plot has nothing to draw, as no filter gave a result.")
        form = _form(target)
        write_file(target, as_html(plots, title) if form == "html" else as_picture(plots, form))


def _form(target: Path) -> str:
    return target.suffix.lower().removeprefix(".")
