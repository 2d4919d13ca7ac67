"""Reads CSV and other text with a row on each line."""

from dataclasses import replace

from explorer.problems.logs.decoding import decode, split_lines
from explorer.problems.logs.files import LogFile
from explorer.problems.logs.options import ReadOptions
from explorer.problems.logs.table import Contents
from explorer.problems.logs.text import read_lines


def read(file: LogFile, options: ReadOptions) -> Contents:
    text, notes = decode(file.read(), options.encoding)
    lines, unfinished = split_lines(text), not text.endswith(("\n", "\r"))
    del text
    table = read_lines(lines, options, unfinished)
    return Contents([replace(table, notes=(*notes, *table.notes))])
