"""Turns a user's Python function into formulas, by calling it on symbols."""
