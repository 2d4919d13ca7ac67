"""A cylinder tracked from points on its side (Steinbring, Pander and Hanebeck 2016, IV-C).

The state is the centre c, its velocity, the angles φx and φy, their rates, the radius and the
length. The cylinder's own z-axis is its long one, and R(φy) R(φx) turns it into the world.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from explorer.base.arrays import Array
from explorer.base.draws import normal_draws
from explorer.base.errors import InputError
from explorer.base.linalg import block_diagonal, identity
from explorer.base.special import ndtr
from explorer.filters.system import Stage, System, TrueNoise
from explorer.formulas.program import Values
from explorer.moments.function import Function
from explorer.problems.quantities import Variable
from explorer.problems.scenes.coded.base import CodedScene, level
from explorer.problems.scenes.data import Data, Tails
from explorer.problems.scenes.scene import Measure, Sensor, Solid

POINTS = 20
TILT_X, TILT_Y, RADIUS, LENGTH = 6, 7, 10, 11

_A = np.eye(12)
_A[[0, 1, 2, 6, 7], [3, 4, 5, 8, 9]] = 1
_PRIOR = np.diag(np.repeat([1e-3, 1e-7, 1e-2], [3, 4, 2]))[..., None]  # all but the centre
_TURN = np.linspace(0, 2 * np.pi, 49)


def _rotated(a: Array, b: Array, angle: Array) -> tuple[Array, Array]:
    cosine, sine = np.cos(angle), np.sin(angle)
    return cosine * a - sine * b, sine * a + cosine * b


def _to_world(state: Array, x: Array, y: Array, z: Array) -> Array:
    """R(φy) R(φx) (x, y, z), with the components on the first axis."""
    y, z = _rotated(y, z, state[TILT_X])
    z, x = _rotated(z, x, state[TILT_Y])
    return np.array(np.broadcast_arrays(x, y, z))


def _on_side(state: Array, around: Array, along: Array) -> Array:
    """The points at these angles, and at these shares of the length from the centre."""
    x, y = state[RADIUS] * np.cos(around), state[RADIUS] * np.sin(around)
    return state[:3] + _to_world(state, x, y, along * state[LENGTH])


def misfit(points: Array, inputs: Array) -> Array:
    """Equation (17), for points (3, 20, B) and inputs (92, …, B): the state, each v, each s."""
    batch = inputs.shape[1:]
    state, shares = inputs[:12], inputs[-POINTS:]
    noise = inputs[12:-POINTS].reshape(3, POINTS, *batch)
    offsets = points.reshape(3, POINTS, *(1,) * (len(batch) - 1), -1) - noise
    offsets -= state[:3, None]
    z, x = _rotated(offsets[2], offsets[0], -state[TILT_Y])
    y, z = _rotated(offsets[1], z, -state[TILT_X])
    along = z - shares * state[LENGTH]
    rows = np.stack([x * x + y * y - state[RADIUS] ** 2, along, along * along], axis=1)
    return rows.reshape(3 * POINTS, *rows.shape[2:])


def _path(time: Array) -> Array:
    """The true states (12, steps): a figure of eight that climbs and falls, once in 500 steps."""

    def pose(time: Array) -> Array:
        turn = 2 * np.pi * time / 500
        centre = [1.6 * np.sin(turn), np.sin(2 * turn), 0.5 * (1 - np.cos(turn))]
        return np.array([*centre, 0.4 * (1 - np.cos(2 * turn)), 0.6 * (1 - np.cos(turn))])

    now = pose(time)
    rates = pose(time + 1) - now
    radius = np.where(time > 300, 0.4, 0.3)
    length = np.select([time > 400, time > 200], [0.5, 1.5], 1.0)
    return np.array([*now[:3], *rates[:3], *now[3:], *rates[3:], radius, length])


def _process_variances(values: Values) -> Array:
    """The diagonal of Cʷ, (12, 1 or B)."""
    levels = np.broadcast_arrays(1e-6, values["q_v"], 1e-10, values["q_omega"], values["q_size"])
    return np.repeat(np.reshape(levels, (5, -1)), [3, 3, 2, 2, 2], axis=0)


def _point_noise(values: Values) -> Array:
    """Of every v and then every s, whose uniform distribution has the variance 1/12."""
    return block_diagonal(identity(3 * POINTS) * values["sigma"] ** 2, identity(POINTS) / 12)


def _outlier_offsets(variances: Array, seed: int, runs: Sequence[int], tails: Tails) -> Array:
    """How far outliers have thrown the pose off its path, (12, steps, runs)."""
    excess = np.maximum(tails.factors.T - 1, 0)
    kicks = np.zeros((len(excess), 12, len(runs)))
    if excess.any():
        draws = normal_draws(seed, 5, runs, len(excess) * RADIUS).reshape(len(excess), RADIUS, -1)
        kicks[:, :RADIUS] = draws * np.sqrt(variances[:RADIUS] * excess[:, None])
        for k in range(1, len(kicks)):
            kicks[k] += _A @ kicks[k - 1]
    return kicks.swapaxes(0, 1)


def _prior(points: Array) -> tuple[Array, Array]:
    """From the first points, (3, 20, B)."""
    if np.isnan(points).any():
        raise InputError(f"The prior is taken from the first row, which needs all {POINTS} points.")
    centre = points.mean(axis=1)
    offsets = points - centre[:, None]
    mean = np.zeros((12, centre.shape[1]))
    mean[:3], mean[RADIUS], mean[LENGTH] = centre, 1, 2
    return mean, block_diagonal(np.einsum("ikb,jkb->ijb", offsets, offsets) / (POINTS - 1), _PRIOR)


class Cylinder(CodedScene):
    @property
    def dimension(self) -> int:
        return len(self.states) + 4 * POINTS

    def first_scored(self, data: Data) -> int:
        return 1

    def draw(
        self, true: Values, seed: int, runs: Sequence[int], process: Tails, measurement: Tails
    ) -> tuple[Array, Array, Array]:
        steps = process.factors.shape[1]
        path = _path(np.arange(steps + 1.0))[..., None]
        states = path[:, 1:] + _outlier_offsets(_process_variances(true), seed, runs, process)
        draws = normal_draws(seed, 0, runs, steps * 5 * POINTS).reshape(steps, 5, POINTS, -1)
        draws = draws.transpose(1, 2, 0, 3)
        points = _on_side(states[:, None], 2 * np.pi * ndtr(draws[3]), ndtr(draws[4]) - 0.5)
        points += draws[:3] * true["sigma"] * np.sqrt(measurement.factors.T)
        return (
            np.tile(path[:, 0].T, (len(runs), 1)),
            states.T,
            points.T.reshape(len(runs), steps, -1),
        )

    def model(self, data: Data, assumed: Values) -> tuple[System, Array]:
        points = data.y.reshape(*data.y.shape[:2], POINTS, 3)
        zeros = np.repeat(0 * points.sum(axis=-1), 3, axis=-1)  # NaN for a point that is missing
        zeros[:, 0] = np.nan
        known = np.nan_to_num(points)
        motion = Stage(Function(_A.dot), identity(12) * _process_variances(assumed))
        noise = _point_noise(assumed)
        truth = TrueNoise(_point_noise(data.simulated.values)) if data.simulated else None

        def measurement(row: int) -> Stage:
            h = Function(partial(misfit, known[:, row].T), name="h", per_member=True)
            return Stage(h, noise, additive=False, truth=truth)

        m0, P0 = _prior(points[:, 0].T)
        return System(lambda row: motion if row else None, measurement, m0, P0, 3 * POINTS), zeros


def axis_error(means: Array, truth: Array) -> Array:
    """The angle between the long axes, in degrees. A cylinder's two ends are alike."""
    zero, one = np.zeros(1), np.ones(1)
    both = np.broadcast_arrays(means, truth)
    a, b = (_to_world(np.moveaxis(x, -1, 0), zero, zero, one) for x in both)
    across = np.linalg.norm(np.cross(a, b, axis=0), axis=0)
    angle: Array = np.degrees(np.arctan2(across, np.abs((a * b).sum(axis=0))))
    return angle.reshape(both[0].shape[:-1])


