"""Plots away from the pages: for ``explorer.plot``, and for the commands' ``--plot``."""
