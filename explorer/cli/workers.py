"""The options that share a command's work between workers."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Annotated

import typer

from explorer.analysis.evaluation.chunks import Mapper
from explorer.base.errors import InputError
from explorer.base.settings import Integer

WORKERS = Integer(1, "Processes on this machine to share the work.", bounds=(1, 256))

Workers = Annotated[int | None, typer.Option("--workers", metavar="N", help=WORKERS.doc)]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="ADDRESS",
        help="A Dask cluster to share the work, such as tcp://HOST:8786.",
    ),
]


@contextmanager
def worker_map(workers: int | None, scheduler: str | None, *shared: type) -> Iterator[Mapper]:
    """A ``map`` that works where the options say. See ``Pool.map`` for ``shared``."""
    if workers is not None and scheduler is not None:
        raise InputError("--workers starts processes here, and --scheduler uses others. Give one.")
    if scheduler is not None and not scheduler.strip():
        raise InputError("--scheduler needs an address, such as tcp://HOST:8786.")
    count = 1 if workers is None else WORKERS.check(workers, "--workers")
    if scheduler is None and count == 1:
        yield map
        return
    from explorer.base.workers.cluster import ClusterPool
    from explorer.base.workers.local import LocalPool

    with closing(ClusterPool(scheduler) if scheduler else LocalPool(count)) as pool:
        yield partial(pool.map, shared=shared)
