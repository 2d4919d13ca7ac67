"""Looks for a misread column, a late sensor or an offset truth before the noise is blamed."""
