"""How a run can end without a result."""


class BlowUp(ValueError):
    """A particle's position, or the observable, is no longer a finite number."""


class Undefined(BlowUp):
    """A term has no value, as sqrt(-1) or 0/0, though the particles have not exploded."""


class BeyondTable(Undefined):
    """A table is asked for a value beyond its ends."""
