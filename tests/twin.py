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
