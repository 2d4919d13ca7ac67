"""Reads a table from lines of text."""

import re
from dataclasses import dataclass, field, replace
from itertools import islice
from statistics import median_low

import numpy as np

from explorer.base.errors import Caution, InputError, shorten
from explorer.base.progress import report
from explorer.problems.logs import layout
from explorer.problems.logs.cells import MISSING, is_value
from explorer.problems.logs.columns import as_frame, distinct_names, parse_rows
from explorer.problems.logs.header_rows import column_names, header_rows
from explorer.problems.logs.limits import MAX_LINE, check_shape
from explorer.problems.logs.options import ReadOptions
from explorer.problems.logs.table import Indices, LogTable, counted, skipped

_FEW_ROWS = 10
_SUMMARY = re.compile(r"(totals?|sum|mean|average):?", re.IGNORECASE)


@dataclass
class _TextRows:
    """The lines that hold cells, by their number in the file, and the ones set aside."""

    texts: dict[int, str] = field(default_factory=dict)
    comments: dict[int, str] = field(default_factory=dict)
    empty: list[int] = field(default_factory=list)

    def drop(self, numbers: list[int], thing: str, why: str = "") -> list[str]:
        for number in numbers:
            del self.texts[number]
        return skipped(numbers, thing, why)


def read_lines(lines: list[str], options: ReadOptions, unfinished: bool = False) -> LogTable:
    """``unfinished``: the last line has no line ending."""
    delimiter = options.delimiter or _delimiter(lines, options)
    rows = _gather(lines, delimiter)
    headers, short, notes = _take_header(rows, delimiter, options.header)
    notes += rows.drop(_footer(rows, delimiter), "line", "below the table")
    notes += skipped(list(rows.comments), "comment") + skipped(rows.empty, "empty row")
    notes += _cut_short(rows, delimiter) if unfinished and len(rows.texts) > _FEW_ROWS else []
    if not rows.texts:
        raise InputError("The log has no rows below its header.")
    texts, numbers = list(rows.texts.values()), np.array(list(rows.texts), dtype=np.int64)
    widths = np.array(_widths(texts, delimiter))
    width = max(int(widths.max()), len(headers))
    check_shape(len(texts), width)
    decimal = options.decimal or layout.find_decimal(texts, delimiter)
    frame = as_frame(headers, parse_rows(texts, width, delimiter, decimal))
    short = distinct_names(short, len(short))
    table = LogTable(frame, numbers, bool(headers), tuple(notes), short_headers=tuple(short))
    return _trimmed(table, widths, len(headers))


def _cut_short(rows: _TextRows, delimiter: str) -> list[str]:
    """A logger that loses power may stop inside a number, which then still reads as one."""
    numbers = list(islice(reversed(rows.texts), 200))
    last, *others = (layout.split(rows.texts[number], delimiter) for number in numbers)
    if not (last and all(others)):
        return []
    if len(last) < min(map(len, others)):
        return rows.drop(numbers[:1], "row", "that is cut short")
    if 0 < len(last[-1]) < min(len(cells[-1]) for cells in others) - 2:
        cell = shorten(last[-1])
        return [
            Caution(f"The file may be cut short: line {numbers[0]} ends in '{cell}'. Check it.")
        ]
    return []


def _trimmed(table: LogTable, widths: Indices, named: int) -> LogTable:
    """Drops empty columns at the right, refuses rows that are too long and counts short ones."""
    frame, notes = table.frame, table.notes
    # Rows that start with a word are tagged by it, and each kind has its own length.
    tagged = all(isinstance(cell, str) and not is_value(cell) for cell in frame.iloc[:50, 0])
    common = max(widths[0], np.quantile(widths, 0.95, method="lower"))
    usual = named or int(widths.max() if tagged else common)
    beyond = frame.iloc[:, usual:].notna().any(axis=1).to_numpy()
    if beyond.any():
        row = int(beyond.argmax())
        raise InputError(
            f"Line {table.lines[row]} has {widths[row]} cells, but "
            f"{'the header has' if named else 'most rows have'} {usual}. "
            "Correct that line, or set delimiter or header."
        )
    while usual > max(named, 1) and frame.iloc[:, usual - 1].isna().all():
        usual -= 1
    if not tagged and len(short := table.lines[widths < usual]):
        rows = counted(len(short), "short row")
        notes += (f"Took the last cells as missing in {rows} (first on line {short[0]}).",)
    return replace(table, frame=frame.iloc[:, :usual], notes=notes)


