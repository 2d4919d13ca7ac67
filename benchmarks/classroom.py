"""A class on one server, on loopback: 40 visitors, 10 of them dragging, while one runs a study.

They arrive within ten seconds, as after a link on the projector. The study is long enough to have
its model compiled. Every loop is bounded in count and time.
"""

import argparse
import asyncio
import time

import numpy as np

from benchmarks.students import SERVE, VISITORS, Student, cpu_seconds
from tests.ui.browser import serving

DRAGGERS = 10
ARRIVAL_SECONDS, DRAG_SECONDS = 10, 20
FRAME_SECONDS = 1 / 30  # The pause in which a browser would paint.


async def arrive(server: str, delay: float) -> tuple[Student, float]:
    await asyncio.sleep(delay)
    began = time.monotonic()
    return await Student().arrive(server), time.monotonic() - began


async def drag(student: Student, number: int) -> tuple[list[float], bool]:
    """Each visitor's values end in its own number, so that a mix-up would show."""
    end, seconds = time.monotonic() + DRAG_SECONDS, list[float]()
    while time.monotonic() < end:
        value = f"1.{len(seconds) % 50:02d}{number:02d}1"
        seconds.append(await student.ask(("m1.alpha", value)))
        if f"alpha={value}," not in student.screen["link"]:
            return seconds, False
        await asyncio.sleep(FRAME_SECONDS)
    return seconds, True


async def the_class(server: str) -> None:
    delays = np.linspace(0, ARRIVAL_SECONDS, VISITORS - 1)
    students, waits = zip(*await asyncio.gather(*(arrive(server, x) for x in delays)), strict=True)
    print(f"Seconds to the first screen: median {np.median(waits):.1f}, worst {max(waits):.1f}")
    await asyncio.sleep(2)
    studying = await Student().arrive(server, "?page=study&runs=10000&steps=500")
    spent = cpu_seconds(server)
    drags = await asyncio.gather(*(drag(s, n) for n, s in enumerate(students[:DRAGGERS])))
    spent = cpu_seconds(server) - spent
    for student in students[DRAGGERS:]:
        await student.ask()
    seconds = np.concatenate([times for times, _ in drags])
    print(f"{len(seconds)} moves while the study ran. It got to {studying.progress:.1%}.")
    print("  answer in ms: median {:.0f}, 95th percentile {:.0f}, worst {:.0f}".format(
        *1000 * np.quantile(seconds, [0.5, 0.95, 1])
    ))  # fmt: skip
    print(f"  the server's CPU in those {DRAG_SECONDS} s: {spent:.0f} s")
    print(f"  errors: {sum(student.faults for student in [*students, studying])}")
    print(f"  every answer held its own last position: {all(own for _, own in drags)}")
    print(f"  bystanders untouched: {not any(s.screen['link'] for s in students[DRAGGERS:])}")
    studying.leave()
    await asyncio.sleep(2)
    before = cpu_seconds(server)
    await asyncio.sleep(2)
    print(f"  CPU from 2 to 4 s after the study's tab closed: {cpu_seconds(server) - before:.2f} s")
    for student in students:
        student.leave()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--num-procs", default="2")
    with serving([*SERVE, "--num-procs", parser.parse_args().num_procs]) as server:
        asyncio.run(the_class(server))


if __name__ == "__main__":
    main()
