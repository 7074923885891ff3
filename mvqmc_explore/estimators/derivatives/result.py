"""The result of `sensitivity`: a derivative for each constant, observable and time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...support.arrays import Floats
from ...support.display import Summary
from ...support.words import counted
from ..observe_result import ObserveResult
from ..problem import Difference
from .stencil import Stencil

# A fourth difference is noisy, and must not be what decides the sizes of a run.
_FOURTH_SHARE = 1 / 4
_SIDES = {0: "±", 1: "+", -1: "−"}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class SensitivityResult(ObserveResult):
    """As the result of `observe`, but `value`, `std_error` and `error` have the axes (`constants`,
    `observables`, `times`), and `table()` has a column `constant`.

    `increments` says for each constant how it was varied. `increment_bias` bounds what those
    differences miss of each derivative, with rounding. It is a part of `error`.
    """

    _kind = "sensitivity"

    constants: tuple[str, ...]
    increments: tuple[str, ...]
    increment_bias: Floats

    @classmethod
    def of(cls, stencils: Sequence[Stencil], run: ObserveResult) -> "SensitivityResult":
        """From a run of the `differences_of` these stencils."""
        count = len(stencils)
        bias = np.array([stencil.bias for stencil in stencils])
        for number, checks in checks_in(stencils, run).items():
            bias[number] += stencils[number].measured_bias(*checks)
        bias.flags.writeable = False
        fields: dict[str, Any] = vars(run) | {
            "value": run.value[:count],
            "std_error": run.std_error[:count],
            "samples": run.samples[:, :count],
            "error": None if run.error is None else run.error[:count] + bias,
            "_problem": replace(run._problem, differences=(), smoothing=None),
        }
        return cls(
            **fields,
            constants=tuple(stencil.constant.name for stencil in stencils),
            increments=tuple(f"{_SIDES[each.side]}{each.increment:.2g}" for each in stencils),
            increment_bias=bias,
        )

    @property
    def _shape(self) -> tuple[int, ...]:
        return (len(self.constants), *super()._shape)

    def _labels(self) -> dict[str, Any]:
        rows = [name for name in self.constants for _ in range(self._problem.outputs.size)]
        entries = {name: each * len(self.constants) for name, each in super()._labels().items()}
        return {"constant": rows, **entries}

    def _margins(self) -> Floats:
        return super()._margins() + (self.error is None) * self.increment_bias

    def _headings(self) -> tuple[str, Sequence[str]]:
        names = [derivative_name(o, c) for c in self.constants for o in self.observables]
        return counted(len(names), "derivative"), names

    def _summary(self) -> Summary:
        summary = super()._summary()
        varied = ", ".join(map(" ".join, zip(self.constants, self.increments, strict=False)))
        bias = f"{varied}, which leave a bias of up to {self.increment_bias.max():.1e}"
        return replace(summary, facts={**summary.facts, "increments": bias})


def derivative_name(observable: str, constant: str) -> str:
    return f"∂({observable})/∂{constant}"


def differences_of(stencils: Sequence[Stencil]) -> tuple[Difference, ...]:
    """Each stencil's estimate, and then the two checks of each wide one."""
    checks = [
        stencil.difference(factors)
        for stencil in stencils
        if stencil.is_wide
        for factors in (stencil.third, _FOURTH_SHARE * stencil.fourth)
    ]
    return (*(stencil.difference(stencil.estimate) for stencil in stencils), *checks)


def checks_in(stencils: Sequence[Stencil], run: ObserveResult) -> dict[int, tuple[Floats, Floats]]:
    """The samples of the third and the fourth check, by the number of each wide stencil."""
    wide = [number for number, stencil in enumerate(stencils) if stencil.is_wide]
    checks = run.samples[:, len(stencils) :]
    return {n: (checks[:, 2 * k], checks[:, 2 * k + 1] / _FOURTH_SHARE) for k, n in enumerate(wide)}
