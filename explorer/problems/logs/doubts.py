"""Warnings about a mapping that can be applied, but that the log itself speaks against."""

from collections.abc import Iterator

from explorer.base.errors import Caution, shorten
from explorer.problems.logs.candidates import TIME_WORDS, candidates, is_stamp, is_synonym, means
from explorer.problems.logs.headers import plain, split_header, words
from explorer.problems.logs.mapping import LogMapping, LogVariable, Source, Sources
from explorer.problems.logs.names import AXES
from explorer.problems.logs.streams import Streams
from explorer.problems.logs.table import LogTable

_ACCELERATIONS = {"acc", "accel", "acceleration", "accelerometer", "a"}


def doubts(log: Streams, mapping: LogMapping, pairs: dict[LogVariable, Sources]) -> Iterator[str]:
    sources = {want: found[0] for want, found in pairs.items()}
    for want, source in sources.items():
        table, place = log.locate(source.column)
        yield from _against_the_standard(want, source, table, place)
        if source.unit == "latitude" and want.role == "measurement":
            yield from _other_receivers(log, table)
        if (
            source.scale > 0
            and not table.meanings
            and is_synonym("turnrate", plain(want.name), want)
        ):
            yield from _upside_down(want, table, place)
    yield from _unused_clocks(log, mapping)
    fixed = {want.role for want, source in sources.items() if source.unit in AXES}
    lengths = (w for w in sources if w.target and w.target.quantity == "length")
    if fixed == {"measurement"} and not mapping.origin and any(w.role == "truth" for w in lengths):
        yield Caution(
            "Positions count from the first fix, and the truth from an origin of its own, so the "
            "errors include the gap between the two. Set origin to the truth's."
        )


def _against_the_standard(
    want: LogVariable, source: Source, table: LogTable, place: int
) -> Iterator[str]:
    """A scene that was saved for one robot may take the wrong axis of another's IMU."""
    header = table.headers[place]
    for meaning in (x for x in table.meanings if means(x, want)):
        if meaning.column == header and meaning.caveat:
            yield Caution(f"{table.full_header(place)} {meaning.caveat}.")
        agrees = meaning.column == header and meaning.scale * source.scale > 0
        if meaning.quantity == "turn_rate" and not agrees:
            yield Caution(
                f"{want.name} is taken from {'−' * (source.scale < 0)}{header}, but in "
                f"{table.name} the turn rate about the vertical is "
                f"{'−' * (meaning.scale < 0)}{meaning.column}."
            )


def _other_receivers(log: Streams, table: LogTable) -> Iterator[str]:
    others = [x.name for x in log.tables if x is not table and x.kind == table.kind != ""]
    if others:
        names = shorten(", ".join(others))
        yield f"The position is from {table.name}. There is one in {names} too."


def _unused_clocks(log: Streams, mapping: LogMapping) -> Iterator[str]:
    """Where the time is one sensor's, as ``t_gps`` is, another's may be needed too."""
    if log.named or len(mapping.time) != 1 or any(x.time for x in mapping.sources()):
        return
    table, used = log.locate(mapping.time[0].column)
    labels = (set(words(split_header(header)[0])) for header in table.headers)
    places = [i for i, parts in enumerate(labels) if parts & TIME_WORDS and parts - TIME_WORDS]
    for column in candidates(table, among=places if used in places else []):
        if column.place != used and is_stamp(column):
            name = shorten(column.header)
            yield f"'{name}' is not used. If columns belong to it, make it their time."


def _upside_down(want: LogVariable, table: LogTable, place: int) -> Iterator[str]:
    """Only a warning, as some phones give gravity the other sign."""
    if "z" not in words(table.headers[place]):
        return
    named = (set(words(header)) for header in table.headers)
    places = [i for i, parts in enumerate(named) if "z" in parts and parts & _ACCELERATIONS]
    for column in candidates(table, among=places[:1]):
        if column.typical < -0.5:
            yield Caution(
                f"'{shorten(column.header)}' reads about {column.typical:.2g}, so z may point "
                f"down. If it does, give {want.name} the scale −1."
            )
