"""The same estimates by NumPy with QMCPy's points, and by JAX, each in its fastest known form.

A peer takes the lattice's components and one shift per replicate, and does everything else:
points, tent map, inverse normal, bridge and time steps, in float64.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import qmcpy
from scipy.special import ndtri

jax.config.update("jax_enable_x64", True)
Peer = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class ArrayModel:
    """Each function takes the array library first. `drawn` coordinates precede the noise."""

    initial: Callable[..., Any]
    drift: Callable[..., Any]
    sigma: float
    observable: Callable[..., Any]
    drawn: int


def _kuramoto_drift(xp: Any, x: Any, nu: Any) -> Any:
    sines, cosines = xp.sin(x), xp.cos(x)
    return nu - (sines.mean() * cosines - cosines.mean() * sines)


def _opinions_drift(xp: Any, x: Any, _: Any) -> Any:
    gaps = x[None, :] - x[:, None]
    return 2 * (gaps * xp.exp(-gaps * gaps)).mean(axis=1)


KURAMOTO = ArrayModel(
    lambda z: np.sqrt(0.2) * z, _kuramoto_drift, 0.4, lambda xp, x: xp.exp(-x * x / 2), drawn=2
)
ORNSTEIN_UHLENBECK = ArrayModel(
    lambda z: z, lambda xp, x, _: x.mean() - x, 0.5, lambda xp, x: x * x, drawn=1
)
OPINIONS = ArrayModel(lambda z: z, _opinions_drift, 0.3, lambda xp, x: x * x, drawn=1)


def _halving_increments(xp: Any, normals: Any) -> Any:
    """The bridge, level by level: each increment splits into two."""
    increments = normals[:1]
    while (count := len(increments)) < len(normals):
        half, noise = 0.5 * increments, (0.5 / np.sqrt(count)) * normals[count : 2 * count]
        increments = xp.stack([half + noise, half - noise], axis=1).reshape(2 * count, -1)
    return increments


def _bridges(xp: Any, steps: int) -> dict[str, Callable[[Any], Any]]:
    matrix = _halving_increments(np, np.eye(steps))
    return {"halving": lambda z: _halving_increments(xp, z), "matrix": lambda z: matrix @ z}


def numpy_peers(model: ArrayModel, vector: np.ndarray, particles: int) -> dict[str, Peer]:
    steps = len(vector) - model.drawn

    def replicate(points: np.ndarray, bridge: Callable[[Any], Any]) -> float:
        u = 1 - np.abs(2 * np.ascontiguousarray(points.T) - 1)
        x = model.initial(ndtri(u[0]))
        for noise in model.sigma * bridge(ndtri(u[model.drawn :])):
            x += model.drift(np, x, u[1]) / steps + noise
        return model.observable(np, x).mean()

    def run(shifts: np.ndarray, bridge: Callable[[Any], Any]) -> np.ndarray:
        # All replications in one call, which is five times as fast as one by one.
        lattice = qmcpy.Lattice(
            len(vector), len(shifts), generating_vector=vector.astype(np.uint64), m_max=20
        )
        lattice.shift = shifts
        return np.array([replicate(points, bridge) for points in lattice(particles)])

    return {name: partial(run, bridge=bridge) for name, bridge in _bridges(np, steps).items()}


def _runge_kutta(drift: Callable[[Any], Any], x: Any, length: Any) -> Any:
    first = drift(x)
    second = drift(x + length / 2 * first)
    third = drift(x + length / 2 * second)
    return x + length / 6 * (first + 2 * (second + third) + drift(x + length * third))


def jax_peers(
    model: ArrayModel, vector: np.ndarray, particles: int, splitting: bool = False
) -> dict[str, Peer]:
    steps = len(vector) - model.drawn
    components = jnp.asarray(vector, jnp.int64)

    def replicate(shift: Any, bridge: Callable[[Any], Any]) -> Any:
        grid = (components[:, None] * jnp.arange(particles) & (particles - 1)) / particles
        shifted = grid + shift[:, None]
        u = 1 - jnp.abs(2 * (shifted - jnp.floor(shifted)) - 1)
        # XLA's erfinv is faster than its ndtri.
        normals = np.sqrt(2) * jax.scipy.special.erfinv(2 * u - 1)

        def step(x: Any, noise: Any) -> tuple[Any, None]:
            return x + model.drift(jnp, x, u[1]) / steps + model.sigma * noise, None

        def flow(x: Any, length: Any) -> Any:
            return _runge_kutta(lambda x: model.drift(jnp, x, u[1]), x, length)

        def split_step(x: Any, given: tuple[Any, Any]) -> tuple[Any, None]:
            return flow(x + model.sigma * given[0], given[1]), None

        x, noise = model.initial(normals[0]), bridge(normals[model.drawn :])
        if splitting:
            lengths = np.r_[np.ones(steps - 1), 0.5] / steps
            x, _ = jax.lax.scan(split_step, flow(x, 0.5 / steps), (noise, lengths))
        else:
            x, _ = jax.lax.scan(step, x, noise)
        return model.observable(jnp, x).mean()

    def compiled(over: str, bridge: Callable[[Any], Any]) -> Peer:
        def one(shift: Any) -> Any:
            return replicate(shift, bridge)

        run = jax.jit(jax.vmap(one) if over == "vmap" else lambda shifts: jax.lax.map(one, shifts))
        return lambda shifts: np.asarray(run(shifts))

    return {
        f"{over}, {name}": compiled(over, bridge)
        for over in ("map", "vmap")
        for name, bridge in _bridges(jnp, steps).items()
    }


@dataclass(frozen=True)
class ArraySystem:
    """A state has a row for each component. Those in `noisy` each have a motion of their own."""

    means: tuple[float, ...]
    deviations: tuple[float, ...]
    drift: Callable[..., Any]
    noisy: tuple[int, ...]
    sigma: float
    observable: Callable[..., Any]
    horizon: float


def _neurons_drift(v: Any, w: Any) -> Any:
    return v - v**3 / 3 - w + 0.5 + 0.5 * (v.mean() - v), 0.08 * (v + 0.7 - 0.8 * w)


NEURONS = {"moments": ArraySystem((0, 0), (0.4, 0.2), _neurons_drift, (0,), 0.4, lambda v, w: v, 2)}


def flock_forms(beta: float) -> dict[str, ArraySystem]:
    """XLA knows beta when it compiles, and may take a reciprocal root for 0.5."""

    def heed(x: Any, y: Any) -> Any:
        base = 1 + (x - x[:, None]) ** 2 + (y - y[:, None]) ** 2
        return jax.lax.rsqrt(base) if beta == 0.5 else jnp.exp(-beta * jnp.log(base))

    def by_sums(x: Any, y: Any, u: Any, v: Any) -> Any:
        weights = heed(x, y)
        return u, v, *(2 * (weights * (w - w[:, None])).mean(axis=1) for w in (u, v))

    def by_product(x: Any, y: Any, u: Any, v: Any) -> Any:
        pulls = 2 / len(x) * heed(x, y) @ jnp.stack([u, v, jnp.ones_like(u)], axis=1)
        return u, v, pulls[:, 0] - u * pulls[:, 2], pulls[:, 1] - v * pulls[:, 2]

    def by_partners(x: Any, y: Any, u: Any, v: Any) -> Any:
        def add(sums: Any, other: Any) -> tuple[Any, None]:
            base = 1 + (other[0] - x) ** 2 + (other[1] - y) ** 2
            weight = jax.lax.rsqrt(base) if beta == 0.5 else jnp.exp(-beta * jnp.log(base))
            return sums + weight * (other[2:, None] - jnp.stack([u, v])), None

        sums, _ = jax.lax.scan(add, jnp.zeros((2, len(x))), jnp.stack([x, y, u, v], axis=1))
        return u, v, *(2 / len(x) * sums)

    def speed_squared(x: Any, y: Any, u: Any, v: Any) -> Any:
        return u * u + v * v

    drifts = {"sums": by_sums, "product": by_product, "partner by partner": by_partners}
    return {
        name: ArraySystem((0, 0, 1, 0.5), (1, 1, 1, 1), drift, (2, 3), 0.1, speed_squared, 3)
        for name, drift in drifts.items()
    }


def jax_system_peers(
    forms: dict[str, ArraySystem], vector: np.ndarray, particles: int
) -> dict[str, Peer]:
    components = jnp.asarray(vector, jnp.int64)

    def replicate(shift: Any, model: ArraySystem, bridge: str) -> Any:
        grid = (components[:, None] * jnp.arange(particles) & (particles - 1)) / particles
        shifted = grid + shift[:, None]
        u = 1 - jnp.abs(2 * (shifted - jnp.floor(shifted)) - 1)
        normals = np.sqrt(2) * jax.scipy.special.erfinv(2 * u - 1)
        drawn, motions = len(model.means), len(model.noisy)
        steps = (len(vector) - drawn) // motions
        increments = _bridges(jnp, steps)[bridge](normals[drawn:].reshape(steps, -1))

        def step(state: Any, noise: Any) -> tuple[Any, None]:
            rates = model.drift(*state)
            moved = [x + model.horizon / steps * a for x, a in zip(state, rates, strict=True)]
            for component, row in zip(model.noisy, noise, strict=True):
                moved[component] += model.sigma * np.sqrt(model.horizon) * row
            return moved, None

        start = [m + s * z for m, s, z in zip(model.means, model.deviations, normals, strict=False)]
        state, _ = jax.lax.scan(step, start, increments.reshape(steps, motions, -1))
        return model.observable(*state).mean()

    def compiled(over: str, model: ArraySystem, bridge: str) -> Peer:
        one = partial(replicate, model=model, bridge=bridge)
        run = jax.jit(jax.vmap(one) if over == "vmap" else lambda shifts: jax.lax.map(one, shifts))
        return lambda shifts: np.asarray(run(shifts))

    return {
        f"{name}, {over}, {bridge}": compiled(over, model, bridge)
        for name, model in forms.items()
        for over in ("map", "vmap")
        for bridge in ("halving", "matrix")
    }
