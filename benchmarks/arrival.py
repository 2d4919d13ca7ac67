"""40 visitors who arrive together at a server that has just started, and at the release's.

A visitor has the first screen when the page, its document and the answer to its first request
have come. The simulated visitors fetch no scripts and paint nothing.
"""

import argparse
import asyncio

import numpy as np

from benchmarks.release import Code, current, release
from benchmarks.students import SERVE, VISITORS, arrive, cpu_seconds, megabytes, wait_until_quiet
from tests.ui.browser import serving


async def together(server: str, query: str) -> list[float]:
    before = cpu_seconds(server)
    arrivals = await asyncio.gather(*(arrive(server, 0, query) for _ in range(VISITORS)))
    used = cpu_seconds(server) - before, megabytes(server)
    for student, _ in arrivals:
        assert not student.faults
        student.leave()
    waits = [seconds for _, seconds in arrivals]
    return [float(np.median(waits)), max(waits), *used]


def measure(code: Code, processes: str, query: str) -> list[float]:
    command = [*SERVE, "--num-procs", processes]
    with serving(command, code.folder, environment=code.environment) as server:
        wait_until_quiet(server)
        return asyncio.run(together(server, query))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--num-procs", default="2")
    parser.add_argument("--query", default="", help="the link that they open, such as ?page=track")
    parser.add_argument("--new", action="store_true", help="leave the release out")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    codes = ({} if options.new else {"release": release()}) | {"new": current()}
    turns = [
        [measure(code, options.num_procs, options.query) for code in codes.values()]
        for _ in range(options.rounds)
    ]
    medians = np.median(turns, axis=0)
    line = (
        "{:8} first screen: median {:.2f} s, last {:.2f} s; the server: {:.1f} s of CPU, {:.0f} MB"
    )
    for name, figures in zip(codes, medians, strict=True):
        print(line.format(name, *figures))
    if "release" in codes:
        print("Times as fast: median {:.1f}, last {:.1f}".format(*medians[0] / medians[1]))


if __name__ == "__main__":
    main()
