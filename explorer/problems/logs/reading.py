"""Reads a log in any of the formats, from paths or from uploaded bytes."""

import os
import tarfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePosixPath
from typing import TYPE_CHECKING, Any

import numpy as np

from explorer.base.errors import InputError, shorten, unknown
from explorer.base.progress import part
from explorer.problems.logs.files import LogFile
from explorer.problems.logs.formats import read_file
from explorer.problems.logs.limits import MAX_FILES, check_streams
from explorer.problems.logs.mapping import LogMapping
from explorer.problems.logs.options import ReadOptions, streams_named
from explorer.problems.logs.streams import Streams
from explorer.problems.logs.table import LogTable

if TYPE_CHECKING:
    import pandas as pd

FilePath = str | os.PathLike[str]
Paths = FilePath | Sequence[FilePath]


def read_log(
    path: Paths,
    *,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    sheet: str | None = None,
    dates: str | None = None,
    missing: Sequence[float | str] = (),
    topics: Sequence[str] | None = None,
    offsets: Mapping[str, float] | None = None,
    max_rate: float | None = None,
) -> "pd.DataFrame":
    """Reads a log into a DataFrame.

    It takes CSV and other text, Excel, GPX, NMEA, MATLAB, NumPy, Parquet and JSON Lines files, ROS
    bags and PX4 ULogs. The layout is found from the file, and options settle what is ambiguous.

    Parameters
    ----------
    path : str, path-like, or a list of them
        The file, or a ROS 2 bag's folder. Its format is told from its content. Several files are
        the streams of one log, named by their stems.
    delimiter, decimal, encoding : str, optional
        The character between cells, the decimal mark, and a code page such as "cp1251".
    header : int, optional
        The line with the column names, from 1, or 0 for none.
    sheet : str, optional
        The name of a workbook's sheet.
    dates : {"day first", "month first"}, optional
        How to read 01/02/2024.
    missing : sequence, optional
        Placeholders that stand for no value, such as -9999.
    topics : sequence of str, optional
        The streams to read, by name or by a pattern such as "/imu/*". By default all but images
        and other bulk data.
    offsets : mapping of str to float, optional
        Seconds to add to the clocks of these streams.
    max_rate : float, optional
        In Hz. A faster stream keeps every n-th row.

    Returns
    -------
    pandas.DataFrame
        A row for each row of data, with dates in UTC. ``attrs["notes"]`` counts what was skipped.
        Streams are merged by time: ``time`` is in seconds on their clock, or a date if all have
        dates, and a column such as ``/imu/data/angular_velocity.x`` is empty where its stream has
        no row.

    Raises
    ------
    InputError
        With the line and column of a bad cell, or with the option that settles an ambiguity.

    Examples
    --------
    >>> import pathlib, tempfile, explorer
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "log.csv")
    ...     _ = path.write_text("time;range\\n0,5;10,2\\n1,5;-9999\\n")
    ...     frame = explorer.read_log(path, missing=[-9999])
    >>> frame["range"].tolist()
    [10.2, nan]
    """
    from explorer.problems.logs.frames import as_one_frame

    given = {
        "delimiter": delimiter,
        "decimal": decimal,
        "encoding": encoding,
        "header": header,
        "sheet": sheet,
        "dates": dates,
        "missing": missing,
        "topics": topics,
        "offsets": dict(offsets) if isinstance(offsets, Mapping) else offsets,
        "max_rate": max_rate,
    }
    mapping = LogMapping.from_toml({key: x for key, x in given.items() if x is not None})
    return as_one_frame(read_streams(files_at(path), mapping.options), mapping)


def files_at(paths: Paths) -> tuple[LogFile, ...]:
    listed: Sequence[Any] = paths if isinstance(paths, list | tuple) else [paths]
    if not listed:
        raise InputError("No file is given.")
    return tuple(map(LogFile.at, listed))


