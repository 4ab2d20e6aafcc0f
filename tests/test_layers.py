"""Each layer imports only those above it, and other projects' insides stay in their places."""

import ast

import pytest

from .processes import ROOT

RANKS = {"_codegen": 1, "_kernels": 2, "_core": 3, "_adaptive": 4, "_equations": 5}
RANKS |= dict.fromkeys(["_numba", "_chebpy", "analysis"], 6)
HOMES = {
    "chebpy": ["_chebpy"],
    "llvmlite": ["_codegen", "_numba"],
    "numba.": ["_codegen", "_numba"],
}


@pytest.mark.parametrize("layer", RANKS)
def test_imports(layer):
    for path in (ROOT / "chebmap_plugin" / layer).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            if isinstance(node, ast.ImportFrom) and node.level == 2:
                if (path.name, node.module) == ("basis.py", "_equations.solver"):
                    continue  # the method `solver`, which imports when it is called
                assert RANKS[node.module.split(".")[0]] < RANKS[layer], path
            elif isinstance(node, ast.ImportFrom) and node.level == 0:
                names = [node.module]
            for prefix, homes in HOMES.items():
                assert layer in homes or not any(name.startswith(prefix) for name in names), path
