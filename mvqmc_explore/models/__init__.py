"""What to solve."""

from . import presets  # noqa: F401  (Importing them lets `Model.from_dict` find them.)
