"""The table of claims, in which a row can be chosen by mouse or keyboard."""

from collections.abc import Iterable

import param
from panel.custom import JSComponent

from ...claims.catalogue import SETUPS
from ...claims.result import HEADER, MARKS, Row
from ...claims.verdicts import unbroken

# Every string reaches the page as textContent.
_SCRIPT = """
export function render({ model }) {
  const frame = document.createElement("div")
  frame.className = "frame"
  const table = frame.appendChild(document.createElement("table"))
  const head = table.createTHead().insertRow()
  for (const name of model.header) {
    const cell = head.appendChild(document.createElement("th"))
    Object.assign(cell, { textContent: name, scope: "col" })
  }
  const body = table.createTBody()

  // Rows are made once and then filled, so that focus and scrolling stay where they are.
  const fill = () => model.rows.forEach(({ key, claim, cells }, index) => {
    let row = body.rows[index]
    if (!row) {
      row = body.insertRow()
      row.insertCell().appendChild(document.createElement("button")).textContent = claim
      cells.forEach(() => row.insertCell())
      row.onclick = () => { model.chosen = key }
    }
    row.querySelector("button").setAttribute("aria-pressed", key === model.chosen)
    cells.forEach(([textContent, title, standard], column) => {
      const className = title.replaceAll(" ", "-")
      Object.assign(row.cells[column + 1], { textContent, title, className })
        .appendChild(document.createElement("small")).textContent = standard
    })
  })
  const reveal = () => {
    const row = body.querySelector("[aria-pressed=true]")?.closest("tr")
    const top = row?.offsetTop - frame.scrollTop
    if (top < head.offsetHeight || top + row?.offsetHeight > frame.clientHeight) {
      frame.scrollTop = row.offsetTop - frame.clientHeight / 2
    }
  }
  model.on("rows", fill)
  model.on("chosen", () => { fill(); reveal() })
  fill()
  new ResizeObserver(reveal).observe(table)
  return frame
}
"""
_STYLE = """
:host { font-size: calc(12.5px * var(--mvqmc-zoom, 1)); }
.frame { max-height: max(300px, 100vh - var(--mvqmc-chrome, 410px) + 70px); overflow: auto;
         border-bottom: 1px solid #85858540; }
table { border-collapse: collapse; width: 100%; table-layout: fixed;
        font-variant-numeric: tabular-nums; }
th, td { text-align: left; padding: 3px 6px; border-bottom: 1px solid #85858540; }
th { position: sticky; top: 0; background: var(--mui-palette-background-paper, Canvas); }
th:first-child { width: 37%; }
tbody tr { cursor: pointer; }
tbody tr:hover { background: #85858520; }
tr:has([aria-pressed=true]) td:first-child { box-shadow: inset 4px 0 #0072B2;
                                             background: #0072B226; }
button { font: inherit; color: inherit; text-align: left; background: none; border: 0;
         padding: 0 0 0 4px; cursor: pointer; }
small { display: block; font-size: 0.9em; opacity: 0.75; }
.holds { background: #009E732B; }
.does-not-hold { background: #D32F2F33; }
.undecided { background: #E69F002E; }
/* Where four columns do not fit, each claim stands above its three cells. */
:host { container-type: inline-size; }
@container (max-width: 460px) {
  tr { display: grid; grid-template-columns: repeat(3, minmax(0, 1fr)); }
  thead { position: sticky; top: 0; z-index: 1; }
  th:first-child { display: none; }
  td:first-child { grid-column: 1 / -1; border: 0; padding-top: 8px; font-weight: 700; }
}
"""


class ClaimsTable(JSComponent):
    """`chosen` is the key of the highlighted row."""

    header = param.List(default=[HEADER[0], *HEADER[2:]])
    rows = param.List(default=[])
    chosen = param.String()

    _esm = _SCRIPT
    _stylesheets = [_STYLE]  # noqa: RUF012  (Panel wants a list.)

    def show(self, rows: Iterable[Row]) -> None:
        self.rows = [
            {
                "key": row.claim.key,
                "claim": row.claim.statement,
                "cells": [_cell(row, setup) for setup in SETUPS],
            }
            for row in rows
        ]


def _cell(row: Row, setup: str) -> tuple[str, str, str]:
    """The measurement, the verdict, and what it is judged against."""
    finding = row.findings.get(setup)
    if finding is None:
        return "" if row.findings else "…", "", ""
    mark = f"{MARKS[finding.verdict]}\u00a0" if finding.verdict else ""
    return mark + unbroken(finding.measured), finding.verdict or "", finding.standard
