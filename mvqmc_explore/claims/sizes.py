"""The sizes and replicates of every trial, at full and at quick effort."""

from functools import cache

from ..models.presets import Kuramoto, MeanFieldODE, OrnsteinUhlenbeck
from .trials import (
    ConvergenceTrial,
    ExtrapolatedBiasTrial,
    ExtrapolatedVarianceTrial,
    LevelTrial,
    SplitTrial,
    TimingTrial,
    Trial,
)


def _doublings(first: int, last: int) -> tuple[int, ...]:
    return tuple(first << shift for shift in range((last // first).bit_length()))


def most_coordinates(quick: bool) -> int:
    """The length of a generating vector that serves every trial."""
    # The trial of Euler's error takes the most steps, four times its largest size.
    return Kuramoto().equation().coordinates.dimension(4 * _euler_steps(quick)[-1])


def _euler_steps(quick: bool) -> tuple[int, ...]:
    return _doublings(4, 128 if quick else 512)


@cache
def trials(quick: bool) -> dict[str, Trial]:
    """The sizes of every experiment. They are the same for all three set-ups."""

    def effort(full: int, brief: int) -> int:
        return brief if quick else full

    ou, kuramoto, ode, study = OrnsteinUhlenbeck(), Kuramoto(), MeanFieldODE(), ConvergenceTrial
    particles, few = _doublings(16, effort(8192, 2048)), _doublings(2, 256)
    return {
        # The variance is about 0.12/P + 2/P², so its first order shows only well past P = 17.
        "extrapolated-variance": ExtrapolatedVarianceTrial(
            _doublings(128, effort(8192, 4096)), effort(512, 384)
        ),
        "extrapolated-bias": ExtrapolatedBiasTrial(
            _doublings(2, effort(64, 16)), effort(65536, 16384)
        ),
        "increments": study(kuramoto, "variance", particles, effort(512, 128), "increments"),
        "limit": study(kuramoto, "weak-direct", _doublings(2, 512), effort(2048, 512)),
        "ode-strong": study(ode, "strong", few, effort(128, 16)),
        "ode-weak": study(ode, "weak", few, effort(1024, 256)),
        "ode-variance": study(ode, "variance", few, effort(1024, 256)),
        "split": SplitTrial(_doublings(8, effort(128, 64)), effort(1024, 256)),
        "euler": study(kuramoto, "time", _euler_steps(quick), effort(256, 64)),
        "richardson": study(kuramoto, "time", _doublings(2, effort(32, 8)), effort(16384, 4096)),
        "ou-variance": study(ou, "variance", particles, effort(512, 128)),
        "ou-weak": study(ou, "weak", particles, effort(512, 128)),
        "kuramoto-variance": study(kuramoto, "variance", particles, effort(512, 128)),
        "kuramoto-weak": study(kuramoto, "weak", particles, effort(1024, 512)),
        "kuramoto-strong": study(
            kuramoto, "strong", _doublings(16, effort(2048, 1024)), effort(64, 24)
        ),
        "levels": LevelTrial(effort(8, 6), effort(256, 96), extrapolate=True),
        "plain-levels": LevelTrial(effort(9, 7), effort(128, 64), extrapolate=False),
        "timing": TimingTrial((4, 5, 6) if quick else (4, 5, 6, 7)),
    }
