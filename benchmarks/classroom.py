"""A class on one server, on loopback: 40 visitors, 10 of them dragging, while one runs a study.

They arrive within ten seconds, as after a link on the projector. The same ten then drag on
Transform and on Track, and the study starts anew each time. It is long enough to have its model
compiled. Every loop is bounded in count and time.
"""

import argparse
import asyncio
import time
from collections.abc import Sequence
from urllib.parse import unquote

import numpy as np

from benchmarks.students import SERVE, VISITORS, Student, arrive, cpu_seconds
from tests.ui.browser import serving

DRAGGERS = 10
ARRIVAL_SECONDS = 10
FRAME_SECONDS = 1 / 30  # The pause in which a browser would paint.
SLIDERS = [
    ("Transform", "", "m1.alpha"),  # The yardstick.
    ("Track", "?page=track", "m1.alpha"),
    ("Track", "?page=track", "world.sigma_r"),
]


async def drag(student: Student, number: int, key: str, end: float) -> tuple[list[float], bool]:
    """Each visitor's values end in its own number, so that a mix-up would show."""
    seconds = list[float]()
    while time.monotonic() < end:
        value = f"1.{len(seconds) % 50:02d}{number:02d}1"
        seconds.append(await student.ask((key, value)))
        if value not in unquote(student.screen["link"]):
            return seconds, False
        await asyncio.sleep(FRAME_SECONDS)
    return seconds, True


async def all_drag(server: str, students: Sequence[Student], key: str, duration: float) -> float:
    """The 95th percentile of the seconds until an answer."""
    spent, end = cpu_seconds(server), time.monotonic() + duration
    drags = await asyncio.gather(*(drag(s, n, key, end) for n, s in enumerate(students)))
    spent = cpu_seconds(server) - spent
    seconds = np.concatenate([times for times, _ in drags])
    print("  {} moves, answered in ms: median {:.0f}, 95th percentile {:.0f}, worst {:.0f}".format(
        len(seconds), *1000 * np.quantile(seconds, [0.5, 0.95, 1])
    ))  # fmt: skip
    print(f"  the server's CPU in those {duration:g} s: {spent:.0f} s")
    print(f"  every answer held its own last position: {all(own for _, own in drags)}")
    return float(np.quantile(seconds, 0.95))


async def the_class(server: str, duration: float, study: bool) -> None:
    delays = np.linspace(0, ARRIVAL_SECONDS, VISITORS - 1)
    students, waits = zip(*await asyncio.gather(*(arrive(server, x) for x in delays)), strict=True)
    print(f"Seconds to the first screen: median {np.median(waits):.1f}, worst {max(waits):.1f}")
    studying, percentiles = await Student().arrive(server), []
    for seed, (page, query, key) in enumerate(SLIDERS, 1):
        await studying.ask(("address", "?page=points"))
        for student in students[:DRAGGERS]:
            await student.ask(("address", query))
        await asyncio.sleep(2)
        if study:
            await studying.ask(("address", f"?page=study&runs=10000&steps=500&seed={seed}"))
        print(f"{page}, {key}")
        percentiles.append(await all_drag(server, students[:DRAGGERS], key, duration))
        if study:
            print(f"  the study got to {studying.progress if studying.screen['busy'] else 1:.1%}")
        print(f"  95th percentile: {percentiles[-1] / percentiles[0]:.2f} times Transform's")
    for student in students[DRAGGERS:]:
        await student.ask()
    print(f"Errors: {sum(student.faults for student in [*students, studying])}")
    print(f"Bystanders untouched: {len({s.screen['link'] for s in students[DRAGGERS:]}) == 1}")
    await studying.ask(("address", "?page=study&runs=10000&steps=1000"))
    studying.leave()
    await asyncio.sleep(2)
    before = cpu_seconds(server)
    await asyncio.sleep(2)
    print(f"CPU from 2 to 4 s after a study's tab closed: {cpu_seconds(server) - before:.2f} s")
    for student in students:
        student.leave()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--num-procs", default="2")
    parser.add_argument("--seconds", type=float, default=20, help="of dragging each slider")
    parser.add_argument("--no-study", action="store_true")
    options = parser.parse_args()
    with serving([*SERVE, "--num-procs", options.num_procs]) as server:
        asyncio.run(the_class(server, options.seconds, not options.no_study))


if __name__ == "__main__":
    main()
