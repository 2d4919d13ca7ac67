"""Expected values come from the units' definitions."""

import tomllib
from math import pi

import pytest
from hypothesis import given
from hypothesis import strategies as st

from explorer import InputError
from explorer.problems.logs import (
    LogMapping,
    LogVariable,
    apply_mapping,
    guess_mapping,
    read_streams,
)
from explorer.problems.logs.units import meanings

G = 9.80665
# 50 in the first unit is this much in the second.
CONVERSIONS = [
    ("mV", "V", 0.05),
    ("MV", "V", 5e7),
    ("mv", "V", 0.05),
    ("V", "mV", 5e4),
    ("millivolts", "Volt", 0.05),
    ("µA", "mA", 0.05),
    ("mAh", "C", 180),
    ("MAH", "A h", 0.05),
    ("kWh", "MJ", 180),
    ("mW", "W", 0.05),
    ("hPa", "Pa", 5000),
    ("MBAR", "kPa", 5),
    ("psi", "bar", 3.44737865),
    ("mmHg", "Pa", 6666.11937),
    ("uT", "gauss", 0.5),
    ("mG", "µT", 5),
    ("nT", "T", 5e-8),
    ("°C", "K", 323.15),
    ("C", "K", 323.15),
    ("deg F", "℃", 10),
    ("F", "C", 10),
    ("K", "°F", -369.67),
    ("°F/min", "K/s", 50 / 1.8 / 60),
    ("kΩ", "ohm", 5e4),
    ("mOhm", "Ω", 0.05),
    ("MOhm", "Ω", 5e7),
    ("kN", "N", 5e4),
    ("kN", "m/s", 50 * 1852 / 3600),
    ("mN·m", "Nm", 0.05),
    ("kHz", "1/s", 5e4),
    ("rpm", "Hz", 50 / 60),
    ("RPM", "rad/s", 50 * pi / 30),
    ("%", "1", 0.5),
    ("g", "m/s²", 50 * G),
    ("G", "m s^-2", 50 * G),
    ("mg", "m/s2", 0.05 * G),
    ("g", "kg", 0.05),
    ("mg", "g", 0.05),
    ("m s⁻¹", "km/h", 180),
    ("ms-1", "KM/H", 180),
    ("km/h", "km/min", 50 / 60),
    ("°/h", "rad/s", 50 * pi / 180 / 3600),
    ("kJ/(kg K)", "J/kg/K", 5e4),
    ("MM", "m", 0.05),
    ("NM", "km", 92.6),
    ("L/min", "m^3/s", 0.05 / 60),
]


def read(headers, target, unit=""):
    """The value and the notes of the first column, which holds 50."""
    table = read_streams(
        f"k,{headers}\n1{',50' * len(headers.splitlines()[0].split(','))}".encode()
    )
    mapping = LogMapping.from_toml({"dt": 1, "columns": {"y": {"column": 2, "unit": unit}}})
    recording = apply_mapping(table, mapping, [LogVariable("y", "measurement", target)])
    return recording.values["y"][0], " ".join(recording.notes)


@pytest.mark.parametrize(("unit", "target", "expected"), CONVERSIONS)
def test_a_unit_is_converted_wherever_it_is_stated(unit, target, expected):
    for headers, stated in ((f"y [{unit}]", ""), (f"y\n-,{unit}", ""), ("y (s)", unit)):
        assert read(headers, target, stated)[0] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("headers", "target", "expected"),
    [
        ("voltage_mV", "V", 0.05),
        ("VBAT_MV", "V", 0.05),
        ("U / mV", "V", 0.05),
        ("TempF", "°C", 10),
        ("dist <cm>", "m", 0.5),
        ("pressure_hpa", "Pa", 5000),
        ("temp_c,temp_f", "K", 323.15),
        ("mag_x_uT", "T", 5e-5),
        ("v_n_m_s", "km/h", 180),
        ("drift_deg_per_h", "deg/s", 50 / 3600),
        ("Accel (mg) X", "g", 0.05),
    ],
)
def test_a_unit_in_a_name_is_converted_with_a_note(headers, target, expected):
    value, notes = read(headers, target)
    assert value == pytest.approx(expected)
    assert "Converted" in notes


@pytest.mark.parametrize(
    ("headers", "target"),
    [
        *(
            (name, "m")
            for name in ("pos_a", "x_bar", "pos_in", "range_min", "x_pm", "x_gt", "y ()")
        ),
        ("accel_x", "m/s²"),
        ("vel_n", "m/s"),
        ("TempC,TempA,TempB", "K"),
        ("RangeMin", "s"),
        ("force_n,force_e", "kN"),
        ("temp_c,temp_a,temp_b", "K"),
        ("current_a,current_b", "mA"),
        ("Temp (C)", "°C"),
        ("sensor (A)", ""),
        ("y (Counts)", "counts"),
    ],
)
def test_what_is_no_unit_or_the_same_one_changes_nothing(headers, target):
    assert read(headers, target) == (50, "")


@pytest.mark.parametrize(
    ("header", "target"),
    [
        ("y (mA)", "V"),
        ("y_mA", "Pa"),
        ("sensor (A)", "m"),
        ("y (kg)", "m/s²"),
        ("y (Hz)", "rad/s"),
        ("y (%)", "rad"),
        ("y (counts)", "V"),
        ("y (V)", "counts"),
    ],
)
def test_units_that_cannot_be_converted_are_said_to_differ(header, target):
    value, notes = read(header, target)
    assert value == 50
    assert f"The units differ: '{header}'" in notes
    assert f"y is in {target}," in notes


def test_a_mapping_in_another_quantity_runs_with_a_note_unless_it_is_one_of_motion():
    value, notes = read("y", "V", "mm")
    assert value == 0.05
    assert "differ" in notes
    with pytest.raises(InputError, match="one of m, mm"):
        read("y", "m", "mV")


def test_a_guess_finds_a_name_under_its_unit_and_keeps_a_name_that_only_ends_like_one():
    table = read_streams(b"t,vel_n,current_a,voltage_v\n1,1,1,1\n")
    wanted = [
        LogVariable("voltage", "measurement", "mV"),
        LogVariable("speed", "measurement", "m/s"),
    ]
    expected = tomllib.loads('voltage = {column = "voltage_v", unit = "v"}')
    assert guess_mapping(table, wanted).to_toml()["columns"] == expected


@given(st.lists(st.sampled_from([*"mgQq/^-9( )*1°C", "per", "**"]), max_size=45).map("".join))
def test_any_text_is_a_finite_unit_or_none(text):
    assert all(0 < unit.size < 1e60 for unit in meanings(text))
