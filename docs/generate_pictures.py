"""Takes the manual's pictures in Chromium: ``make pictures``.

``python -m docs.generate_pictures tune slider`` takes only those named.
"""

import sys
import tempfile
from io import BytesIO
from pathlib import Path

from PIL import Image

from explorer.ui.pages import PAGES
from tests.problems.logs.formats.bags import robot_bag
from tests.ui.browser import Visitor, chromium, serving

FOLDER = Path(__file__).with_name("pictures")
# Each picture's name, and the link that opens its view.
VIEWS = {
    **{page: f"?page={page}&opening=2" for page in PAGES},
    "walk": "?page=transform&opening=2&show=walk&sd=1.2,0.4&phase=5",
    "cycle": "?page=track&scene=buoy&show=cycle&step=1&phase=7",
    "small-alpha": "?page=transform&methods=unscented(alpha=0.1);taylor(1);cubature",
}
ANIMATION, BAG = "slider", "bag"


def screenshot(visitor: Visitor) -> Image.Image:
    visitor.page.wait_for_selector("[data-tex]:empty", state="detached")
    visitor.page.wait_for_timeout(500)  # The curves under the sliders wait for a pause.
    visitor.settle().page.wait_for_selector("[data-live-moving]", state="detached")
    return Image.open(BytesIO(visitor.page.screenshot())).convert("RGB")


def with_palette(image: Image.Image) -> Image.Image:
    """A palette makes the file small. The octree keeps the colours of thin lines."""
    return image.quantize(128, Image.Quantize.FASTOCTREE)


def animate(visitor: Visitor) -> None:
    """The α slider goes down, up, and back to where it began."""
    visitor.open("?page=transform&methods=unscented;taylor(1);cubature")
    frames = {}
    for tenths in range(1, 17):
        visitor.control("m1.alpha", "[type=range]").fill(f"{tenths / 10:g}")
        frames[tenths] = screenshot(visitor).resize((1024, 576), Image.Resampling.LANCZOS)
    order = [*range(10, 1, -1), *range(1, 16), *range(16, 10, -1)]
    # With one palette for all frames, only the pixels that change are stored.
    palette = with_palette(frames[10])
    first, *rest = (frames[n].quantize(palette=palette, dither=Image.Dither.NONE) for n in order)
    milliseconds = [700 if n in (1, 10, 16) else 130 for n in order]
    path = FOLDER / f"{ANIMATION}.gif"
    first.save(path, save_all=True, append_images=rest, duration=milliseconds, loop=0)


def open_bag(visitor: Visitor) -> None:
    """A simulated one, as the public bag may not be at hand."""
    with tempfile.TemporaryDirectory() as folder:
        visitor.open("?page=track&scene=ros_robot&edit=log&world=h0:0")
        visitor.upload("log", robot_bag(Path(folder), seconds=50))
    visitor.type("fields.search", "angular z").page.locator(".leaf").first.click()


def main(names: list[str]) -> None:
    if unknown := set(names) - {*VIEWS, ANIMATION, BAG}:
        sys.exit(f"No such picture: {', '.join(sorted(unknown))}")
    with serving() as server, chromium() as browser:
        visitor = Visitor(browser, server).open()
        visitor.page.locator("[data-no-offer]").click()
        for name in names or [*VIEWS, ANIMATION, BAG]:
            if name == ANIMATION:
                animate(visitor)
                continue
            if name == BAG:
                open_bag(visitor)
            else:
                visitor.open(VIEWS[name])
            with_palette(screenshot(visitor)).save(FOLDER / f"{name}.png", optimize=True)
    if visitor.complaints:
        sys.exit("\n".join(visitor.complaints))


if __name__ == "__main__":
    main(sys.argv[1:])
