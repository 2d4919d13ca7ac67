"""Keeps finished sets on disk.

Format 1: the eight bytes ``SXLCD 1\\n``, the free points row by row as little-endian doubles, and
the little-endian CRC-32 of all that. The file's name holds the format and the recipe.
"""

import math
from functools import lru_cache

import numpy as np

from explorer.base.arrays import Array
from explorer.base.disk_cache import DiskCache
from explorer.moments.lcd.sets import Recipe

FORMAT = 1
CACHE = DiskCache(
    "point-sets", ".lcd", f"SXLCD {FORMAT}\n".encode(), most_bytes=256 * 2**20, most_files=1000
)


@lru_cache(maxsize=16)
def free_points(recipe: Recipe) -> Array:
    """The recipe's solution, read-only: from memory, from the disk, or computed and kept."""
    name = name_of(recipe)
    if (data := CACHE.read(name, 8 * math.prod(recipe.shape))) is None:
        CACHE.write(name, data := recipe.solve().astype("<f8").tobytes())
    return np.frombuffer(data, "<f8").reshape(recipe.shape)


def name_of(recipe: Recipe) -> str:
    kind = "symmetric" if recipe.symmetric else "asymmetric"
    return f"v{FORMAT}-{recipe.dimension}d-{recipe.count}-{kind}-{recipe.seed}"
