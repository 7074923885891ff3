"""A particle system in plain NumPy, which shares no code with the package."""

import numpy as np
from scipy.special import ndtri


def bridge(normals, horizon=1.0):
    """W at all nodes, as an array (steps + 1, particles), from normals (particles, steps)."""
    steps = normals.shape[1]
    path = np.zeros((steps + 1, len(normals)))
    columns = iter(normals.T)
    path[steps] = np.sqrt(horizon) * next(columns)
    width = steps
    while width > 1:
        for left in range(0, steps, width):
            middle = (path[left] + path[left + width]) / 2
            path[left + width // 2] = middle + np.sqrt(width * horizon / steps) / 2 * next(columns)
        width //= 2
    return path


def euler(u, initial, drift, diffusion, drawn=1, horizon=1.0, stride=1):
    """`drift` and `diffusion` take x, t and the points; `initial` takes the first coordinate."""
    path = bridge(ndtri(u[:, drawn:]), horizon)[::stride]
    dt = horizon / (len(path) - 1)
    positions = [initial(u[:, 0])]
    for step, noise in enumerate(np.diff(path, axis=0)):
        x, t = positions[-1], step * dt
        positions.append(x + drift(x, t, u) * dt + diffusion(x, t, u) * noise)
    return np.array(positions)


def stepped(step, u, initial, drift, diffusion, horizon=1.0):
    """The paths by one of the steps below. Coefficients take a position, the time and the cloud."""
    path = bridge(ndtri(u[:, 1:]), horizon)
    dt = horizon / (len(path) - 1)
    positions = [initial(u[:, 0])]
    for number, noise in enumerate(np.diff(path, axis=0)):
        positions.append(step(drift, diffusion, positions[-1], number * dt, dt, noise))
    return np.array(positions)


def tamed_step(a, b, x, t, dt, dw):
    move = a(x, t, x) * dt
    return x + move / np.sqrt(1 + move**2) + b(x, t, x) * dw


def milstein_step(a, b, x, t, dt, dw):
    reach = b(x, t, x) * np.sqrt(dt)
    b_times_slope = (b(x + reach, t, x) - b(x - reach, t, x)) / (2 * np.sqrt(dt))
    return x + a(x, t, x) * dt + b(x, t, x) * dw + b_times_slope * (dw**2 - dt) / 2


def platen_step(a, b, x, t, dt, dw):
    """Kloeden and Platen's explicit weak order-two scheme; the later cloud is Euler's."""
    drift, sigma = a(x, t, x), b(x, t, x)
    cloud = x + drift * dt + sigma * dw
    up, down = (b(x + drift * dt + sign * sigma * np.sqrt(dt), t + dt, cloud) for sign in (1, -1))
    return (
        x
        + (drift + a(cloud, t + dt, cloud)) * dt / 2
        + (up + down + 2 * sigma) * dw / 4
        + (up - down) * (dw**2 - dt) / (4 * np.sqrt(dt))
    )


def splitting(u, initial, drift, diffusion, horizon=1.0):
    """The drift flows from the middle of one step to the next, and there the noise is added."""

    def flow(x, start, end):
        def slope(x, t):
            return drift(x, t, x)

        h = end - start
        k1 = slope(x, start)
        k2 = slope(x + h * k1 / 2, start + h / 2)
        k3 = slope(x + h * k2 / 2, start + h / 2)
        return x + h * (k1 + 2 * k2 + 2 * k3 + slope(x + h * k3, end)) / 6

    path = bridge(ndtri(u[:, 1:]), horizon)
    dt = horizon / (len(path) - 1)
    x, t = initial(u[:, 0]), 0.0
    positions = [x]
    for number, noise in enumerate(np.diff(path, axis=0)):
        middle = (number + 0.5) * dt
        x, t = flow(x, t, middle) + diffusion(x, middle, x) * noise, middle
        positions.append(flow(x, t, t + dt / 2))
    return np.array(positions)


def pairs(kernel, x, weights=None):
    """The mean over y of kernel(x, y), pair by pair."""
    return np.average(kernel(x[:, None], x[None, :]), axis=1, weights=weights)


def kuramoto_mean(u, stride=1):
    """The mean of the observable of the default Kuramoto model."""
    final = euler(
        u,
        lambda first: np.sqrt(0.2) * ndtri(first),
        lambda x, t, u: u[:, 1] - pairs(lambda x, y: np.sin(y - x), x),
        lambda x, t, u: 0.4,
        drawn=2,
        stride=stride,
    )[-1]
    return np.exp(-(final**2) / 2).mean()


def system(u, initial, drift, noise, motions=1, coefficients=0, horizon=1.0):
    """Euler's paths (steps + 1, particles, components) of a model with several components.

    `initial` turns the leading columns into a list of components. `drift` takes them, the time and
    the points, and gives a list too. `noise` gives a list of factors for each, one for each motion.
    """
    state = np.array(initial(u))
    normals = ndtri(u[:, len(state) + coefficients :])
    paths = np.array([bridge(normals[:, m::motions], horizon) for m in range(motions)])
    dt, states = horizon / (paths.shape[1] - 1), [state]
    for step, increments in enumerate(np.diff(paths, axis=1).swapaxes(0, 1)):
        rates, factors = drift(*state, step * dt, u), noise(*state, step * dt, u)
        kicks = [sum(f * dw for f, dw in zip(row, increments, strict=True)) for row in factors]
        state = np.array([x + a * dt + k for x, a, k in zip(state, rates, kicks, strict=True)])
        states.append(state)
    return np.array(states).transpose(0, 2, 1)


def gaps(x):
    """x' - x, with a row for each particle and a column for each partner."""
    return x[None, :] - x[:, None]
