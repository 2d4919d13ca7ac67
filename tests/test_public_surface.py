"""What is released keeps working. `public_surface.txt` lists it, and no line ever leaves it."""

import inspect
from pathlib import Path

import pytest
import typer

import explorer
from explorer.base.spec import registry
from explorer.cli import build
from explorer.filters.filter import Filter
from explorer.moments.bayesian.kernel import Kernel
from explorer.moments.method import Method
from explorer.moments.reference.distribution import Distribution
from explorer.problems.functions import function_titles
from explorer.problems.scenes import scene_titles
from explorer.ui.pages import PAGES
from explorer.ui.session.session import Session

RELEASED = set(Path(__file__).with_name("public_surface.txt").read_text("utf-8").splitlines())


def python():
    for name in explorer.__all__:
        yield f"python {name}"
        if name == "InputError":
            continue
        if name == "Model":
            found = inspect.getmembers(explorer.Model, lambda x: isinstance(x, property))
            yield from (f"python Model attribute {key}" for key, _ in found if key != "system")
        for place, item in enumerate(
            inspect.signature(getattr(explorer, name)).parameters.values()
        ):
            where = "keyword" if item.kind is item.KEYWORD_ONLY else place
            default = "" if item.default is item.empty else f" = {item.default!r}"
            yield f"python {name} {where} {item.name}{default}"


def commands():
    for name, command in typer.main.get_command(build()).commands.items():
        for item in command.params:
            yield from (f"command {name} {flag}" for flag in [*item.opts, *item.secondary_opts])


def texts():
    for family in (Method, Filter, Kernel, Distribution):
        for name, spec in registry(family).items():
            yield f"{family.kind} {name}"
            for place, (key, item) in enumerate(inspect.signature(spec).parameters.items()):
                where = "keyword" if item.kind is item.KEYWORD_ONLY else place
                default = spec.settings()[key].text(getattr(spec(), key))
                yield f"{family.kind} {name} {where} {key} = {default}"


def links():
    """A link leaves out what has its default, so the defaults are public too."""
    session = Session("page=transform")
    pages = {name: listing.load()(session.workspace) for name, listing in PAGES.items()}
    for owner, state in [*(("any", state) for state in session.workspace.states()), *pages.items()]:
        yield from (f"link {owner} {key} = {state.text_of(key)}" for key in state.link_keys())
    yield from (f"link page = {name}" for name in PAGES)
    yield from (f"link function = {name}" for name in function_titles())
    yield from (f"link scene = {name}" for name in scene_titles())


def current():
    return {line.strip() for line in (*python(), *commands(), *texts(), *links())}


def test_nothing_released_has_gone():
    if gone := sorted(RELEASED - current()):
        pytest.fail("\n".join(["These were released, and must keep working:", *gone]))


def test_whatever_is_public_is_listed():
    if missing := sorted(current() - RELEASED):
        pytest.fail("\n".join(["Add these lines to tests/public_surface.txt:", *missing]))
