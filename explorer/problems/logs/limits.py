"""How large a log may be."""

import math
from collections.abc import Mapping

from explorer.base.errors import InputError, shorten

MAX_BYTES = 100_000_000
MAX_LARGE_BYTES = 1_000_000_000
"""For the formats whose size in memory is known, or bounded, before they are read."""
MAX_BAG_BYTES = 100_000_000_000
MAX_ROWS = 2_000_000
MAX_COLUMNS = 1_000
MAX_FIELDS = 20_000
"""The columns of all streams together."""
MAX_FILES = 100
MAX_CELLS = 30_000_000
MAX_LINE = 100_000
MAX_UNPACKED_BYTES = 400_000_000
MAX_PACKING_RATIO = 100


def check_bytes(size: int, limit: int = MAX_BYTES) -> None:
    if size > limit:
        raise InputError(f"The log is larger than {limit // 10**6:,} MB. Cut it into parts.")


def check_unpacked(size: int) -> None:
    """For what a compressed file, or one chunk of a bag, says that it unpacks to."""
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"The log unpacks to {size / 1e6:,.0f} MB at once; the limit is "
            f"{MAX_UNPACKED_BYTES / 1e6:,.0f} MB. Keep the part you need."
        )


def check_streams(shapes: Mapping[str, tuple[int, int]]) -> None:
    """``shapes`` has the rows and columns of each stream that is to be read."""
    for sizes, limit, what in (
        ({name: rows for name, (rows, _) in shapes.items()}, MAX_ROWS, "rows"),
        ({name: columns for name, (_, columns) in shapes.items()}, MAX_FIELDS, "fields"),
        ({name: math.prod(shape) for name, shape in shapes.items()}, MAX_CELLS, "cells"),
    ):
        if sum(sizes.values()) > limit:
            largest = sorted(sizes, key=sizes.__getitem__, reverse=True)[:3]
            listed = ", ".join(f"{shorten(name)} has {sizes[name]:,}" for name in largest)
            raise InputError(
                f"The log's streams have more than {limit:,} {what} ({listed}). "
                "Set topics to those that you need."
            )


def check_shape(rows: int, columns: int = 1) -> None:
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(f"The log has more than {limit:,} {what}. Keep the part you need.")
