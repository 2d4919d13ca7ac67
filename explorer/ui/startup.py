"""Readies a process that does nothing but serve the pages."""

import gc
import sys

import explorer.ui.shell  # noqa: F401
from explorer.ui.composition import new_plot
from explorer.ui.pages import HOME, PAGES

_SWITCH_SECONDS = 0.0005


def warm_up() -> None:
    """What is loaded here is shared by the processes that ``--num-procs`` forks."""
    PAGES[HOME].load()
    new_plot(log_x=False, log_y=False)
    gc.freeze()  # Or every full collection would stall all visitors to walk through the libraries.
    gc.enable()
    # An answer lets go of the interpreter a hundred times, and each time waits this long for a
    # thread that can't give way, such as Numba's compiler.
    sys.setswitchinterval(_SWITCH_SECONDS)
