"""Road-constrained tracking (Roth 2013, 3.3.3) in a small town of our own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from explorer.base import progress
from explorer.base.arrays import Array, Mask
from explorer.base.draws import normal_draws
from explorer.base.linalg import identity
from explorer.base.special import ndtr
from explorer.filters.system import Stage, System, TrueNoise
from explorer.formulas.program import Values
from explorer.moments.function import Function
from explorer.problems.quantities import Variable
from explorer.problems.scenes.coded.base import CodedScene, level
from explorer.problems.scenes.coded.network import TOP_SPEED, Network
from explorer.problems.scenes.data import Data, Tails
from explorer.problems.scenes.scene import Sensor, Settings, Sighting

TOWN = Network(
    {
        "a": (0, 110),
        "b": (110, 120),
        "c": (230, 130),
        "d": (350, 150),
        "e": (470, 140),
        "f": (20, 30),
        "g": (120, 0),
        "h": (250, 10),
        "i": (370, 40),
        "j": (450, 60),
        "k": (10, 220),
        "l": (100, 260),
        "m": (220, 240),
        "n": (330, 280),
        "o": (440, 240),
        "p": (300, 80),
        "q": (170, 190),
    },
    ["abcde", "afghijeonmlka", "gbl", "hcm", "idn", "cpi", "bqm"],
)
DT = 1.0
START, START_SD = np.array([20.0, 14.0]), np.array([10.0, 1.5])
"""Of the distance along the first lane and of the speed."""

_WHITE = np.array([[DT**3 / 3, DT**2 / 2], [DT**2 / 2, DT]])  # (3.29) for q = 1
_ROUTE = 1024  # A simulated vehicle's choices repeat after so many nodes.


def _initial_vehicles(draws: Array) -> Array:
    """Vehicles on the first lane, from standard normal draws (2, N)."""
    distance, speed = START[:, None] + START_SD[:, None] * draws
    return np.array([np.clip(distance, 0, TOWN.lengths[0]), speed, np.zeros(len(speed))])


@dataclass(frozen=True)
class OnRoads:
    """The particle filter's motion, in road coordinates."""

    noise: Array
    truth: TrueNoise | None
    # Particles on one straight road have no spread across it, which would make the NEES infinite.
    width = np.diag([2.0, 2, 1, 1])[..., None] ** 2

    def start(self, count: int, rng: np.random.Generator) -> Array:
        return _initial_vehicles(rng.standard_normal((2, count)))

    def move(self, particles: Array, noise: Array, rng: np.random.Generator) -> Array:
        return TOWN.drive(particles, DT, noise, lambda over: rng.random(np.count_nonzero(over)))

    def states(self, particles: Array) -> Array:
        return TOWN.states(particles)


class Roads(CodedScene):
    def draw(
        self, true: Values, seed: int, runs: Sequence[int], process: Tails, measurement: Tails
    ) -> tuple[Array, Array, Array]:
        steps = process.factors.shape[1]
        draws = normal_draws(seed, 0, runs, 2 + 4 * steps)
        w, e = np.split(draws[2:].reshape(steps, 4, -1), 2, axis=1)  # Process and GPS noise.
        w = np.linalg.cholesky(_WHITE) @ w * np.sqrt(true["q"] * process.factors.T)[:, None]
        vehicles, route = _initial_vehicles(draws[:2]), _Route(seed, runs)
        start, states = TOWN.states(vehicles), np.empty((steps, 4, len(runs)))
        for k in range(steps):
            progress.report(k / steps, "Simulating")
            vehicles = TOWN.drive(vehicles, DT, w[k], route)
            states[k] = TOWN.states(vehicles)
        y = states[:, :2] + e * true["sigma"] * np.sqrt(measurement.factors.T)[:, None]
        return start.T, states.transpose(2, 0, 1), y.transpose(2, 0, 1)

    def model(self, data: Data, assumed: Values) -> tuple[System, Array]:
        free = Function(lambda x: [x[0] + DT * x[2], x[1] + DT * x[3], x[2], x[3]])
        motion = Stage(free, np.kron(_WHITE, np.eye(2))[..., None] * assumed["q_free"])
        gps, noise = Function(lambda x: x[:2], name="h"), identity(2) * assumed["sigma"] ** 2
        drawn = data.simulated

        def measurement(row: int) -> Stage:
            if drawn is None:
                return Stage(gps, noise)
            true = identity(2) * drawn.values["sigma"] ** 2
            return Stage(gps, noise, truth=drawn.measurement.true_noise(true, row))

        w = drawn.process.true_noise(_WHITE[..., None] * drawn.values["q"], 0) if drawn else None
        dynamics = OnRoads(_WHITE[..., None] * assumed["q"], w)
        m0 = TOWN.states(_initial_vehicles(np.zeros((2, 1))))
        P0 = np.diag(np.repeat(START_SD**2, 2))[..., None]
        return System(lambda _: motion, measurement, m0, P0, 2, dynamics=dynamics), data.y

    def sightings(self, data: Data, values: Settings = None) -> tuple[Sighting, ...]:
        x, y = data.y[0].T
        return (Sighting("GPS", None, {"x": x, "y": y}, None),)


