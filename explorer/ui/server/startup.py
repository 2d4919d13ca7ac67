"""Readies a process that does nothing but serve the pages."""

import gc
import sys
from importlib import import_module

import panel as pn

import explorer.ui.server.shell  # noqa: F401
from explorer.base.allocator import keep_freed_memory
from explorer.filters.compiled.compiler import COMPILER
from explorer.ui.pages import HOME, PAGES

_SWITCH_SECONDS = 0.0005
# A full garbage collection stalls all visitors, so it is made rare. Redraws leave no cycles, and
# Panel collects when a session ends.
_COLLECTION_THRESHOLDS = (10_000, 20, 20)


def warm_up() -> None:
    """What is loaded here is shared by the processes that ``--num-procs`` forks."""
    PAGES[HOME].load()
    import_module("scipy.special")
    if any(word.startswith("--num-procs") for word in sys.orig_argv):
        _load_everything()
    pn.config.apply_signatures = False  # They serve help(), and are made anew for each visitor.
    # A redraw releases the GIL about a hundred times. Each time it may wait this long to get it
    # back from a busy thread, such as one that writes a kernel.
    sys.setswitchinterval(_SWITCH_SECONDS)
    gc.freeze()
    gc.set_threshold(*_COLLECTION_THRESHOLDS)
    gc.enable()
    keep_freed_memory()


def _load_everything() -> None:
    """For a server with many visitors, whom a slow import on first use would all stall."""
    for name in ("scipy.linalg", "scipy.optimize"):
        import_module(name)
    for entry in PAGES.values():
        entry.load()
    if COMPILER.enabled:
        COMPILER.load()