def volume_error(means: Array, truth: Array) -> Array:
    estimated, true = (np.pi * x[..., RADIUS] ** 2 * np.abs(x[..., LENGTH]) for x in (means, truth))
    return np.abs(estimated - true)


def _rings(state: Array) -> Array:
    return np.array([_on_side(state[:, None], _TURN, np.array([end])) for end in (-0.5, 0.5)])


CYLINDER = Cylinder(
    title="Cylinder from 20 points",
    description="Pose and size from noisy points on its side, all taken in at once, so that a "
    "method samples 92 dimensions. The size jumps after steps 200, 300 and 400.",
    source="Steinbring, Pander and Hanebeck 2016, IV-C",
    choices=(
        "The path, which the paper only draws, and metres and seconds as the units.",
        "Points are spread evenly over the side, so a spin about the long axis can't be seen.",
        "461 and 921 points for smart sampling, whose counts are missing from the paper's table.",
        "The line-up's randomized rule keeps its points. With redraw=True it draws anew, as the "
        "paper's does, and then soon fails unless repair=True.",
        "The path has no process noise. A process outlier adds its excess over Q to the pose.",
        "A measurement outlier scatters all 20 points, and no filter is told of it.",
    ),
    states=(
        *(Variable(name, "m") for name in "xyz"),
        *(Variable(f"v_{name}", "m/s") for name in "xyz"),
        *(Variable(f"phi_{name}", "rad") for name in "xy"),
        *(Variable(f"omega_{name}", "rad/s") for name in "xy"),
        Variable("radius", "m"),
        Variable("length", "m"),
    ),
    measurements=tuple(Variable(f"{c}_{i + 1}", "m") for i in range(POINTS) for c in "xyz"),
    sensors=(Sensor("points", tuple(range(3 * POINTS))),),
    parameters={
        "sigma": level("sigma", 0.1, "m", "The error of a point on each axis."),
        "q_v": level("q_v", 1e-4, "m²/s²", "The variance of a step's change in velocity."),
        "q_omega": level(
            "q_omega", 1e-5, "rad²/s²", "The variance of a step's change in each turn rate."
        ),
        "q_size": level(
            "q_size", 1e-4, "m²", "The variance of a step's change in radius and in length."
        ),
    },
    scores={"position": (0, 1, 2)},
    measures={
        "axis": Measure(
            "deg", "The angle between the true and the estimated long axis.", axis_error
        ),
        "volume": Measure("m³", "The estimated volume less the true one.", volume_error),
    },
    solid=Solid((0, 1, 2), (LENGTH, RADIUS), 1.05, _rings, lambda row: row.reshape(POINTS, 3).T),
    implicit=True,
    no_bound="The Cramér-Rao bound needs a measurement's density, and this one is implicit.",
    equations={
        "Motion": r"\begin{aligned} c' &= c + v \\ \varphi' &= \varphi + \omega \end{aligned}",
        "Each point p": r"\begin{aligned} m &= (R_y R_x)^{-1} (p - e - c) \\"
        r" 0 &= m_x^2 + m_y^2 - r^2 \\ 0 &= m_z - s \, l \\ 0 &= (m_z - s \, l)^2 \\"
        r" e &\sim N(0, \sigma^2 I) \\ s &\sim U(-\tfrac12, \tfrac12) \end{aligned}",
    },
    # The motion is linear, so cubature predicts exactly, as the paper does.
    lineup=tuple(
        f"kalman({method}, motion=cubature)"
        for method in ("smart_sampling(points=461)", "randomized(iterations=5)", "cubature5")
    ),
    steps=500,
    opening_step=360,
    study_runs=3,
)
