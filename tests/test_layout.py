"""Imports run down the layers of docs/architecture.md, with no circles."""

import ast
import collections
import graphlib
from pathlib import Path

import mvqmc_explore

PACKAGE = Path(mvqmc_explore.__file__).parent
LAYERS = (
    "cli", "dashboard", "plots", "claims", "sweeps comparisons", "rates", "estimators", "truth",
    "solver", "models points", "formula", "support", "version",
)  # fmt: skip
DEPTH = {folder: depth for depth, layer in enumerate(LAYERS) for folder in layer.split()}
TREES = {
    path.relative_to(PACKAGE).with_suffix("").parts: ast.parse(path.read_text(encoding="utf-8"))
    for path in PACKAGE.rglob("*.py")
    if path.parent != PACKAGE or path.stem == "version"
}


def imported_by(module):
    """The package's modules that this one imports, also inside functions and for annotations."""
    found = set()
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = (*module[: -node.level], *filter(None, (node.module or "").split(".")))
            found |= {base, *((*base, alias.name) for alias in node.names)}
    return found & set(TREES)


def test_imports_run_down_the_layers():
    upward = [
        (module, other)
        for module in TREES
        for other in imported_by(module)
        if module[0] != other[0] and DEPTH[other[0]] <= DEPTH[module[0]]
    ]
    assert not upward


def test_no_imports_run_in_a_circle():
    order = graphlib.TopologicalSorter({module: imported_by(module) for module in TREES})
    assert len(list(order.static_order())) == len(TREES)


def test_no_two_classes_share_a_name():
    classes = (
        node for tree in TREES.values() for node in tree.body if isinstance(node, ast.ClassDef)
    )
    counts = collections.Counter(node.name for node in classes if not node.name.startswith("_"))
    assert [name for name, count in counts.items() if count > 1] == []


def test_no_folder_shares_a_name_with_a_public_function():
    assert not set(DEPTH) & set(mvqmc_explore.__all__)


def test_only_the_one_step_asks_a_scheme_for_its_stages():
    askers = {
        module
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and ast.unparse(node.func).endswith("scheme.stages")
    }
    assert askers == {("solver", "step")}
