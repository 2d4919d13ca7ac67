"""The Taylor polynomial that stands in for the function, to draw it."""

from math import factorial

import numpy as np

from explorer.analysis.transform.experiment import Experiment
from explorer.base.arrays import Array
from explorer.moments.derivatives import derivative


def taylor_images(experiment: Experiment, degree: int, points: Array) -> Array:
    """Its values (d, M) at points (n, M). Degree 1 is the tangent at the input's mean."""
    mean, scale = experiment.mean[:, None], np.sqrt(experiment.cov.diagonal())[:, None]
    values = np.repeat(experiment.images(mean), points.shape[1], axis=1)
    with np.errstate(all="ignore"):
        for order in range(1, degree + 1):
            tensor = derivative(experiment.function, mean, order, scale)
            for _ in range(order):
                tensor = np.einsum("...im,im->...m", tensor, points - mean)
            values += tensor / factorial(order)
    return np.where(np.isfinite(values), values, np.nan)
