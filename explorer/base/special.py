"""Functions of ``scipy.special``, which takes longer to import than many commands take to run."""

from collections.abc import Callable
from typing import Any


def _deferred(name: str) -> Callable[..., Any]:
    def call(*arguments: Any, **options: Any) -> Any:
        import scipy.special

        return getattr(scipy.special, name)(*arguments, **options)

    return call


bdtr, chdtri, fdtri, stdtrit = map(_deferred, ("bdtr", "chdtri", "fdtri", "stdtrit"))
chdtr, chdtrc, stdtr = map(_deferred, ("chdtr", "chdtrc", "stdtr"))
erf, erfc, expi, ndtr, ndtri = map(_deferred, ("erf", "erfc", "expi", "ndtr", "ndtri"))
gammainccinv, gammaincinv = map(_deferred, ("gammainccinv", "gammaincinv"))
gammaln, softmax = map(_deferred, ("gammaln", "softmax"))
