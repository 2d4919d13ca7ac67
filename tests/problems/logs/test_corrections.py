import numpy as np
import pytest

from explorer import InputError
from explorer.analysis.evaluation.log import Log
from explorer.analysis.evaluation.setup import Setup
from explorer.problems.logs import LogMapping
from explorer.problems.scenes import shipped_scene


def mapping(source, time="t"):
    return LogMapping.from_toml({"time": time, "columns": {"east": source, "north": "b"}})


def test_a_scale_and_then_an_offset_follow_the_unit_and_are_written_back():
    given = mapping({"column": "a", "unit": "km", "scale": -2, "offset": 5})
    log = Log("run.csv", b"t,a,b\n1,1,0\n2,,0\n3,0.5,0\n")
    data = Setup.of(shipped_scene("gps_track"), log=log, mapping=given).data()
    np.testing.assert_allclose(data.y[0, :, 0], [-1995, np.nan, -995])
    assert LogMapping.from_toml(given.to_toml()) == given
    assert given.to_toml()["columns"]["north"] == "b"


@pytest.mark.parametrize(
    ("key", "value"), [("scale", 0), ("scale", "2"), ("scale", True), ("offset", np.inf)]
)
def test_a_bad_scale_or_offset_is_named(key, value):
    with pytest.raises(InputError, match=f"log.columns.east.{key} must be a number"):
        mapping({"column": "a", key: value})


def test_time_takes_no_scale():
    with pytest.raises(InputError, match="Give it a unit"):
        mapping("a", {"column": "t", "scale": 2})
