"""Imports point up the list of layers, with no circle; classical layers are free of PennyLane."""

import ast
import graphlib
from pathlib import Path

import pytest

import pl_mqet

LAYERS = [
    "support",
    "polynomials",
    "actions",
    "domains",
    "fitting",
    "factoring",
    "phases",
    "gates",
    "encodings",
    "circuits",
    "pipeline",
    "templates",
    "tools",
]
CLASSICAL = LAYERS[: LAYERS.index("gates")]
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


def test_imports_make_no_circle():
    paths = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
        for path in PACKAGE.rglob("[!_]*.py")
    }
    graph = {
        module: {
            name if name in paths else name.rpartition(".")[0] for name in imported_modules(path)
        }
        for module, path in paths.items()
    }
    assert "pl_mqet.encodings.encoded" in graph["pl_mqet.encodings.operand"]
    graphlib.TopologicalSorter(graph).prepare()


def test_the_folders_of_tests_mirror_the_package():
    tests = Path(__file__).parent
    folders = {path.parent.relative_to(tests) for path in tests.rglob("test_*.py")}
    assert [folder for folder in folders if not (PACKAGE / folder).is_dir()] == []
    assert set(LAYERS) <= {folder.parts[0] for folder in folders if folder.parts}
