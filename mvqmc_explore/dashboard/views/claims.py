"""The Claims view: every rate that the paper states, measured and judged."""

from functools import partial
from typing import TYPE_CHECKING

import panel as pn
import panel_material_ui as pmui
import param

from ...claims.catalogue import CLAIMS, SETUPS
from ...claims.check import claims_seconds, paper_recipe, stream_claims
from ...claims.result import HEADER, Claims, Row
from ...claims.verdicts import RULES
from ...plots.claims import claim_plot
from ...points.lattice import Lattice
from ..widgets import Table, Text, column, row
from .base import Request, View
from .claims_table import ClaimsTable

if TYPE_CHECKING:
    import pandas as pd


class ClaimsView(View):
    """The table of claims, which fills in row by row, and the plot of the chosen row."""

    slug, title = "claims", "Claims"
    hint = (
        "Each row measures one claim of the paper, on the paper's own examples: "
        "✓ holds, ✗ does not hold, ? undecided. Choose a row to see the evidence."
    )
    uses = ("sampler", "seed")

    claim = param.Selector(
        default="bridge", objects=[claim.key for claim in CLAIMS], doc="The row that is plotted."
    )
    effort = param.Selector(
        objects=["quick", "full"], doc="Full effort has larger systems and more replicates."
    )

    def layout(self) -> pn.Column:
        effort = pmui.Select.from_param(
            self.param.effort,
            options={"quick (seconds)": "quick", "full (a minute)": "full"},
            label="Effort",
            width=180,
            margin=(8, 10, 4, 10),
            size="small",
            description="",
        )
        self._table = ClaimsTable(
            chosen=self.claim,
            sizing_mode="stretch_width",
            margin=(4, 10),
            styles={"flex": "4 1 480px", "min-width": "0"},
        )
        self._table.show(Row(claim, "") for claim in CLAIMS)
        self._table.param.watch(self._on_choice, "chosen")
        # The HTML export takes plain tables only, so one is kept out of sight for it.
        self._exported = Table(styles={"display": "none"})
        self._plot = self.add_plot("claim", weight=3, min_width=340)
        self._headline = Text(align="center", min_width=240)
        self._details, self._key = Text(), Text(kind="note")
        self._cautions = Text(kind="caution")
        self._listed: tuple[Row, ...] = ()
        self._plotted: Row | None = None
        return column(
            row(effort, self._headline, align="center"),
            row(self._table, self._plot),
            self._details,
            self._cautions,
            self._key,
            self._exported,
        )

    def request(self) -> Request:
        recipe, quick, seed = self._recipe(), self.effort == "quick", self.state.seed
        return Request(
            key=(recipe.key(), quick, seed),
            seconds=claims_seconds(quick),
            start=partial(stream_claims, recipe, quick=quick, seed=seed),
        )

    def draw(self, result: Claims) -> None:
        # Most results only move the progress bar.
        if result.rows is not self._listed:
            self._listed = result.rows
            self._table.show(result.rows)
            self._exported.show(HEADER, result.cells())
        self._table.chosen = self.claim
        advice = " Full effort decides more." if result.quick and result.progress == 1 else ""
        self._headline.show(result.headline + advice)
        self._key.show(f"{result.legend} Choose another vector in the sidebar to try it.\n{RULES}")
        self._cautions.show("\n".join(result.cautions))

        chosen = next(row for row in result.rows if row.claim.key == self.claim)
        if chosen is not self._plotted:
            self._plotted = chosen
            title = (
                chosen.claim.statement if chosen.findings else "This row is still to be measured"
            )
            self._plot.show(claim_plot(chosen, title=title))
            self._details.show(_details(chosen))

    def tables(self, result: Claims) -> "dict[str, pd.DataFrame]":
        return {"claims": result.table(), "measurements": result.measurements()}

    def script(self) -> str:
        recipe = self._recipe()
        return (
            f"import mvqmc_explore as mv\n\nlattice = {recipe.to_python()}\n"
            f"claims = mv.check_claims(lattice, quick={self.effort == 'quick'}, "
            f"seed={self.state.seed})\n"
            "print(claims)  # Only the row on the work of a level, which is timed, will differ.\n"
        )

    def _recipe(self) -> Lattice:
        sampler = self.state.sampler
        return paper_recipe(sampler if isinstance(sampler, Lattice) else None)

    def _on_choice(self, event: param.parameterized.Event) -> None:
        if event.new in self.param.claim.objects:
            self.claim = event.new


def _details(chosen: Row) -> str:
    claim = chosen.claim
    lines = [f"{claim.statement} ({claim.where}). {claim.method} Measured with {chosen.sizes}."]
    lines += [
        f"• {SETUPS[setup]}: {finding.verdict or finding.measured}. {finding.reason}"
        for setup, finding in chosen.findings.items()
        if finding.reason
    ]
    return "\n".join(lines)
