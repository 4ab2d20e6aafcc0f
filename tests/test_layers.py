"""Each layer imports only those under it, and other projects' insides stay in their places."""

import ast

import pytest

from .processes import ROOT

#: From the bottom up. Those on one line do not import each other.
LAYERS = """
    _codegen
    _kernels
    _core
    _operators _data
    _bordered
    _eigen
    _solvers
    basis
    _adaptive
    _panels
    _numba _chebpy analysis
    _evolution
    _released
    __init__
"""
RANKS = {name: rank for rank, line in enumerate(LAYERS.split("\n")) for name in line.split()}
HOMES = {
    "chebpy": ["_chebpy"],
    "llvmlite": ["_codegen", "_numba"],
    "numba.": ["_codegen", "_numba"],
}
PACKAGE = ROOT / "chebmap_plugin"


def imports(path):
    """Yield the full name of all that a module imports, in functions too."""
    folders = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = folders[: len(folders) + 1 - node.level] if node.level else ()
            for alias in node.names:
                name = [node.module] if node.module else [alias.name]
                yield ".".join([*base, *name])


@pytest.mark.parametrize(
    "top", sorted(PACKAGE.glob("*.py")) + sorted(PACKAGE.glob("*/__init__.py"))
)
def test_imports(top):
    layer, paths = top.stem, [top]
    if top.parent != PACKAGE:
        layer, paths = top.parent.name, top.parent.rglob("*.py")
    for path in paths:
        for name in imports(path):
            if name.startswith("chebmap_plugin.") and (other := name.split(".")[1]) != layer:
                assert RANKS[other] < RANKS[layer], (path, name)
            for prefix, homes in HOMES.items():
                assert layer in homes or not name.startswith(prefix), (path, name)
