"""The table of claims and all its plots, as one HTML file with no script and no outside link."""

import base64
import os
from html import escape

from ..claims.catalogue import SETUPS
from ..claims.result import HEADER, MARKS, Claims, Example, Row
from ..claims.verdicts import RULES, Finding, unbroken
from ..support.spreadsheet import to_csv
from ..support.textfile import replace_file
from ..version import __version__
from .claims import claim_plot
from .export import to_svg

PAPER = (
    "N. Ben Rached, A.-L. Haji-Ali, R. Tempone and L. Wilkosz, Forward Propagation of Low "
    "Discrepancy Through McKean–Vlasov Dynamics: From QMC to MLQMC, arXiv:2409.09821"
)
_STYLE = """
:root { color-scheme: light dark; }
body { font: 16px/1.5 system-ui, sans-serif; max-width: 1080px; margin: 2em auto; padding: 0 1em; }
h1 { line-height: 1.2; margin-bottom: 0.3em; }
h2 { font-size: 1.15em; margin: 0; }
a { color: inherit; text-decoration-color: #85858580; }
.lead { font-size: 1.15em; font-weight: 600; }
.note { opacity: 0.75; font-size: 0.9em; }
.caution { border-left: 4px solid #E69F00; background: #E69F001F; padding: 6px 12px; }
.wide { overflow-x: auto; }
table { border-collapse: collapse; width: 100%; font-size: 0.9em; }
th, td { text-align: left; vertical-align: top; padding: 5px 10px; }
tr { border-bottom: 1px solid #85858540; font-variant-numeric: tabular-nums; }
.verdict { font-weight: 600; white-space: nowrap; padding: 0 6px; border-radius: 4px; }
td .verdict { display: table; }
.holds { background: #009E7333; }
.does-not-hold { background: #D32F2F33; }
.undecided { background: #E69F0033; }
section { display: flex; flex-wrap: wrap; gap: 0 2em; align-items: flex-start; break-inside: avoid;
          border-top: 1px solid #85858540; margin-top: 1.5em; padding-top: 1.5em; }
section > * { flex: 1 1 380px; min-width: 0; }
img { max-width: min(100%, 560px); background: white; border-radius: 6px; padding: 8px;
      box-sizing: border-box; }
dt { font-weight: 600; margin-top: 0.6em; }
dd { margin: 0; }
pre { margin: 0.2em 0; white-space: pre-wrap; }
main > h2 { margin-top: 1.5em; }
"""


def write_report(path: str | os.PathLike[str], claims: Claims) -> None:
    """Write the result of `check_claims` as one self-contained HTML file.

    Parameters
    ----------
    path
        The file to write or replace.
    claims
        What `check_claims` returned.

    Examples
    --------
    >>> import mvqmc_explore as mv
    >>> mv.write_report("claims.html", mv.check_claims(only=["euler"], quick=True))
    """
    if not isinstance(claims, Claims):
        raise ValueError(f"claims must be the result of check_claims(), not {claims!r:.60}.")
    replace_file(path, report_html(claims).encode())


def report_html(claims: Claims) -> str:
    head = "".join(f'<th scope="col">{escape(name)}</th>' for name in HEADER)
    cautions = "".join(f'<p class="caution">{escape(text)}</p>' for text in claims.cautions)
    examples = dict.fromkeys(example for row in claims.rows for example in row.examples)
    verdicts = _download("claims.csv", to_csv(claims.table()))
    points = _download("measurements.csv", to_csv(claims.measurements()))
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>The paper's claims, measured</title>
<link rel="icon" href="data:,">
<style>{_STYLE}</style>
</head>
<body><main>
<h1>The paper's claims, measured</h1>
<p class="note">{escape(PAPER)}. Measured with mvqmc-explore {__version__}. The paper leaves most
of its models' constants open, so these are the package's presets, <a href="#models">as
stated below</a>.</p>
<p class="lead">{escape(claims.headline)}</p>
<p>{escape(claims.legend)}</p>
<p>{escape(RULES)}</p>
{cautions}
<div class="wide"><table>
<tr>{head}</tr>
{"".join(map(_table_row, claims.rows))}
</table></div>
<p>The data: {verdicts} has the slopes and verdicts, and {points} every plotted point.</p>
<h2 id="models">The models</h2>
<dl>{"".join(map(_example, examples))}</dl>
{"".join(_section(row) for row in claims.rows if row.findings)}
</main></body>
</html>
"""


def _embedded(kind: str, text: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(text.encode()).decode()}"


def _download(name: str, csv: str) -> str:
    return f'<a download="{name}" href="{_embedded("text/csv", csv)}">{name}</a>'


def _example(example: Example) -> str:
    lines = "\n".join((*example.lines, f"in Python: {example.python}"))
    return f"<dt>{escape(example.title)}</dt><dd><pre>{escape(lines)}</pre></dd>"


def _verdict(finding: Finding) -> str:
    if finding.verdict is None:
        return ""
    kind = finding.verdict.replace(" ", "-")
    return f' <span class="verdict {kind}">{MARKS[finding.verdict]} {finding.verdict}</span>'


def _table_row(row: Row) -> str:
    findings = (row.findings.get(setup, Finding("")) for setup in SETUPS)
    cells = "".join(
        f'<td>{escape(unbroken(found.measured))}<div class="note">'
        f"{escape(found.standard if found.measured else '')}</div>{_verdict(found)}</td>"
        for found in findings
    )
    link = f'<a href="#{row.claim.key}">{escape(row.claim.statement)}</a>'
    return f"<tr><td>{link}</td><td>{escape(row.claim.where)}</td>{cells}</tr>\n"


def _section(row: Row) -> str:
    claim = row.claim
    findings = "".join(
        f"<dt>{escape(SETUPS[setup])}: {escape(finding.measured)}{_verdict(finding)}</dt>"
        f"<dd>{escape(finding.reason or 'For comparison.')}</dd>"
        for setup, finding in row.findings.items()
    )
    picture = ""
    if any(row.curves()):
        # As an image, each drawing keeps its own ids and styles.
        source = _embedded("image/svg+xml", to_svg(claim_plot(row)))
        description = escape(f"Plot of the {claim.quantity} against {claim.varied}")
        picture = f'<img alt="{description}" src="{source}">'
    return (
        f'<section id="{claim.key}"><div><h2>{escape(claim.statement)}</h2>'
        f'<p class="note">{escape(claim.where)}. {escape(row.conditions)}</p>'
        f"<p>{escape(claim.method)}</p><dl>{findings}</dl></div><div>{picture}</div></section>\n"
    )
