"""The table of claims, as far as it has been measured."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from ..models.model import Model
from ..rates.fit import Curve
from ..support.display import Summary
from .catalogue import SETUPS, Claim
from .verdicts import Finding, Verdict

if TYPE_CHECKING:
    import pandas as pd

HEADER = ("Claim", "In the paper", "i.i.d. points", "Paper's recipe", "Default")
MARKS = {"holds": "✓", "does not hold": "✗", "undecided": "?"}


class Example(NamedTuple):
    """A model on which claims are measured: in words, with all its constants, and in Python."""

    title: str
    lines: tuple[str, ...]
    python: str

    @classmethod
    def of(cls, model: Model) -> "Example":
        lines = model.formulas().plain_lines(model.constants, model.horizon)
        return cls(model.title, tuple(lines), model.to_python())


@dataclass(frozen=True)
class Row:
    """A claim and, once it has been measured, a finding for each of its set-ups."""

    claim: Claim
    sizes: str
    findings: Mapping[str, Finding] = field(default_factory=dict)
    examples: tuple[Example, ...] = ()

    @property
    def conditions(self) -> str:
        """The models and the sizes, in a sentence."""
        models = " and ".join(example.python.removeprefix("mv.") for example in self.examples)
        return f"Measured on {models}, with {self.sizes}."

    @property
    def verdict(self) -> Verdict | None:
        """The verdict for the set-up that the paper means."""
        return self.findings[self.claim.about].verdict if self.findings else None

    def curves(self) -> Iterator[tuple[str, str, Curve]]:
        """Each curve of the plot, after its set-up and its name within the row."""
        for setup, finding in self.findings.items():
            for name, curve in zip(self.claim.names, (finding.curve, finding.rival), strict=True):
                if curve is not None:
                    yield setup, name, curve

    def cell(self, setup: str) -> str:
        finding = self.findings.get(setup)
        if finding is None:
            return ""
        verdict = f": {MARKS[finding.verdict]} {finding.verdict}" if finding.verdict else ""
        return finding.measured + f" ({finding.standard})" * bool(finding.against) + verdict


@dataclass(frozen=True, repr=False)
class Claims:
    """The paper's claims with what was measured. It prints as a Markdown table.

    `table()` has the slopes, intervals and verdicts, and `measurements()` the points behind them.
    """

    rows: tuple[Row, ...]
    # Whose generating vector the paper's recipe used.
    vector: str
    quick: bool
    seed: int
    cautions: tuple[str, ...] = ()
    progress: float = 1e-6
    running: str = ""
    # If the vector is too short for some row, the length that serves them all.
    needed: int = 0

    def table(self) -> "pd.DataFrame":
        """A row for each claim and set-up. `low` and `high` bound the slope's 95 % interval."""
        import pandas as pd

        records = [
            (
                *(row.claim.key, row.claim.statement, row.claim.where, SETUPS[setup]),
                finding.measured,
                *((finding.rate.slope, *finding.rate.interval) if finding.rate else [None] * 3),
                *(finding.verdict or "", finding.reason, finding.against),
            )
            for row in self.rows
            for setup, finding in row.findings.items()
        ]
        names = "key claim where setup measured slope low high verdict reason against"
        return pd.DataFrame(records, columns=names.split())

    def measurements(self) -> "pd.DataFrame":
        """Every plotted point. `size` is P, N, 2^ℓ or the tolerance, as `varied` says."""
        import pandas as pd

        return pd.DataFrame(
            {
                "key": row.claim.key,
                "setup": SETUPS[setup],
                "quantity": ", ".join(filter(None, (row.claim.quantity, name))),
                "varied": row.claim.varied,
            }
            | point
            for row in self.rows
            for setup, name, curve in row.curves()
            for point in curve.rows()
        )

    @property
    def headline(self) -> str:
        counts: Counter[str | None] = Counter(row.verdict for row in self.rows)
        phrases = [
            f"{counts[verdict]} {one if counts[verdict] == 1 else many}"
            for verdict, one, many in (
                ("holds", "holds", "hold"),
                ("does not hold", "does not hold", "do not hold"),
                ("undecided", "is undecided", "are undecided"),
                (None, "is still to be measured", "are still to be measured"),
            )
            if counts[verdict]
        ]
        claims = f"{len(self.rows)} claim" + "s" * (len(self.rows) > 1)
        return f"Of {claims}, in the set-up that the paper means: {', '.join(phrases)}."

    @property
    def advice(self) -> str:
        """What to do about rows that were measured, but too roughly to be decided."""
        findings = [row.findings[row.claim.about] for row in self.rows if row.findings]
        is_open = any(each.verdict == "undecided" and each.curve for each in findings)
        return "Full effort narrows the intervals." * (
            is_open and self.quick and self.progress == 1
        )

    @property
    def legend(self) -> str:
        """How to read the table."""
        return (
            "Figures are slopes on log axes, with their 95% intervals. Each is judged against what "
            "the paper claims for its own points, and those without a verdict are for comparison. "
            "The paper's recipe is a shifted lattice with the Brownian bridge and "
            f"no tent map, here with {self.vector}. The default is the built-in vector with the "
            f"tent map. Seed {self.seed}, {'quick' if self.quick else 'full'} effort."
        )

    def cells(self) -> list[tuple[str, ...]]:
        return [(row.claim.statement, row.claim.where, *map(row.cell, SETUPS)) for row in self.rows]

    def _warnings(self) -> list[Warning]:
        return [UserWarning(caution) for caution in self.cautions]

    def __repr__(self) -> str:
        """A Markdown table, to be pasted into a report."""
        # A bare star would start an emphasis.
        cells = [[cell.replace("*", "∗") for cell in row] for row in (HEADER, *self.cells())]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        cells.insert(1, ["-" * width for width in widths])
        lines = ["| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in cells]
        return "\n".join([*lines, "", self.headline, self.legend, *self.cautions])

    def _repr_html_(self) -> str:
        notes = (self.legend, *self.cautions)
        return Summary(self.headline, table=[HEADER, *self.cells()], notes=notes).html()
