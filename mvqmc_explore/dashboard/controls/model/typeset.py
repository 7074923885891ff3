"""The page's equation: low enough to leave room for plots, and in sight of the editor."""

from collections.abc import Sequence

from ....models.model import Model

# A system's laws stand beside it if they fit, and a tall one shrinks.
FLOW_CSS = """
:host > div { display: flex; flex-wrap: wrap; align-items: center; justify-content: center;
              gap: 2px 2.5em; }
:host > div > mjx-container { max-width: 100%; margin: 0 !important; }
svg { max-height: 9.5em; width: auto; }
"""
# In characters of LaTeX.
_SHORT_LINE = 66
_BETWEEN = r",\quad "
# While the editor is open, the equation stays at the top of the window.
PINNED_CSS = """
:host(.pinned) { position: sticky; top: 0; z-index: 200; max-height: 36dvh; overflow-y: auto;
                 background: var(--mui-palette-background-default); --mvqmc-in-lesson: 0; }
"""


def typeset_source(model: Model) -> str:
    if len(model.components) == 1:
        return f"$${model.latex()}$$"
    lines, count = model.formulas().latex_lines(model.horizon), len(model.components)
    facts = _BETWEEN.join(lines[count:]).split(_BETWEEN)
    system = _stacked(lines[:count], _SHORT_LINE if count > 2 else 0)
    return rf"$$\left\{{{system}\right.$$ $${_stacked(facts, 1.5 * _SHORT_LINE)}$$"


def _stacked(parts: Sequence[str], width: float) -> str:
    """One part under the other, except that short neighbours share a line."""
    lines = [parts[0]]
    for part in parts[1:]:
        if len(lines[-1]) + len(part) <= width:
            lines[-1] += _BETWEEN + part
        else:
            lines.append(part)
    return r"\begin{aligned} & " + r" \\ & ".join(lines) + r" \end{aligned}"
