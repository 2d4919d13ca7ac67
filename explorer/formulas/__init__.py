"""Formulas as people type them: read into a checked tree, then compiled, derived or typeset.

SymPy is not used: its parser calls eval, it reorders what was written, and its work has no bound.
"""
