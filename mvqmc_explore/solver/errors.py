"""How a run can end without a result."""


class BlowUp(ValueError):
    """A particle's position, or the observable, is no longer a finite number."""
