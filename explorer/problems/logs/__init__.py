"""Recorded logs: reading them, mapping their columns to a model's names, and writing tables.

Importing this package does not load pandas; reading a log does.
"""

from explorer.problems.logs.files import LogFile
from explorer.problems.logs.guessing import ContradictedGuess, guess_mapping
from explorer.problems.logs.limits import MAX_BYTES, MAX_ROWS
from explorer.problems.logs.mapping import LogMapping, LogVariable, Source
from explorer.problems.logs.options import ReadOptions
from explorer.problems.logs.reading import files_at, read_log, read_streams
from explorer.problems.logs.recording import apply_mapping
from explorer.problems.logs.streams import Streams
from explorer.problems.logs.table import LogTable
from explorer.problems.logs.units import usual_units
