"""Functions of ``scipy.special``, which takes longer to import than many commands take to run."""

import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec, module_from_spec
from typing import Any

_PACKAGE, _UFUNCS = "scipy.special", "scipy.special._ufuncs"


def load_ufuncs() -> None:
    """Imports the package's compiled functions alone, which takes a tenth of the time.

    An empty package stands in meanwhile, so it does nothing where another thread could see that.
    """
    if threading.active_count() > 1 or _PACKAGE in sys.modules or not (spec := find_spec(_PACKAGE)):
        return
    sys.modules[_PACKAGE] = module_from_spec(spec)
    try:
        with suppress(ImportError, AttributeError):
            import_module(_UFUNCS)
    finally:
        del sys.modules[_PACKAGE]


def _deferred(name: str) -> Callable[..., Any]:
    def call(*arguments: Any, **options: Any) -> Any:
        found = getattr(sys.modules.get(_UFUNCS), name, None)
        return (found or getattr(import_module(_PACKAGE), name))(*arguments, **options)

    return call


bdtr, chdtri, fdtri, stdtrit = map(_deferred, ("bdtr", "chdtri", "fdtri", "stdtrit"))
chdtr, chdtrc, stdtr, wrightomega = map(_deferred, ("chdtr", "chdtrc", "stdtr", "wrightomega"))
erf, erfc, expi, ndtr, ndtri = map(_deferred, ("erf", "erfc", "expi", "ndtr", "ndtri"))
gammainccinv, gammaincinv = map(_deferred, ("gammainccinv", "gammaincinv"))
gammaln, softmax = map(_deferred, ("gammaln", "softmax"))
