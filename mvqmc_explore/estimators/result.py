"""What the results of all estimators share."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ..models.model import Model
from ..points.sampler import Sampler
from ..support.display import Described
from ..support.textfile import replace_file
from .problem import Problem
from .saved.write import result_text

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Result(Described):
    """An estimate, with all that is needed to run it again.

    Except for a law, it has a `value` and its `std_error`, which is the spread over replicates and
    holds no bias. `cautions` name what may spoil them. A single value converts with `float()`.
    """

    # What a saved file calls this type.
    _kind: ClassVar[str]

    cautions: tuple[str, ...]
    progress: float
    _problem: Problem

    @property
    def model(self) -> Model:
        """A copy of the model as it was when the run began."""
        return self._problem.model()

    @property
    def sampler(self) -> Sampler:
        """The points that gave the estimate: those that were given, or tuned ones."""
        return self._problem.sampler.replace()

    @property
    def scheme(self) -> str:
        """The name of the time scheme."""
        return self._problem.scheme.name

    @property
    def seed(self) -> int:
        return self._problem.seed

    def table(self) -> "pd.DataFrame":
        """A row for each observable and time, with the columns observable, t, value and std_error.

        After a run to a tolerance it also has error, the 95 % bound that includes the biases.
        """
        import pandas as pd

        return pd.DataFrame(self._columns())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as JSON, which `mv.load` reads. If that fails, an earlier file stays whole."""
        if not isinstance(path, str | os.PathLike):
            raise ValueError(f"path must be the name of a file, not {path!r:.60}.")
        replace_file(path, self._json().encode())

    def _json(self) -> str:
        return result_text(self._kind, self._problem, self._columns(), self)

    def __float__(self) -> float:
        values = np.ravel(self._numbers()["value"])
        if len(values) > 1:
            raise TypeError(
                f"This result holds {len(values):,} values, so it is no single number: "
                "use its value or its table()."
            )
        return float(values[0])

    def _columns(self) -> dict[str, Any]:
        return self._labels() | {name: np.ravel(each) for name, each in self._numbers().items()}

    def _labels(self) -> dict[str, Any]:
        """The columns that say what each row of the table is."""
        names, times = zip(*self._problem.outputs.entries(), strict=True)
        return {"observable": names, "t": times}

    @property
    def _shape(self) -> tuple[int, ...]:
        """That which `value` must have."""
        return self._problem.outputs.shape

    def _numbers(self) -> dict[str, Any]:
        found = {name: getattr(self, name, None) for name in ("value", "std_error", "error")}
        return {name: values for name, values in found.items() if values is not None}

    def _warnings(self) -> list[Warning]:
        return [UserWarning(caution) for caution in self.cautions]


def missed_tolerance(tol: float, reason: str) -> RuntimeWarning:
    return RuntimeWarning(f"The tolerance {tol:g} was not met. {reason}")
