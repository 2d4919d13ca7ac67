import numpy as np
import pytest

from explorer.base import progress
from explorer.base.errors import InputError
from explorer.problems.functions import typed_function

TERMS = np.arange(1, 301)
LONG = "y = a*(" + "+".join(f"{k}*x" for k in TERMS) + "); z = 2"


@pytest.mark.parametrize("a", [3.0, np.array([1.0, 2.0, 3.0])])
def test_many_points_are_taken_in_parts_between_which_a_cancel_gets_in(a):
    x, reports = np.arange(9000.0).reshape(1, 3000, 3), []
    with progress.watching(lambda *report: reports.append(report)):
        progress.report(0.25, "Outer work")
        y, z = typed_function(LONG).function({"a": a})(x)
    np.testing.assert_array_equal(y, a * TERMS.sum() * x[0])
    assert (z == 2).all()
    assert len(reports) > 3
    assert set(reports) == {(0.25, "Outer work")}


def test_the_stated_depth_can_be_reached():
    assert typed_function("(" * 32 + "x" + ")" * 32).function()(np.array([[5.0]])) == 5
    with pytest.raises(InputError, match="32 deep"):
        typed_function("(" * 33 + "x" + ")" * 33)
