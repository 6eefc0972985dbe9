"""Imports point up the list of layers, and the classical layers are free of PennyLane."""

import ast
from pathlib import Path

import pytest

import pl_mqet

LAYERS = [
    "support",
    "approximation",
    "phases",
    "gates",
    "encodings",
    "circuits",
    "templates",
    "tools",
]
CLASSICAL = LAYERS[:3]
PACKAGE = Path(pl_mqet.__file__).parent


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_every_package_is_a_layer():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports(layer):
    for path in (PACKAGE / layer).rglob("*.py"):
        for module in imported_modules(path):
            root, *rest = module.split(".")
            assert root not in ("jax", "torch", "qiskit"), f"{path} needs the optional {root}"
            assert root != "pennylane" or layer not in CLASSICAL, f"{path} imports PennyLane"
            if root == "pl_mqet":
                assert rest[0] in LAYERS[: LAYERS.index(layer) + 1], f"{path} imports {module}"