def _delimiter(lines: list[str], options: ReadOptions) -> str:
    if stated := re.fullmatch(r'"?sep=([,;\t|])"?', lines[0]):
        return stated[1]
    delimiter = layout.find_delimiter(lines)
    if delimiter != "," or options.decimal == ".":
        return delimiter
    below = lines[max((options.header or 0) - 1, 0) :]
    filled = [line.strip() for line in layout.sample(below, 200) if line.strip()]
    lone = [bool(re.fullmatch(r"[-+]?\d+(,\d+([eE][-+]?\d+)?)?", line)) for line in filled]
    first = lone.index(True) if any(lone) else 0
    if filled and all(lone[first:]):
        if options.decimal == ",":
            return ";"
        if "," not in filled[max(first - 1, 0)]:
            raise InputError(
                f"'{filled[-1][:40]}' could be one number or two. "
                'Set decimal to "," for one, or delimiter to "," for two.'
            )
    return delimiter


def _quoted_cell(delimiter: str) -> str:
    """The pattern for the start of a quoted cell, up to its closing quote."""
    before = r" \t" if delimiter == " " else re.escape(delimiter)
    return rf'(?<![^{before}]) {{0,40}}"(?:[^"]++|"")*+'


def _gather(lines: list[str], delimiter: str) -> _TextRows:
    rows = _TextRows()
    opening = _quoted_cell(delimiter)
    quoted = re.compile(opening + '("?)')
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        if not number % 50_000:
            report(0, "Reading the log")
        content = line.lstrip(' \t,;|"')
        if not content or content.isspace():
            rows.empty.append(number)
        elif content[0] in "#%/" and layout.COMMENT.match(line):
            rows.comments[number] = line
        else:
            spanned = 0
            while '"' in line and "" in quoted.findall(line):
                following = next(numbered, None)
                spanned += 1
                if following is None or spanned > 50 or len(line + following[1]) > MAX_LINE:
                    raise InputError(f"Line {number} opens a quote that is not closed. Close it.")
                line += " " + following[1]
            rows.texts[number] = line
    return rows


def _widths(texts: list[str], delimiter: str) -> list[int]:
    quoted = re.compile(_quoted_cell(delimiter) + '"')
    bare = (quoted.sub("q", text) if '"' in text else text for text in texts)
    if delimiter == " ":
        return [len(text.split()) for text in bare]
    return [text.count(delimiter) + 1 for text in bare]


def _take_header(
    rows: _TextRows, delimiter: str, stated: int | None
) -> tuple[list[str], list[str], list[str]]:
    """Removes all that is not data from the top.

    Returns the column names, those of the last row if there are several, and notes.
    """
    if not rows.texts:
        raise InputError("The log is empty.")
    if stated == 0:
        return [], [], []
    numbers, texts = list(rows.texts), list(rows.texts.values())
    some = [layout.split(text, delimiter) for text in layout.sample(texts[len(texts) // 2 :], 20)]
    width = median_low(map(len, some))

    def cells(number: int) -> list[str]:
        return layout.header_cells(
            rows.texts.get(number) or rows.comments[number], delimiter, width
        )

    units: list[str] = []
    if stated is None:
        first = layout.first_data_row(texts, delimiter)
        above, start = numbers[:first], numbers[min(first, len(numbers) - 1)]
        remarks = {n: cells(n) for n in [n for n in rows.comments if n < start][-3:]}
        last = {n: cells(n) for n in above[-4:]}
        used, units = header_rows(last, start, delimiter == " ", width)
        used = used or {n: remarks[n] for n in _commented_header(remarks, width)}
    elif stated in rows.texts or stated in rows.comments:
        above, used = [number for number in numbers if number < stated], {stated: cells(stated)}
    else:
        raise InputError(f"header is {stated}, but that line is empty or beyond the file's end.")

    names = [row for row in used.values() if row]
    headers = column_names(names, units)
    short = column_names(names[-1:], units) if len(names) > 1 else []
    originals = {rows.texts.pop(n, "") or rows.comments.pop(n) for n in used}
    notes = rows.drop([n for n in above if n not in used], "line", "above the table")
    repeats = [number for number, text in rows.texts.items() if text in originals]
    return headers, short, notes + rows.drop(repeats, "repeated header")


def _commented_header(remarks: dict[int, list[str]], width: int) -> list[int]:
    """NumPy, MATLAB and ROS put the names behind a comment mark."""
    return [
        number
        for number, cells in remarks.items()
        if len(cells) == width and not any(map(is_value, cells))
    ][-1:]


def _footer(rows: _TextRows, delimiter: str) -> list[int]:
    """Totals, and last lines that are words alone under rows of several values."""
    footer: list[int] = []
    for number in islice(reversed(rows.texts), 30):
        cells = layout.split(rows.texts[number], delimiter)
        if cells and _SUMMARY.fullmatch(cells[0]):
            footer.append(number)
            continue
        if any(map(is_value, cells)) or all(cell.lower() in MISSING for cell in cells):
            return footer if len(cells) > 1 else []
        if delimiter != " " and len(cells) > 1:
            return footer
        footer.append(number)
    return []
