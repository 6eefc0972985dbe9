"""Install the package into a clean environment outside the checkout, and run the README's example.

Usage: python tests/install_check.py wheel|git|oldest
"""

import re
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SOURCES = ["setup.py", "setup.cfg", "pyproject.toml", "README.md"]
INSPECTION = """
import importlib.util, pathlib, sys, pennylane, pl_mqet
package = pathlib.Path(pl_mqet.__file__).parent
assert package.is_relative_to(sys.prefix), package
assert (package / "py.typed").exists()
assert isinstance(pennylane.device("mqet.emulator"), pl_mqet.Emulator)
assert not any(importlib.util.find_spec(name) for name in ("jax", "torch", "qiskit"))
"""


def build_wheel(scratch):
    """Build from a copy, so that no stale file of an earlier build gets in."""
    source = scratch / "source"
    shutil.copytree(
        ROOT / "pl_mqet", source / "pl_mqet", ignore=shutil.ignore_patterns("__pycache__")
    )
    for name in SOURCES:
        shutil.copy(ROOT / name, source)
    command = [sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", scratch, source]
    subprocess.run(command, check=True)
    (wheel,) = scratch.glob("*.whl")
    return wheel


def oldest_versions():
    """The lower bounds of ``setup.cfg``, as pins."""
    bounds = re.findall(
        r"(pennylane|pennylane-lightning|numpy|scipy|matplotlib|cachetools)>=([\d.]+)",
        (ROOT / "setup.cfg").read_text(),
    )
    return [f"{name}=={version}" for name, version in bounds]


def main(route):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    example = "".join(re.findall(r"^```python\n(.*?)^```", readme, re.MULTILINE | re.DOTALL))
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder).resolve()
        target = f"git+{ROOT.as_uri()}" if route == "git" else build_wheel(scratch)
        venv.create(scratch / "env", with_pip=True)
        python = scratch / "env" / "bin" / "python"
        pins = oldest_versions() if route == "oldest" else []
        subprocess.run(
            [python, "-m", "pip", "install", "-q", "--no-compile", target, *pins], check=True
        )
        subprocess.run([python, "-I", "-c", example + INSPECTION], check=True, cwd=scratch)
    print(f"The {route} install runs the README's example on Python {sys.version.split()[0]}.")


if __name__ == "__main__":
    if sys.argv[1:] not in (["wheel"], ["git"], ["oldest"]):
        sys.exit(__doc__)
    main(sys.argv[1])
