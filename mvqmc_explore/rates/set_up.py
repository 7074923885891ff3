"""What is compared on one model: a point set with a time scheme."""

from typing import NamedTuple

from ..points.sampler import Sampler


class SetUp(NamedTuple):
    sampler: Sampler
    scheme: str = "euler"

    def key(self) -> tuple[str, str]:
        """Equal for set-ups that give equal results."""
        return self.sampler.key(), self.scheme
