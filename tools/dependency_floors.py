"""Print each dependency of the package and of its users' extras, pinned to its floor."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in (*project["dependencies"], *extras["dask"], *extras["notebooks"]):
    print(requirement.partition(",")[0].replace(">=", "=="))
