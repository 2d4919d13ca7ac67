import math

import numpy as np
import pytest

from explorer.analysis.published.measured import LEFT_OUT, Measured
from explorer.analysis.published.paper import Alternatives, Paper, PaperResult, computed
from explorer.analysis.published.printed import Alike, Below, Claim, PrintedTable, Within
from explorer.analysis.published.tables import alternatives_table


def values(*numbers):
    row = [x if isinstance(x, Measured) else Measured(x) for x in numbers]
    return {"q": dict(zip("abc", row, strict=False))}


def noisy(value, error, runs=100):
    return Measured(value, np.array([-error, error]), runs)


def test_the_bootstrap_gives_the_standard_error_of_a_mean_and_of_a_paired_gap():
    first, extra = np.random.default_rng(1).normal(0, [[2], [0.1]], (2, 400))
    a, b = Measured.over(first), Measured.over(first + extra)
    assert a.error == pytest.approx(2 / 20, rel=0.2)
    assert a.gap_error(b) == pytest.approx(0.1 / 20, rel=0.2)
    fewer = Measured.over(first[:100])
    apart = math.hypot(first.std() / 20, first[:100].std() / 10)
    assert a.gap_error(fewer) == pytest.approx(apart, rel=0.2)


def test_failed_runs_are_counted_and_left_out():
    some = Measured.over(np.array([[1, 3], [np.nan, 100], [5, 7]]))
    assert (some.value, some.runs, some.failed) == (4, 3, 1)
    assert Measured.over(np.full(3, np.nan)).text == "fails"


@pytest.mark.parametrize(
    ("ours", "verdict"),
    [
        ((1.04, 2.004, 3.4), "agrees"),
        ((1.06, 2, 3), "same ordering"),
        ((1, 2.006, 3), "same ordering"),
        ((10, 20, 30), "same ordering"),
        ((2, 1, 3), "differs"),
        ((5, 5.01, 5.02), "differs"),
        ((1, 2, math.nan), "differs"),
        ((1, 2, LEFT_OUT), "agrees"),
    ],
)
def test_a_table_is_judged_by_its_printed_digits(ours, verdict):
    assert PrintedTable.of("abc", {"q": "1.0 2.00 3"}).judge(values(*ours)).verdict == verdict


def test_a_lone_number_has_no_ordering_and_a_fraction_is_exact():
    assert PrintedTable({"q": {"a": "8.0"}}).judge(values(4.9)).verdict == "differs"
    assert PrintedTable({"q": {"a": "1/3"}}).judge(values(0.333)).verdict == "differs"


def test_the_tolerance_holds_the_sampling_error_of_both_sides():
    # The paper's 25 runs have twice the error of our 100.
    tolerance = PrintedTable({"q": {"a": "8.0"}}, runs=25).tolerance("q", "a", noisy(8, 0.1))
    assert tolerance == pytest.approx(0.05 + 3 * math.hypot(0.1, 0.2))


@pytest.mark.parametrize(
    ("check", "ours", "verdict", "doubtful"),
    [
        (Below("q", "a", "b"), (1, 2), "same ordering", False),
        (Below("q", "a", "b"), (2, 1), "differs", False),
        (Below("q", "a", "b"), (1, 1 + 1e-12), "differs", False),
        (Below("q", "a", "b"), (math.nan, 1), "differs", False),
        (Below("q", "a", "b"), (Measured(1, runs=100, failed=98), 2), "differs", False),
        (Below("q", "a", "b"), (1, math.nan), "same ordering", False),
        (Below("q", "a", "b"), (noisy(1, 0.1), 1.1), "same ordering", True),
        (Below("q", "a", "b"), (noisy(1.1, 0.1), 1), "differs", True),
        (Below("q", "a", "b"), (noisy(2, 0.1), 1), "differs", False),
        (Within("q", "a", high=1), (noisy(1.2, 0.1),), "agrees", False),
        (Within("q", "a", high=1), (1.2,), "differs", False),
        (Within("q", "a", low=1), (math.nan,), "differs", False),
        (Alike("q", "ab"), (100, 104), "agrees", False),
        (Alike("q", "ab"), (100, 106), "differs", False),
        (Alike("q", "ab"), (100, noisy(120, 10)), "agrees", False),
        (Alike("q", "ab"), (100, noisy(1e6, 1e6)), "differs", False),
    ],
)
def test_a_claim_is_judged_by_its_checks(check, ours, verdict, doubtful):
    judgement = Claim("", [check]).judge(values(*ours))
    assert (judgement.verdict, judgement.doubtful) == (verdict, doubtful)


def test_other_choices_are_judged_by_the_same_claim_and_leave_the_verdict_alone():
    def grid(quick, ours):
        return {"row": {"ours": ours, "half": values(1, 2, 0), "all": values(1, 2, 3)}}

    claim = Claim("", [Below("q", "a", "b"), Below("q", "a", "c")])
    others = Alternatives("Rows", grid, "")
    result = PaperResult("", claim, lambda quick: values(3, 2, 1), {}, alternatives=others)
    [outcome] = computed([Paper("", "", "", [result], "", "")], quick=True)
    [row] = alternatives_table(outcome).rows
    assert [cell.text for cell in row.cells] == ["✗ 0 of 2", "✗ 1 of 2", "✓ 2 of 2"]
    record = outcome.record()
    assert record["verdict"] == "differs"
    assert record["alternatives"][2] == {
        "choices": ["row", "all"],
        "computed": {"q": {"a": 1, "b": 2, "c": 3}},
        "verdict": "same ordering",
    }
