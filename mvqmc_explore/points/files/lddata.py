"""Write a generating vector in the LDData `lattice` format, which QMCPy and others read."""

from ...support.arrays import Integers

UNKNOWN_SIZES = "the sizes it was built for are unknown"


def format_lddata(vector: Integers, sizes: tuple[int, int] | None, note: str) -> str:
    """The file's text, for a vector meant for `sizes[0]` to `sizes[1]` points."""
    if sizes:
        modulus, served = sizes[1], f"built for sizes between {sizes[0]} and {sizes[1]}"
    else:  # the format needs a modulus
        modulus, served = max(2**20, 1 << int(vector.max()).bit_length()), UNKNOWN_SIZES
    # One line of printable ASCII, so that a name cannot add lines or upset another reader.
    note = "".join(letter if " " <= letter <= "~" else "?" for letter in note)
    header = [
        "# lattice",
        f"# {note}",
        f"# {served}",
        f"{vector.size} # dimensions",
        f"{modulus} # modulus",
        "# components, from j=1:",
    ]
    return "\n".join([*header, *map(str, vector.tolist()), ""])
