"""Fuzzes the parsers, and runs what they accept. The only outcomes are a result or an InputError.

    python -m benchmarks.fuzz [--seconds 60] [--first 0] [TARGET ...]

A case follows from its target and number alone: --first N --seconds 0 repeats one.
"""

import argparse
import html
import re
import sys
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from random import Random

import numpy as np

import explorer
from benchmarks.mutation import NUMBERS, contender, extreme, formula, mutated, spec_text
from benchmarks.watchdog import Fault, Stuck, Visit, cap_process, rest, watched
from explorer.analysis.evaluation.log import Log
from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.transform.experiment import Experiment
from explorer.base.errors import InputError
from explorer.base.progress import Cancelled
from explorer.base.spec import parse
from explorer.filters.kinds import parse_filter
from explorer.moments.method import Method
from explorer.moments.reference.distribution import Distribution
from explorer.moments.reference.distributions import Gaussian
from explorer.problems.functions import function_titles, shipped_function, typed_function
from explorer.problems.scenes import FormulaScene, Outliers, read_scene, scene_titles, shipped_scene
from explorer.ui.pages import PAGES
from explorer.ui.session.links import packed, write_query

Note = Callable[[str], str]
"""Keeps an input for the report, and gives it back."""

_CASE_SECONDS = 0.4
_SCENES = {
    name: scene for name in scene_titles() if isinstance(scene := shipped_scene(name), FormulaScene)
}
_CSV = "t,east,north,note\n" + "".join(f"{k / 2},{k * k}.5,-{k},ok\n" for k in range(1, 9))
_POINT = '<trkpt lat="50.{0}" lon="14.{0}"><ele>2</ele><time>2020-01-01T00:00:0{0}Z</time></trkpt>'
_LOGS = (
    _CSV,
    _CSV.replace(",", ";").replace(".", ","),
    "".join(f"2024-03-0{k} 10:00:00\t{k}\t{k}e-2\n" for k in range(1, 9)),
    "".join(f"L 1.{k} 2.5 {k}000\nR 3.{k} 0.5 0.1 {k}500\n" for k in range(1, 6)),
    f"<gpx><trk><trkseg>{''.join(map(_POINT.format, range(6)))}</trkseg></trk></gpx>",
)


def formulas(rng: Random, note: Note) -> None:
    shipped = shipped_function(rng.choice(list(function_titles()))).text
    text = rng.choice((mutated(rng, shipped), f"u = {formula(rng)}\nv = {formula(rng)}"))
    experiment = Experiment.of(typed_function(note(text)), Gaussian(), samples=1000)
    for method in ("cubature", f"taylor(degree={rng.randint(1, 3)})"):
        experiment.outcome(parse(method, Method))


def methods(rng: Random, note: Note) -> None:
    text = contender(rng)
    filter = parse_filter(note(mutated(rng, text) if rng.random() < 0.5 else text))
    assert parse_filter(filter.text).text == filter.text, "The text does not read back."
    scene = _SCENES[note(rng.choice(list(_SCENES)))]
    explorer.smooth(Setup.of(scene, steps=3).filtered(filter))


def scenes(rng: Random, note: Note) -> None:
    name = note(rng.choice(list(_SCENES)))
    original = _SCENES[name].toml()
    text = mutated(rng, original)
    note("\n".join(line for line in text.split("\n") if line not in original.split("\n")))
    scene = read_scene(text)
    read_scene(scene.toml())
    explorer.smooth(Setup.of(scene, steps=4).filtered(scene.lineup[0]))


def logs(rng: Random, note: Note) -> None:
    text = note(mutated(rng, rng.choice(_LOGS)))
    content = bytearray(text.encode(note(rng.choice(("utf-8",) * 4 + ("utf-16", "utf-8-sig")))))
    if content and rng.random() < 0.2:
        content[rng.randrange(len(content))] = rng.randrange(256)
    scene = _SCENES[note(rng.choice(("gps_track", "local_level", "lidar_radar", "pendulum")))]
    Setup.of(scene, log=Log("log", bytes(content))).filtered("cubature")


def links(rng: Random, note: Note) -> None:
    """A page with extreme but legal settings; then its controls; then its link, damaged."""
    visit = Visit(note(write_query(_keys(rng))), _CASE_SECONDS, sparklines=rng.random() < 0.1)
    for _ in range(0 if visit.cancelled else 5):
        key = rng.choice(list(visit.session.ui.handlers))
        value = rng.choice(_values(rng, visit.html, key))
        note(f"{key} <- {value}")
        visit.session.handle(key, value)
        visit.draw()
    keys = visit.session.keys()
    key = rng.choice([*keys, *visit.session.page.link_keys()])
    keys[key] = mutated(rng, keys.get(key, ""))
    Visit(note(write_query(keys)), _CASE_SECONDS, sparklines=False)


