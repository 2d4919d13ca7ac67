"""Scenes with delays, and a plain filter that takes their readings one by one, in time order."""

import numpy as np

ROBOT = """
format = 1
states = { east = "m", north = "m", theta = { angle = true } }
map = ["east", "north"]
inputs = { v = "m/s", omega = "rad/s" }
parameters.d = { value = 0, range = [-0.5, 0.5], unit = "s" }
prior = { mean = 0, sd = [10, 10, 0.3] }

[motion]
step = '''
east' = east + v*dt*cos(theta + omega*dt/2)
north' = north + v*dt*sin(theta + omega*dt/2)
theta' = theta + omega*dt
'''
noise.sd = 0

[sensors.gps]
measure = "e = east; n = north"
noise.sd = 0.5
delay = "d"
every = 10

[simulation]
dt = 0.02
steps = 300
start = 0
inputs = "v = 10 + 3*sin(0.5*t); omega = 0.3*sin(0.3*t)"
parameters.d = 0.12
"""

CART = """
format = 1
states = { x = "m", v = "m/s" }
inputs.u = "m/s²"
parameters = { a = 0.33, b = -0.14, q = 0.5 }
prior = { mean = [0, 1], sd = [1, 0.5] }

[motion]
step = "x' = x + v*dt + u*dt^2/2; v' = v + u*dt"
noise.cov = [["q*dt^3/3", "q*dt^2/2"], ["q*dt^2/2", "q*dt"]]

[sensors]
ruler = { measure = "place = x", noise.sd = 0.1, delay = "a", every = 3 }
wheel = { measure = "speed = v", noise.sd = 0.2, delay = "b", every = 2 }
laser = { measure = "gap = 5 - x", noise.sd = 0.4, every = 5 }

[simulation]
dt = 0.1
steps = 40
inputs = "u = 3*sign(sin(2.3*t))"
"""


def robot_step(x, u, dt):
    heading = x[2] + u[1] * dt / 2
    return x + dt * np.array([u[0] * np.cos(heading), u[0] * np.sin(heading), u[1] + 0 * heading])


def cart_step(x, u, dt):
    return np.array([x[0] + x[1] * dt + u[0] * dt**2 / 2, x[1] + u[0] * dt])


def cart_noise(dt):
    return 0.5 * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])


def cart_sensors(a, b):
    return [
        ([0], a, lambda x: x[:1], 0.1),
        ([1], b, lambda x: x[1:], 0.2),
        ([2], 0, lambda x: 5 - x[:1], 0.4),
    ]


def cubature(g, m, P):
    spread = np.sqrt(len(m)) * np.linalg.cholesky(P)
    spread = np.hstack([spread, -spread])
    images = g(m[:, None] + spread)
    mean = images.mean(axis=1)
    gaps = images - mean[:, None]
    return mean, gaps @ gaps.T / (2 * len(m)), spread @ gaps.T / (2 * len(m))


def plain_filter(data, f, Q, sensors, m, P, now=None):
    """The log-likelihood, and the filtered and smoothed (mean, covariance) at each row.

    A sensor is (places in y, delay, h, sd). A row's inputs hold for the step that leads to it.
    """
    events = [(t, 1, k, None) for k, t in enumerate(data.time)]
    for sensor in sensors:
        for k in np.flatnonzero(~np.isnan(data.y[0, :, sensor[0][0]])):
            events.append((data.time[k] - sensor[1], 0, k, sensor))
    events.sort(key=lambda event: (round(event[0], 9), event[1]))
    now = data.time[0] - data.dt[0] if now is None else now
    m, P, total, steps = np.array(m, float), np.array(P, float), 0, []
    for time, _, k, sensor in events:
        C, dt = P, time - now
        if dt > 1e-9:
            row = min(np.searchsorted(data.time, now + dt / 2), len(data.time) - 1)
            u = [column[row] for column in data.inputs.values()]
            m, P, C = cubature(lambda x, u=u, dt=dt: f(x, u, dt), m, P)
            P, now = P + Q(dt), time
        predicted = m, P, C
        if sensor:
            places, _, h, sd = sensor
            mean, S, C = cubature(h, m, P)
            v, S = data.y[0, k, places] - mean, S + sd**2 * np.eye(len(places))
            total -= (v @ np.linalg.solve(S, v) + np.linalg.slogdet(2 * np.pi * S)[1]) / 2
            K = np.linalg.solve(S, C.T).T
            m, P = m + K @ v, P - K @ S @ K.T
        steps.append((predicted, (m, P)))
    smoothed = [steps[-1][1]]
    for ((ahead, spread, C), _), (_, (m, P)) in zip(steps[:0:-1], steps[-2::-1], strict=True):
        G, (later, later_cov) = np.linalg.solve(spread, C.T).T, smoothed[-1]
        smoothed.append((m + G @ (later - ahead), P + G @ (later_cov - spread) @ G.T))
    rows = [i for i, event in enumerate(events) if event[1]]
    return total, [steps[i][1] for i in rows], [smoothed[-1 - i] for i in rows]
