"""A server's resident memory: for each visitor, after they leave, and over many slider moves."""

import asyncio
from itertools import cycle, islice

from benchmarks.students import SERVE, VISITORS, Student, megabytes
from explorer.ui.pages import PAGES
from tests.ui.browser import serving

WARM_UP_MOVES, MOVES = 300, 2000
# Bokeh frees a closed tab's session after 15 to 32 s by default, and Panel collects 5 s later.
BRISK = ["--unused-session-lifetime", "8000", "--check-unused-sessions", "1000"]
FREEING_SECONDS = 20


async def visit(server: str, pages: list[str], count: int) -> float:
    """The memory while so many visitors, spread over those pages, look at their results."""
    queries = islice(cycle(f"?page={page}" for page in pages), count)
    students = [await (await Student().arrive(server, query)).settle() for query in queries]
    full = megabytes(server)
    for student in students:
        student.leave()
    await asyncio.sleep(FREEING_SECONDS)
    return full


async def classes(server: str, title: str, pages: list[str]) -> None:
    await visit(server, pages, len(pages))  # Libraries and shared caches are nobody's.
    for _ in range(2):
        empty, full = megabytes(server), await visit(server, pages, VISITORS)
        print(
            f"{title}: {empty:.0f} MB before, {full:.0f} MB with {VISITORS} visitors "
            f"({(full - empty) / VISITORS:.1f} each), {megabytes(server):.0f} MB after they left"
        )


async def moves(server: str) -> None:
    student, sizes = await Student().arrive(server), []
    for move in range(WARM_UP_MOVES + MOVES + 1):
        await student.ask(("m1.alpha" if move % 2 else "corr", 0.1 + move / 4000))
        if move == 0 or (move - WARM_UP_MOVES) % 500 == 0:
            sizes.append(f"{megabytes(server):.0f} MB after {move:,}")
    print(f"Slider moves: {', '.join(sizes)}")
    student.leave()


def main() -> None:
    with serving([*SERVE, *BRISK]) as server:
        asyncio.run(moves(server))
    for title, pages in (("On Transform", ["transform"]), ("On all pages", list(PAGES))):
        with serving([*SERVE, *BRISK]) as server:
            asyncio.run(classes(server, title, pages))


if __name__ == "__main__":
    main()
