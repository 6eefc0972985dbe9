"""Only the package ``polynomials`` knows how a ``Polynomial`` is held."""

import ast
from pathlib import Path

import pl_mqet as mq

PACKAGE = Path(mq.__file__).parent
PRIVATE = {
    name for name in dir(mq.Polynomial([1])) if name.startswith("_") and not name.startswith("__")
}


def private_uses(source):
    """The private names of Polynomial that are reached on anything but ``self``."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute) and node.attr in PRIVATE:
            if ast.unparse(node.value) != "self":
                yield ast.unparse(node)
        elif isinstance(node, ast.Constant) and node.value in PRIVATE:
            yield node.value
        elif isinstance(node, ast.ClassDef) and "Polynomial" in map(ast.unparse, node.bases):
            yield node.name


def test_the_search_finds_each_spelling():
    source = "fit._series\ngetattr(fit, '_axes')\nclass Sub(Polynomial): pass\nself._series"
    assert sorted(private_uses(source)) == ["Sub", "_axes", "fit._series"]


def test_no_other_package_touches_a_private_member():
    found = [
        f"{path.relative_to(PACKAGE)}: {use}"
        for path in PACKAGE.rglob("*.py")
        if path.parent.name != "polynomials"
        for use in private_uses(path.read_text(encoding="utf-8"))
    ]
    assert found == []
