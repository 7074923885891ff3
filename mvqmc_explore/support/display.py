"""Results that say where they came from, in a terminal and in Jupyter."""

import html


class Described:
    """A result with a headline and a few labelled facts."""

    def _headline(self) -> str:
        raise NotImplementedError

    def _facts(self) -> dict[str, str]:
        raise NotImplementedError

    def __repr__(self) -> str:
        facts = self._facts()
        width = max(map(len, facts))
        lines = (f"  {name:<{width}}  {text}" for name, text in facts.items())
        return "\n".join([self._headline(), *lines])

    def _repr_html_(self) -> str:
        left = 'style="text-align: left"'
        rows = "".join(
            f"<tr><th {left}>{html.escape(name)}</th><td {left}>{html.escape(text)}</td></tr>"
            for name, text in self._facts().items()
        )
        return f"<p><strong>{html.escape(self._headline())}</strong></p><table>{rows}</table>"
