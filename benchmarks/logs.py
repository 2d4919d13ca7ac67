"""Reading and mapping a log against pandas' bare parser, at two sizes."""

import io
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from explorer.problems.logs import LogVariable, apply_mapping, guess_mapping, read_streams

NAMES = [f"y{i}" for i in range(9)]


def sample_log(rows: int) -> bytes:
    values = np.random.default_rng(0).normal(size=(1000, len(NAMES)))
    tails = [",".join(f"{value:.7f}" for value in row) for row in values]
    lines = (f"{row / 100},{tails[row % 1000]}" for row in range(rows))
    return "\n".join([",".join(["t", *NAMES]), *lines]).encode()


def read_and_map(data: bytes) -> None:
    table, wanted = read_streams(data), [LogVariable(name, "measurement") for name in NAMES]
    apply_mapping(table, guess_mapping(table, wanted), wanted)


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def main() -> None:
    read_and_map(sample_log(10))
    for rows in (50_000, 500_000):
        data = sample_log(rows)
        ours = cpu_seconds(partial(read_and_map, data))
        bare = cpu_seconds(partial(pd.read_csv, io.BytesIO(data)))
        print(
            f"{rows:,} rows, {len(data) / 1e6:.0f} MB: {ours:.2f} s, {ours / bare:.1f} × read_csv"
        )


if __name__ == "__main__":
    main()
