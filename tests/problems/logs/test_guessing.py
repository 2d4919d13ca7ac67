import pytest

from explorer.problems.logs import LogVariable, guess_mapping, read_streams

RADAR = [
    LogVariable("range", "measurement", "m"),
    LogVariable("bearing", "measurement", angle=True),
    LogVariable("x", "truth", "m"),
]
PENDULUM = [LogVariable("y", "measurement", angle=True), LogVariable("theta", "truth", angle=True)]


@pytest.mark.parametrize(
    ("text", "wanted", "expected"),
    [
        ("5,1\n4,2\n", RADAR, {"dt": 0.5, "columns": {"range": 1, "bearing": 2}}),
        ("0,5,1\n1,4,2\n", RADAR, {"time": 1, "columns": {"range": 2, "bearing": 3}}),
        ("k,p,q\n0,5,1\n1,4,2\n", RADAR, {"dt": 0.5, "columns": {"range": "p", "bearing": "q"}}),
        (
            "x,X true,Azimuth (°),RANGE,Time [ms]\n0,0,5,1,10\n0,0,4,-9999,20\n",
            RADAR,
            {
                "time": {"column": "Time [ms]", "unit": "ms"},
                "missing": [-9999],
                "columns": {"range": "RANGE", "bearing": {"column": "Azimuth (°)", "unit": "deg"}},
                "truth": {"x": "X true"},
            },
        ),
        (
            "t,theta,omega\n0,1,2\n1,1,2\n",
            PENDULUM,
            {"time": "t", "columns": {"y": "theta"}},
        ),
        (
            "t,theta,y\n0,1,2\n1,1,2\n",
            PENDULUM,
            {"time": "t", "columns": {"y": "y"}, "truth": {"theta": "theta"}},
        ),
        (
            "t,theta_true,sensor\n0,1,2\n1,1,2\n",
            PENDULUM,
            {"time": "t", "columns": {"y": "sensor"}, "truth": {"theta": "theta_true"}},
        ),
        (
            "stamp,range\n1700000000000000000,1\n1700000000100000000,2\n",
            RADAR,
            {"time": {"column": "stamp", "unit": "ns"}, "columns": {"range": "range"}},
        ),
    ],
)
def test_guess(text, wanted, expected):
    assert guess_mapping(read_streams(text.encode()), wanted, dt=0.5).to_toml() == expected
