"""Short lessons: a question, a state that answers it, and what to see there."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..models.model import Model
from ..models.presets import Kuramoto, OrnsteinUhlenbeck, SystemicRisk, TwoStream
from ..points.lattice import Lattice


@dataclass(frozen=True)
class Lesson:
    """`changes()` are the settings of a `State` that differ from the defaults."""

    question: str
    text: str
    changes: Callable[[], dict[str, Any]]

    def settings(self) -> dict[str, Any]:
        """New for each visitor. A lesson's sizes are only a start, so views may adapt them."""
        return {"adapt": True} | self.changes()


# Slopes need many replicates, and few steps keep them quick.
_FOR_RATES = {"steps": 32, "replicates": 64}
# With the usual pull, the noise of the particles' mean adds a term in P⁻² to the i.i.d. variance,
# which is as large as the term in P⁻¹ up to 25 particles. With this one it is so up to 2.
_WEAK_PULL = 0.25


def _four_components() -> Model:
    names = ("x1", "x2", "x3", "x4")
    return Model(
        drift={name: f"E[{name}' - {name}]" for name in names},
        diffusion=dict.fromkeys(names, "0.5"),
        initial=dict.fromkeys(names, "normal(0, 1)"),
        observable="*".join(f"cos(2*{name})" for name in names),
    )


LESSONS = {
    "dice": Lesson(
        "Why do even points beat dice?",
        "Independent draws clump and leave gaps. A lattice spreads the same number of particles "
        "evenly, and its runs (the blue fan) stray about ten times less. Four times the particles "
        "halve the orange fan, and about quarter the blue.",
        lambda: {"view": "paths", "model": Kuramoto(), "replicates": 64},
    ),
    "plasma": Lesson(
        "Where does the plasma roll up?",
        "A faint ripple between two beams should grow into a vortex at x = 0. Independent draws "
        "bring clumps of their own, which grow too: change the seed, and the orange vortex moves. "
        "The lattice starts so evenly that the blue one stays where it belongs.",
        lambda: {
            "view": "paths",
            "model": TwoStream(horizon=12),
            "scheme": "second-order",
            "particles": 1024,
            "replicates": 16,
        },
    ),
    "bridge": Lesson(
        "Why build paths with the Brownian bridge?",
        "A lattice is most even in its first few coordinates. The bridge spends those on what "
        "matters most: where a path ends, then its midpoint. With plain increments (green) every "
        "coordinate matters equally, and the very same points lose much of their lead.",
        lambda: (
            {"view": "convergence", "pinned": [Lattice(construction="increments")]} | _FOR_RATES
        ),
    ),
    "bad-lattice": Lesson(
        "Is every lattice a good one?",
        "No. With the generating vector (1, 1, 1, …) each coordinate alone is perfectly even, yet "
        "every pair lies on a few lines and leaves most of the square empty. Its discrepancy "
        "hardly falls as points are added. Choose the built-in lattice to compare.",
        lambda: {"view": "points", "sampler": Lattice.bad(tent=False), "steps": 32},
    ),
    "tent": Lesson(
        "What does the tent map buy?",
        "A lattice integrates periodic functions best, but u = 0 and u = 1 become opposite tails "
        "of a normal law. Folding each coordinate by u → 1 − |2u − 1| joins the ends. With it "
        "(blue) the variance falls about as P⁻²; without it (green), clearly more slowly.",
        lambda: {
            "view": "convergence",
            "model": OrnsteinUhlenbeck(kappa=_WEAK_PULL),
            "pinned": [Lattice(tent=False)],
            **_FOR_RATES,
        },
    ),
    "jump": Lesson(
        "Why does a jump spoil a lattice?",
        "A count jumps from 0 to 1 where a particle crosses the threshold, and even points help "
        "little at a jump. The cure is to give each particle its exact chance of ending below, "
        "over one of its random numbers. That is smooth in all the others. See the table: a "
        "lattice alone or smoothing alone gains a little, and both together gain far more.",
        lambda: {
            "view": "law",
            "model": SystemicRisk(),
            "options": {"law": {"threshold": SystemicRisk().D}},
        },
    ),
    "halves": Lesson(
        "Why split a lattice into even and odd points?",
        "Look at one colour of the lattice: it is the lattice of half the size, shifted. So two "
        "half-size systems give the next coarser level from the same randomness, and most of "
        "their error cancels against the fine level.",
        lambda: {
            "view": "points",
            "sampler": Lattice(tent=False),
            "particles": 128,
            "steps": 32,
            "options": {"points": {"halves": True, "box": False}},
        },
    ),
    "multilevel": Lesson(
        "When does multilevel pay?",
        "When the corrections' variance falls faster than their cost grows: β above γ. Here "
        "γ is about 2: a level costs four times the last. With i.i.d. points so is β, a draw; "
        "with the lattice β is above 3, so fine levels need few runs. Yet at these sizes the "
        "lattice does as well on its finest level alone, which already scatters very little.",
        lambda: {"view": "levels"} | _FOR_RATES,
    ),
    "schemes": Lesson(
        "Do better time steps pay?",
        "Halving Euler's step halves its bias (slope −1). A second-order step costs a few times "
        "as much, but halving it quarters the bias (slope −2): with 8 such steps, less is left "
        "than with 64 of Euler's. Choose it under “Time scheme” to use it in the other views.",
        lambda: {
            "view": "convergence",
            "model": OrnsteinUhlenbeck(),
            "particles": 1024,
            "options": {"convergence": {"kind": "time-schemes"}},
        },
    ),
    "tuning": Lesson(
        "Can a lattice be made for one model?",
        "Yes. A few coordinates cause nearly all the variance (see the bars in the sidebar). "
        "Tuning builds a lattice for those. At 2,048 particles it (blue) leaves the built-in one "
        "(green) far behind.",
        lambda: {
            "view": "convergence",
            "model": OrnsteinUhlenbeck(kappa=_WEAK_PULL),
            "tuned": True,
            "pinned": [Lattice()],
            "particles": 2048,
            **_FOR_RATES,
        },
    ),
    "dimensions": Lesson(
        "What do more dimensions do to the gain?",
        "It depends on how many of them act together. This g multiplies four components, and the "
        "lattice hardly beats i.i.d. points. Click “Edit the equation” and add the four cosines "
        "instead: as many dimensions, but one component at a time, and much of the gain is back.",
        lambda: {"view": "convergence", "model": _four_components(), **_FOR_RATES, "steps": 8},
    ),
}
