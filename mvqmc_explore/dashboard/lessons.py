"""Short lessons: a question, a state that answers it, and what to see there."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Lesson:
    question: str
    text: str

    def settings(self) -> dict[str, Any]:
        return {}


LESSONS: dict[str, Lesson] = {"dice": Lesson("Why?", "Because.")}
