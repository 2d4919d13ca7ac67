"""One file for each kind of kernel. Importing this package registers them all."""

from explorer.base.spec import Nested, import_submodules, parse
from explorer.moments.bayesian.kernel import Kernel

import_submodules(__name__)


def parse_kernel(text: str | Kernel) -> Kernel:
    return parse(text, Kernel)


KERNEL = Nested(
    "rbf(length=3)",
    "What the Gaussian process believes about the function before it sees a value.",
    label="Kernel",
    family=Kernel,
)
