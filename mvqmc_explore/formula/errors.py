"""A mistake in a formula, shown at its place."""

_CONTEXT = 30


class FormulaError(ValueError):
    """`problem` was found at index `position` of `text`, which is the model's `field`."""

    def __init__(self, problem: str, text: str = "", position: int = 0, field: str = "") -> None:
        super().__init__(problem, text, position, field)
        self.problem, self.text, self.position, self.field = problem, text, position, field

    def __str__(self) -> str:
        heading = f"In {self.field}: {self.problem}" if self.field else self.problem
        return f"{heading}\n{self.pointer()}" if self.text.strip() else heading

    def pointer(self, context: int = _CONTEXT) -> str:
        """Two lines: the text around the mistake, and a caret under it."""
        start = max(0, self.position - context)
        stop = start + 2 * context
        before = "…" * (start > 0) + self.text[start : self.position]
        after = self.text[self.position : stop] + "…" * (stop < len(self.text))
        line = "".join(char if char.isprintable() else " " for char in before + after)
        return f"  {line}\n  {' ' * len(before)}^"
