"""Reads a log in any of the formats, from a path or from uploaded bytes."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from explorer.base.errors import InputError, shorten
from explorer.problems.logs.files import LogFile
from explorer.problems.logs.formats import read_file
from explorer.problems.logs.limits import MAX_BYTES, check_bytes
from explorer.problems.logs.mapping import placeholders
from explorer.problems.logs.options import ReadOptions
from explorer.problems.logs.table import LogTable

if TYPE_CHECKING:
    import pandas as pd


def read_log(
    path: str | os.PathLike[str],
    *,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    sheet: str | None = None,
    dates: str | None = None,
    missing: Sequence[float | str] = (),
) -> "pd.DataFrame":
    """Reads a CSV, TSV, space-separated, Excel or GPX log into a DataFrame.

    The layout is found from the file. The options are for where that is ambiguous.

    Parameters
    ----------
    path : str or path-like
        The file. Its format is told from its content.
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

    Returns
    -------
    pandas.DataFrame
        A row for each row of data, with dates in UTC. ``attrs["notes"]`` counts what was skipped.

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
    from explorer.problems.logs.frames import checked_frame

    options = ReadOptions(
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        header=header,
        sheet=sheet,
        dates=dates,
    )
    return checked_frame(read_table(path, options=options), placeholders(missing))


def read_table(
    source: str | os.PathLike[str] | bytes, options: ReadOptions | None = None
) -> LogTable:
    """From a path or from a file's bytes. The format is told from the content."""
    options = options or ReadOptions()
    content = source if isinstance(source, bytes) else log_bytes(source)
    check_bytes(len(content))
    return replace(read_file(LogFile("log", content), options).tables[0], options=options)


def log_bytes(path: str | os.PathLike[str]) -> bytes:
    try:
        with Path(path).expanduser().open("rb") as file:
            check_bytes(os.fstat(file.fileno()).st_size)
            return file.read(MAX_BYTES + 1)
    except InputError:
        raise
    except (OSError, TypeError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or "it is not a file's path"
        raise InputError(f"Cannot read '{shorten(path, 200)}': {cause}.") from None