class _Route:
    """Each run's choices, node by node, so that it keeps its route when the noise changes."""

    def __init__(self, seed: int, runs: Sequence[int]) -> None:
        self._chances: Array = ndtr(normal_draws(seed, 5, runs, _ROUTE)) % 1
        self._passed = np.zeros(len(runs), dtype=int)

    def __call__(self, at_node: Mask) -> Array:
        self._passed += at_node
        return self._chances[self._passed[at_node] % _ROUTE, at_node]


ROADS = Roads(
    title="Car on a road network",
    description="Particles keep to the roads, and split at each junction until a GPS fix decides. "
    "Kalman-type filters know nothing of the roads, and overshoot at corners.",
    source="Roth 2013, 3.3.3",
    choices=(
        "The roads, the start and all noise levels.",
        "The GPS gives a fix every third second, and its noise is Gaussian. The thesis has "
        "recorded fixes, and a likelihood that is flat on a disc.",
        f"A car takes any exit but the one it came by, and goes at most {TOP_SPEED:g} m/s.",
        "The estimate is the particles' mean, which lies between the roads while they are split. "
        "Their covariance gains (2 m)² and (1 m/s)² on each axis, for the width of a road.",
    ),
    states=(Variable("x", "m"), Variable("y", "m"), Variable("v_x", "m/s"), Variable("v_y", "m/s")),
    measurements=(Variable("p_x", "m"), Variable("p_y", "m")),
    sensors=(Sensor("GPS", (0, 1), every=3),),
    parameters={
        "sigma": level("sigma", 15, "m", "The GPS error on each axis.", chosen=True),
        "q": level(
            "q",
            0.25,
            "m²/s³",
            "The spectral density of the acceleration along the road, for the car and particles.",
            chosen=True,
        ),
        "q_free": level(
            "q_free",
            16,
            "m²/s³",
            "The same on each axis, for the filters that ignore the roads. It must cover corners.",
            chosen=True,
        ),
    },
    map=(0, 1),
    scores={"position": (0, 1), "velocity": (2, 3)},
    backdrop=TOWN.lines(),
    no_bound="The Cramér-Rao bound needs smooth motion, and a choice of roads is not smooth.",
    equations={
        "On the roads": r"\begin{aligned} d' &= d + s \, dt + w_d \\ s' &= s + w_s \\"
        r" Q &= q \begin{bmatrix} dt^3/3 & dt^2/2 \\ dt^2/2 & dt \end{bmatrix} \end{aligned}",
        "Ignoring the roads": r"\begin{aligned} x' &= x + v_x \, dt + w_x \\"
        r" v_x' &= v_x + w_{v} \\ & \text{and } y \text{ alike, with } q_{\mathrm{free}}"
        r" \end{aligned}",
        "GPS": r"\begin{aligned} (p_x, p_y) &= (x, y) + e \\ R &= \sigma^2 I \end{aligned}",
    },
    lineup=("particle(particles=1000)", "cubature"),
    steps=60,
    dt=DT,
    seed=6,  # Its first run tours the whole town.
    opening_step=9,
    study_runs=200,
)