def read_streams(
    source: FilePath | bytes | tuple[LogFile, ...], options: ReadOptions | None = None
) -> Streams:
    """From a path, a file's bytes or several files. The format is told from the content."""
    options = options or ReadOptions()
    if not isinstance(source, tuple):
        source = (LogFile("log", source) if isinstance(source, bytes) else LogFile.at(source),)
    files = [member for file in source for member in _unpacked(file)]
    # A ROS 2 bag's own files say all that this one does.
    files = [file for file in files if file.name != "metadata.yaml"] or files
    if not 0 < len(files) <= MAX_FILES:
        raise InputError(f"A log has 1 to {MAX_FILES} files; got {len(files):,}.")
    tables: dict[str, LogTable] = {}
    notes: list[str] = []
    unread: list[str] = []
    for index, file in enumerate(files):
        prefix = f"{shorten(file.name)}: " if len(files) > 1 else ""
        try:
            with part(index, len(files)):
                contents = read_file(file, options)
        except InputError as error:
            raise InputError(f"{prefix}{error}") from None
        notes += [type(note)(prefix + note) for note in contents.notes]
        unread += contents.unread
        for table in contents.tables:
            stem = PurePosixPath(file.name).stem if prefix else ""
            if stem and not table.name and not options.chosen([stem]):
                unread.append(stem)
                continue
            table = replace(table, name=table.name or stem, options=options)
            named = (x if table.name in x else table.about(x) for x in table.notes)
            _add(tables, replace(table, notes=tuple(named)), stem)
        check_streams({name: table.frame.shape for name, table in tables.items()})
    if "" not in tables:
        _check_topics(options, [*tables, *unread])
    elif options.topics:
        notes.append("The log is one table, so topics has no effect.")
    if not tables:
        raise InputError(f"The log has no stream with rows of numbers. {' '.join(notes)}".strip())
    return Streams(tuple(tables.values()), tuple(notes), options, tuple(unread))


def _unpacked(file: LogFile) -> Iterator[LogFile]:
    """The files of a tar archive, in which a browser sends several as one upload."""
    if file.is_folder or file.head()[257:263] not in (b"ustar\0", b"ustar "):
        yield file
        return
    content = file.read()
    try:
        with file.open() as opened, tarfile.open(fileobj=opened, mode="r:") as archive:
            for member in archive:
                name, start = PurePosixPath(member.name).name, member.offset_data
                if member.type == tarfile.REGTYPE and not name.startswith("."):
                    yield LogFile(name, content[start : start + member.size])
    except tarfile.TarError as error:
        raise InputError(f"The log is a tar archive, but it is damaged ({error}).") from None


def _add(tables: dict[str, LogTable], table: LogTable, stem: str) -> None:
    """A topic that goes on in the next file of a bag is joined. Another namesake is renamed."""
    import pandas as pd

    if (earlier := tables.get(table.name)) is None:
        tables[table.name] = table
    elif table.kind and table.kind == earlier.kind and _in_turn(earlier, table):
        frame = pd.concat([earlier.frame, table.frame], ignore_index=True)
        notes = tuple(dict.fromkeys((*earlier.notes, *table.notes)))
        lines = np.arange(1, len(frame) + 1)
        tables[table.name] = replace(earlier, frame=frame, lines=lines, notes=notes)
    else:
        name = f"{stem}/{table.name}" if stem != table.name else f"{stem} #{len(tables) + 1}"
        _add(tables, replace(table, name=name), stem)


def _in_turn(*tables: LogTable) -> bool:
    """Whether one ends before the other starts. Two recordings of one time stay apart."""
    first, second = sorted((x.frame["time"].min(), x.frame["time"].max()) for x in tables)
    return bool(first[1] <= second[0])


def _check_topics(options: ReadOptions, names: list[str]) -> None:
    for topic in options.topics or ():
        if not streams_named(topic, names):
            raise unknown("topic", topic, map(shorten, names[:100]))
