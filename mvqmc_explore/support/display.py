"""How results show themselves, in a terminal and in Jupyter."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape


@dataclass(frozen=True)
class Summary:
    """A headline, then labelled `facts` or a `table` with its header row, then `notes`."""

    headline: str
    facts: Mapping[str, str] = field(default_factory=dict)
    table: Sequence[Sequence[str]] = ()
    notes: Sequence[str] = ()

    def text(self) -> str:
        width = max(map(len, self.facts), default=0)
        facts = [f"  {name:<{width}}  {text}" for name, text in self.facts.items()]
        widths = [max(map(len, column)) for column in zip(*self.table, strict=True)]
        table = ["  ".join(map(str.rjust, row, widths)).rstrip() for row in self.table]
        return "\n".join([self.headline, *facts, *table, *self.notes])

    def html(self) -> str:
        rows = [_cell("th", name) + _cell("td", text) for name, text in self.facts.items()]
        rows += [
            "".join(_cell("td" if number else "th", text) for text in row)
            for number, row in enumerate(self.table)
        ]
        table = "".join(f"<tr>{row}</tr>" for row in rows)
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        return f"<p><strong>{escape(self.headline)}</strong></p><table>{table}</table>{notes}"


class Described:
    """A result that displays as its summary."""

    def _summary(self) -> Summary:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()


def _cell(tag: str, text: str) -> str:
    # Jupyter aligns cells to the right, which suits numbers but not words.
    style = ' style="text-align: left"' * (tag == "th" or not text.lstrip("+−-≈ ")[:1].isdigit())
    return f"<{tag}{style}>{escape(text)}</{tag}>"
