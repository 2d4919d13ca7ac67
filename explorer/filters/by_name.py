"""The public way to get a method or a filter as an object."""

from __future__ import annotations  # Keeps the signatures short in help().

import explorer.filters.kinds
import explorer.moments.methods  # noqa: F401  (Both imports fill the registries.)
from explorer.base.parameterized import MethodSettings, settings_of
from explorer.base.spec import Spec, parse
from explorer.filters.filter import Filter
from explorer.moments.method import Method

FAMILIES: tuple[type[Spec], ...] = (Method, Filter)


def parse_spec(text: object) -> Spec:
    return parse(text, *FAMILIES)


def method(text: str | MethodSettings) -> MethodSettings:
    """A method or a filter as a ``param.Parameterized``, with its settings, bounds and help.

    ``panel.Param`` and ``from_param`` make widgets for it, and every function that takes a
    method's text takes this object too.

    Parameters
    ----------
    text : str
        A method or filter, such as "ukf(kappa=2)" or "student(cubature, dof=4)". Given an object
        from this function, it returns a copy.

    Returns
    -------
    MethodSettings
        One parameter for each setting. ``str`` gives its text.

    Raises
    ------
    InputError
        If the text names no method or filter, or a value is not allowed.

    Examples
    --------
    >>> import explorer
    >>> ukf = explorer.method("unscented(kappa=2)")
    >>> ukf.alpha = 0.5
    >>> print(ukf)
    unscented(alpha=0.5, beta=0, kappa=2)
    >>> explorer.transform(lambda x: x**2, [1], [1], ukf).mean
    array([2.])
    """
    return settings_of(parse_spec(text))
