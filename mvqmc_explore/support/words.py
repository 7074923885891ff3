"""Numbers in sentences."""


def counted(number: int, noun: str) -> str:
    """The number with its noun, in the singular or the plural.

    >>> counted(1, "step"), counted(1024, "step")
    ('1 step', '1,024 steps')
    """
    return f"{number:,} {noun}" + ("" if number == 1 else "s")
