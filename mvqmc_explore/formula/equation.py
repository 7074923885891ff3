"""A whole McKean–Vlasov problem as checked expressions."""

from dataclasses import dataclass

from .build import ZERO
from .coordinates import Coordinates
from .tree import Node


@dataclass(frozen=True)
class Equation:
    """dX = drift dt + diffusion dW up to `horizon`; wanted is the mean of `observable` there.

    This is a model's state at one moment. Solvers work from it and never from the model, whose
    constants may change under a running computation.

    `drift`, `diffusion` and `observable` are written in x, t, constants and random coefficients,
    and may hold means over y; they are not yet separated. `initial` and the laws in `random` are
    quantile functions, written in u and constants: normal(m, s) is m + s*norminv(u).
    """

    drift: Node
    diffusion: Node
    initial: Node
    random: tuple[tuple[str, Node], ...]
    observable: Node
    constants: tuple[tuple[str, float], ...]
    horizon: float

    @property
    def coordinates(self) -> Coordinates:
        laws = (("x", self.initial), *self.random)
        return Coordinates(laws, self.constants, has_noise=self.diffusion != ZERO)
