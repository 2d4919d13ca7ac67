import numpy as np
import pytest

import explorer

TIME = np.arange(1, 201) * 0.1


def rates(time):
    return np.transpose([np.sin(time), np.cos(0.7 * time) + 0.3])


def cart(u, **changes):
    settings = {"Q": 1e-6, "R": 4e-4, "m0": [0, 0], "P0": 1, "dt": 0.1, "inputs": {"u": u}}
    return explorer.Model(lambda x, u, dt: x + u * dt, lambda x: x, **settings | changes)


TRUTH = np.cumsum(rates(TIME) * 0.1, axis=0)
Y = TRUTH + 0.02 * np.random.default_rng(0).normal(size=TRUTH.shape)


@pytest.mark.parametrize(
    ("key", "u", "y"),
    [
        ("sign.u[1]", rates(TIME) * [1, -1], Y),
        ("unit.y0", rates(TIME), 1000 * Y),
        ("delay.h", rates(TIME + 0.25), Y),
    ],
)
def test_a_cause_is_named_in_a_python_model(key, u, y, compiled):
    diagnosis = explorer.diagnose(cart(u), y, "cubature")
    assert [x.key for x in diagnosis if x.status == "fault"] == [key]
    assert diagnosis[0].suggestions[0].outcome in str(diagnosis)
    if key == "delay.h":
        assert dict(diagnosis[0].suggestions[0].assume)["delay_h"] == pytest.approx(0.25, abs=0.01)


def test_a_sound_model_has_no_fault_until_its_truth_is_offset(compiled):
    model = cart(rates(TIME))
    assert explorer.diagnose(model, Y, truth=TRUTH).verdict.startswith("No fault found")
    assert explorer.diagnose(model, Y, truth=TRUTH + np.array([0, 0.5]))[0].key == "truth.x1"


def test_a_model_that_cannot_be_traced_is_diagnosed_too():
    table = np.linspace(-50, 50, 11)

    def f(x, u):
        return x + table[np.searchsorted(table, 0 * float(x[0]))] + u

    u = np.sin(np.arange(30.0))
    model = explorer.Model(f, lambda x: x, Q=1e-6, R=1e-4, m0=0, P0=0.01, inputs={"u": -u})
    assert model.why_not_traced
    y = u.cumsum() + 0.01 * np.random.default_rng(0).normal(size=30)
    first = explorer.diagnose(model, y, "cubature")[0]
    assert "sign.u" in (first.key, *first.rivals)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": "radar"}, "must be an explorer.Model"),
        ({"y": [Y, Y]}, "one run"),
        ({"y": Y[:50]}, "50 steps"),
        ({"truth": TRUTH[:, :1]}, r"shape \(200, 2\)"),
        ({"method": "uncented"}, "unscented"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(explorer.InputError, match=message):
        explorer.diagnose(**{"model": cart(rates(TIME)), "y": Y} | arguments)
