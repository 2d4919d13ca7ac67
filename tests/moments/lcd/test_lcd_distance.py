import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize

from explorer.moments.lcd.distance import distance
from explorer.moments.lcd.sets import Recipe

# Even, odd and asymmetric; the last three span several blocks of rows.
RECIPES = [
    Recipe(*values, seed=0)
    for values in [
        (1, 6, True),
        (2, 7, True),
        (3, 5, False),
        (500, 9, True),
        (4, 281, True),
        (92, 270, True),
        (2, 140, False),
    ]
]


def start(recipe):
    return np.random.default_rng(1).standard_normal(recipe.shape)


@pytest.mark.parametrize(
    ("recipe", "size"), [*((x, 1) for x in RECIPES), (RECIPES[1], 600)], ids=str
)
def test_distance_is_the_papers_integral_over_kernel_widths(recipe, size):
    free, n = size * start(recipe), recipe.dimension
    points = recipe.whole(free)
    radii = (points**2).sum(axis=0)
    gaps = ((points[:, :, None] - points[:, None]) ** 2).sum(axis=0)

    def integrand(b):
        d1 = (b**2 / (1 + b**2)) ** (n / 2)
        d2 = (2 * b**2 / (1 + 2 * b**2)) ** (n / 2) * np.exp(-radii / (2 + 4 * b**2)).mean()
        return b * (d1 - 2 * d2 + np.exp(-gaps / (4 * b**2)).mean())

    expected, _ = quad(integrand, 0, 70, points=[0.01, 0.1, 1, 10], epsabs=1e-11)
    assert distance(free, recipe.count, recipe.symmetric)[0] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("recipe", RECIPES, ids=str)
def test_gradient_matches_differences(recipe):
    def value(free):
        return distance(free, recipe.count, recipe.symmetric)[0]

    free = start(recipe)
    gradient = distance(free, recipe.count, recipe.symmetric)[1]
    for direction in np.random.default_rng(2).standard_normal((4, *free.shape)):
        near, far = (
            (value(free + step * direction) - value(free - step * direction)) / (2 * step)
            for step in (5e-4, 1e-3)
        )
        slope = (4 * near - far) / 3
        assert np.vdot(gradient, direction) == pytest.approx(slope, rel=1e-6, abs=1e-9)


def test_coincident_points_have_a_finite_gradient():
    value, gradient = distance(np.array([[1.0, 2], [1, 2], [0, 0]]), 7, symmetric=True)
    assert value > 0
    assert np.isfinite(gradient).all()


@pytest.mark.parametrize("recipe", [Recipe(2, 13, True, 0), Recipe(3, 20, False, 0)], ids=str)
def test_further_steps_hardly_improve_a_converged_set(recipe):
    def objective(flat):
        value, gradient = distance(flat.reshape(recipe.shape), recipe.count, recipe.symmetric)
        return value, gradient.ravel()

    free = recipe.minimise()
    value, _ = objective(free)
    options = {"ftol": 1e-15, "gtol": 1e-12}
    polished = minimize(objective, free.ravel(), jac=True, method="L-BFGS-B", options=options)
    assert value == pytest.approx(polished.fun, rel=1e-3)
