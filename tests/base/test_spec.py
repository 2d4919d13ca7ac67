import numpy as np
import pytest

from explorer import InputError
from explorer.base.labels import distinct_labels
from explorer.base.spec import Spec, parse, registry
from explorer.filters.kinds import parse_filter
from explorer.moments.method import Method
from explorer.moments.methods import parse_method

PUBLIC_TEXTS = [
    "unscented(alpha=1, beta=0, kappa=1)",
    "cubature",
    "cubature5",
    "symmetric(degree=7)",
    "gauss_hermite(order=4)",
    "smart_sampling(points=11, symmetric=False, seed=2)",
    "randomized(iterations=3, seed=1)",
    "monte_carlo(points=50, seed=1)",
    "hammersley(points=20)",
    "gpq(points=cubature, kernel=rbf(length=3), jitter=1e-8)",
    "marginalized(points=cubature, prior=[1, 0.1, 0.05])",
    "taylor(degree=2)",
    "divided_difference(order=2, gamma=3)",
    "quadratic(gamma=1)",
    'cubature(sqrt="svd", rotation=[30, 10])',
    "iterated(method=taylor, iterations=3)",
    "recursive(method=cubature, steps=4)",
    "partitioned(threshold=1)",
    "rotating(method=unscented, criterion=JMS, planes=[[1, 2]])",
    "student(method=cubature, dof=4)",
    "variational(method=cubature, dof=4)",
    "particle(particles=100, seed=3)",
]


@pytest.mark.parametrize("text", PUBLIC_TEXTS)
def test_a_public_text_reads_by_name_by_position_and_bare(text):
    spec = parse(text, Spec)
    assert parse(spec.text, Spec) == spec
    assert parse_filter(text.partition("(")[0])
    if "sqrt" not in text:
        positional = text
        for key in spec.settings():
            positional = positional.replace(f"({key}=", "(").replace(f" {key}=", " ")
        assert parse(positional, Spec) == spec


@pytest.mark.parametrize("name", registry(Spec))
def test_every_setting_has_a_default_and_help(name):
    spec = parse(name, Spec)
    assert parse(spec.text, Spec) == spec
    assert all(setting.doc for _, setting, _ in spec.walk())


def test_people_may_type_greek_capitals_and_a_unicode_minus():
    assert parse_method(" Unscented(α=0.5, κ=−1, sqrt=SVD) ").text == (
        'unscented(alpha=0.5, beta=0, kappa=-1, sqrt="svd")'
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("unscneted", "Did you mean 'unscented'"),
        ("unscented(alfa=1)", "Did you mean 'alpha'"),
        ("unscented(alpha=0)", "alpha must be a number above 0"),
        ("unscented(alpha=1e999)", "alpha must be"),
        ("unscented(1, alpha=1)", "alpha twice"),
        ("unscented(1, 2, 3, 4)", "takes 3 values"),
        ("unscented(alpha=True)", "alpha must be"),
        ("gauss_hermite(2.5)", "whole number from 1 to 100"),
        ("gauss_hermite(9**9**9)", "not allowed"),
        ("open('x').read()", "not allowed"),
        ("gpq(kernel=cubature)", "Unknown kernel"),
        ("cubature(", "Can't read"),
        ("", "Can't read"),
        ("gpq(" * 20 + ")" * 20, "nested more than"),
        ("a" * 5000, "at most 4000"),
        (3, "Expected the name of a method"),
    ],
)
def test_a_bad_text_names_its_cause(text, words):
    with pytest.raises(InputError, match=words):
        parse_method(text)


def test_a_swept_value_out_of_range_fails_alone():
    swept = parse_method("unscented").changed("alpha", np.array([1.0, -1.0]))
    np.testing.assert_array_equal(swept.alpha, [1, np.nan])


def test_labels_show_what_differs():
    texts = ["unscented(0.5)", "unscented", "cubature", "taylor(2)", "cubature"]
    labels = distinct_labels([parse_method(text) for text in texts])
    assert labels[:3] == ["Unscented (α=0.5)", "Unscented (α=1)", "Cubature #1"]
    assert labels[4] == "Cubature #2"


def test_labels_name_a_choice_and_a_filters_option():
    texts = ["cubature", "kalman(cubature, gate=0.99)", "unscented(sqrt=svd)", "unscented"]
    assert distinct_labels([parse(text, Spec) for text in texts]) == [
        "Cubature",
        "Cubature (gate 0.99)",
        "Unscented (svd)",
        "Unscented (cholesky)",
    ]


def test_the_papers_infinite_thresholds_can_be_written():
    assert parse_filter("partitioned(-inf)").text == "partitioned(threshold=-inf)"
    with pytest.raises(InputError, match="alpha must be"):
        parse_method("unscented(alpha=inf)")


@pytest.mark.parametrize(
    ("short", "long"),
    [
        ("UKF(kappa=2)", "unscented(kappa=2)"),
        ("ekf", "taylor(1)"),
        ("Ckf(rotation=5)", "cubature(rotation=5)"),
        ("gpq(Ukf(0.5))", "gpq(unscented(0.5))"),
    ],
)
def test_acronyms_work_as_names(short, long):
    assert parse(short, Method) == parse(long, Method)
