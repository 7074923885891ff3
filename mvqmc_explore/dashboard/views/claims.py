"""The Claims view: every rate that the paper states, measured and judged."""

from functools import partial
from typing import TYPE_CHECKING

import panel as pn
import panel_material_ui as pmui
import param

from ...claims.catalogue import CLAIMS, SETUPS
from ...claims.check import check_claims, claims_seconds, paper_recipe
from ...claims.result import Claims, Row
from ...claims.verdicts import RULES
from ...plots.claims import claim_plot
from ...points.lattice import Lattice
from ...support.work import in_slices
from ..sharing.browser import Browser
from ..sharing.exports import report_files
from ..sharing.share import Downloads
from ..widgets import Text, column, row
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
        self._report_button = pmui.Button(
            label="Download the whole report",
            icon="download",
            variant="outlined",
            size="small",
            margin=(8, 10, 4, 10),
            disabled=True,
            on_click=lambda _event: self._offer_report(),
        )
        browser = Browser(width=0, height=0, margin=0)
        self._downloads = Downloads(browser, self._report_button, self.state.report)
        self._plot = self.add_plot("claim", weight=3, min_width=340)
        self._headline = Text(align="center", min_width=240)
        self._details, self._key = Text(), Text(kind="note")
        self._cautions = Text(kind="caution")
        self._listed: tuple[Row, ...] = ()
        self._plotted: Row | None = None
        return column(
            row(effort, self._headline, self._report_button, align="center"),
            row(self._table, self._plot),
            self._details,
            self._cautions,
            self._key,
            browser,
        )

    def request(self) -> Request:
        recipe, quick, seed = self._recipe(), self.effort == "quick", self.state.seed
        return Request(
            key=self._key_of_work(),
            seconds=claims_seconds(quick),
            start=partial(in_slices(check_claims), recipe, quick=quick, seed=seed),
        )

    def draw(self, result: Claims) -> None:
        # Most results only move the progress bar.
        if result.rows is not self._listed:
            self._listed = result.rows
            self._table.show(result.rows)
        self._table.chosen = self.claim
        self._report_button.disabled = result.progress < 1
        self._headline.show(f"{result.headline} {result.advice}".rstrip())
        self.offer_extension(result.needed)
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

    def _key_of_work(self) -> tuple:
        recipe = self._recipe()
        return recipe.key(), recipe.title, self.effort, self.state.seed

    def _offer_report(self) -> None:
        if self.up_to_date and self.result.progress == 1:
            write = partial(report_files, self.result)
            self._downloads.offer("The whole report", write, (self.slug, self._key_of_work()))

    def _recipe(self) -> Lattice:
        sampler = self.state.sampler
        return paper_recipe(sampler if isinstance(sampler, Lattice) else None)

    def _on_choice(self, event: param.parameterized.Event) -> None:
        if event.new in self.param.claim.objects:
            self.claim = event.new


def _details(chosen: Row) -> str:
    claim = chosen.claim
    lines = [f"{claim.statement} ({claim.where}). {claim.method} {chosen.conditions}"]
    lines += [
        f"• {SETUPS[setup]}: {finding.verdict or finding.measured}. {finding.reason}"
        for setup, finding in chosen.findings.items()
        if finding.reason
    ]
    return "\n".join(lines)