def _keys(rng: Random) -> dict[str, str]:
    name, function = rng.choice(list(scene_titles())), rng.choice(list(function_titles()))
    page, size = rng.choice(list(PAGES)), len(shipped_function(function).inputs)
    keys = {"page": page, "scene": name, "function": function, "samples": "1000"}
    keys |= {"methods": rng.choice(("unscented", "cubature;taylor(1)"))}
    keys |= {"steps": rng.choice(("1", "2", "5"))} | ({"runs": "3"} if page == "study" else {})

    def numbers() -> str:
        return ",".join(rng.choice(NUMBERS) for _ in range(size))

    def values() -> str:
        return f"{rng.choice(list(shipped_scene(name).parameters))}:{rng.choice(NUMBERS)}"

    choices: dict[str, Callable[[], str]] = {
        "methods": lambda: f"{contender(rng)};{contender(rng)}",
        "formulas": lambda: "\n".join(formula(rng, depth=2) for _ in range(rng.randint(1, 3))),
        "distribution": lambda: spec_text(rng, Distribution),
        "outliers": lambda: spec_text(rng, Outliers),
        "toml": lambda: packed(extreme(rng, _SCENES.get(name, _SCENES["radar"]).toml())),
        **dict.fromkeys(("mean", "sd"), numbers),
        **dict.fromkeys(("world", "assumed"), values),
    }
    return keys | {key: make() for key, make in choices.items() if rng.random() < 0.3}


def _values(rng: Random, page: str, key: str) -> list[str]:
    """What the control offers, or else what could be typed into it."""
    own = f'data-key="{re.escape(html.escape(key))}"'
    menus = re.findall(f"<select[^>]*{own}.*?</select>|<button[^>]*{own}[^>]*>", page, re.DOTALL)
    if offered := re.findall(r' value="([^"]*)"', "".join(menus)):
        return [html.unescape(value) for value in offered]
    if re.search(f'type="checkbox"[^>]*{own}', page):
        return ["true", "false"]
    return [rng.choice(NUMBERS)] * 4 + [mutated(rng, "1,2")]


TARGETS = {target.__name__: target for target in (formulas, methods, scenes, logs, links)}


def attempt(target: str, number: int, seen: set[str]) -> str:
    """The outcome of one case. A fault at a place not seen before is printed."""
    inputs: list[str] = []

    def note(text: str) -> str:
        inputs.append(text)
        return text

    try:
        with suppress(Cancelled), watched(_CASE_SECONDS), np.errstate(all="ignore"):
            TARGETS[target](Random(f"{target} {number}"), note)
    except InputError:
        return "refused"
    except (Exception, Fault, Stuck) as caught:
        rest()
        error = caught.__cause__ or caught if isinstance(caught, Fault) else caught
        frames = [f for f in traceback.extract_tb(error.__traceback__) if "explorer" in f.filename]
        places = [f"{f.filename.rpartition('explorer/')[2]}:{f.lineno}" for f in frames[:-7:-1]]
        if (kind := f"{type(error).__name__} at {places[:1]}") not in seen:
            seen.add(kind)
            print(f"\n{target} {number}: {repr(error)[:200]}\n  at {' < '.join(places)}")
            print(*(f"  {text[:400]!r}" for text in inputs), sep="\n", flush=True)
        return "faults"
    finally:
        rest()
    return "results"


def main() -> None:
    parser = argparse.ArgumentParser(description="Fuzzes " + ", ".join(TARGETS))
    parser.add_argument("targets", nargs="*", default=list(TARGETS), metavar="TARGET")
    parser.add_argument("--seconds", type=float, default=60, help="for all targets together")
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    options, seen = parser.parse_args(), set[str]()
    warnings.simplefilter("ignore")
    cap_process()
    for target in options.targets:
        deadline, counts = time.monotonic() + options.seconds / len(options.targets), Counter[str]()
        while not counts or time.monotonic() < deadline:
            counts[attempt(target, options.first + counts.total(), seen)] += 1
        print(f"{target}: {counts.total():,} cases, {dict(counts)}", flush=True)
    sys.exit(bool(seen))


if __name__ == "__main__":
    main()
