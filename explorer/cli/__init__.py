"""The sigma-explorer command. Each module of ``commands`` is one subcommand."""

import ast
import atexit
import gc
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

import typer

from explorer.base.allocator import keep_freed_memory
from explorer.base.errors import InputError
from explorer.cli import commands
from explorer.cli.encoding import spell_out_streams
from explorer.cli.interrupts import tidy_termination

_BAD_INPUT = 2
_COLLECT_AFTER = 50_000  # New objects. Arrays hold the memory, and are freed without a collection.


def build(command: str = "") -> typer.Typer:
    """Loads only the named command, for a quick start, or all if none is named."""
    app = typer.Typer(
        help="See what a sigma-point method does, and tune a nonlinear Kalman filter by eye. "
        "Without a command, it serves the application.",
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(lambda: None)
    names = [module.name for module in iter_modules(commands.__path__)]
    if command and command not in names:  # The help, or a slip, for which the list will do.
        for name in names:
            app.command(name, help=_description(name))(lambda: None)
        return app
    for name in [command] if command else names:
        module = import_module(f"{commands.__name__}.{name}")
        app.command(context_settings=getattr(module, "CONTEXT", None))(getattr(module, name))
    return app


def _description(name: str) -> str | None:
    """A command's docstring, read without importing all that the command needs."""
    tree = ast.parse(Path(commands.__path__[0], f"{name}.py").read_bytes())
    [function] = (x for x in tree.body if isinstance(x, ast.FunctionDef) and x.name == name)
    return ast.get_docstring(function)


def _build_for_process(command: str) -> typer.Typer:
    """Modules live as long as the process, so the garbage collector need never look at them."""
    keep_freed_memory()
    gc.disable()
    app = build(command)
    gc.freeze()
    gc.set_threshold(_COLLECT_AFTER)
    gc.enable()
    atexit.register(gc.freeze)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    words = list(sys.argv[1:] if arguments is None else arguments)
    if not words or (words[0].startswith("-") and words[0] != "--help"):
        words.insert(0, "serve")
    spell_out_streams()
    try:
        with tidy_termination():
            load = _build_for_process if arguments is None else build
            load(words[0])(words, prog_name="sigma-explorer")
    except InputError as error:
        print(f"Error: {' '.join(str(error).split())}", file=sys.stderr)
        sys.exit(_BAD_INPUT)
