import math

import pytest

from explorer.base.tables import Cell, Column, ResultTable, Row, log_bar
from explorer.base.wording import named

ERROR, COST = Column("Error"), Column("Cost", only="command")


def table_of(**errors):
    rows = [Row(k, [Cell(f"{x:.1f}", value=x), Cell("1", value=1)]) for k, x in errors.items()]
    others = [Row("Bound", ["3.0"]), Row("Broken", [], problem="It failed.")]
    return ResultTable([Column("Filter"), ERROR, COST], [*rows, *others])


def test_a_quote_of_near_ties_gives_both_ends():
    errors = table_of(A=20.3, B=20.2, C=31).quote(ERROR)
    best = errors.lowest(share=0.02)
    assert f"{best.are} at {best}" == "A and B are at 20.2 to 20.3"
    assert f"{(errors - best).are} at {errors.highest()}" == "C is at 31.0"


def test_cells_that_read_the_same_tie():
    assert table_of(A=1.01, B=1.02, C=1.1).quote(ERROR).lowest().names == "A and B"
    assert table_of(A=1, B=math.inf).quote(ERROR).highest(share=0.5).names == "B"


def test_a_row_without_a_value_is_quoted_only_by_name():
    table = table_of(A=20, B=math.nan)
    assert (table.quote(ERROR).names, str(table.quote("Error", "Bound"))) == ("A", "3.0")


def test_a_hidden_column_cannot_be_quoted():
    with pytest.raises(ValueError, match="Cost"):
        table_of(A=1).quote(COST)


def test_a_name_does_not_read_as_a_count_or_a_list():
    labels = ["1,000 particles", "UKF, gated", "U (α=1, β=2)"]
    assert named(labels[:2]) == "“1,000 particles” and “UKF, gated”"
    assert named(labels[::-1]) == "U (α=1, β=2) and two others"


def test_large_values_keep_bars_of_different_lengths():
    column = [1e-6, 1, 100, 1e4, math.inf]
    assert [log_bar(x, column, 1e-4, 1) for x in column[:4]] == pytest.approx([0, 0.5, 0.75, 1])
    assert log_bar(0.01, [0.01], 1e-4, 1) == pytest.approx(0.5)
