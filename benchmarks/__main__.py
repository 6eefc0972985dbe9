"""``python -m benchmarks [NAME ...]`` prints Markdown tables, for all parts or those named.

Times are CPU seconds on one thread. Errors are against NumPy, on a random unit state unless a
table says otherwise.
"""

import argparse
import importlib
import importlib.metadata
import os
import platform
import time
from pathlib import Path

PARTS = (
    "phases",
    "composition",
    "default",
    "overhead",
    "rebuilding",
    "growth",
    "limits",
    "gates",
    "states",
    "methods",
    "variables",
    "solvers",
    "solutions",
    "sweep",
    "paper",
    "exponential",
    "matrix_exponential",
    "estimates",
    "moments",
    "energies",
    "gradients",
    "emulator",
)
PACKAGES = (
    "pennylane",
    "pennylane-lightning",
    "numpy",
    "scipy",
    "nlft-qsp",
    "qsppack",
    "pyqsp",
    "qrisp",
    "qualtran",
    "jax",
)


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(models, platform.processor() or platform.machine())


def version(package: str) -> str:
    try:
        return f"{package} {importlib.metadata.version(package)}"
    except importlib.metadata.PackageNotFoundError:
        return f"no {package}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(PARTS))
    names = parser.parse_args().names or PARTS
    if unknown := [name for name in names if name not in PARTS]:
        parser.error(f"no part is named {unknown[0]!r}; choose from {', '.join(PARTS)}")
    # NumPy and lightning read these when they load, which is why the parts are imported late.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    print(f"{processor()}, one thread of {os.cpu_count()}, {memory:.0f} GiB, {platform.system()}.")
    print(f"Python {platform.python_version()}, {', '.join(map(version, PACKAGES))}.")
    for name in names:
        start = time.perf_counter()
        importlib.import_module(f"benchmarks.{name}").report()
        print(f"\n(`{name}` took {time.perf_counter() - start:.0f} s.)", flush=True)


if __name__ == "__main__":
    main()
