"""Redraw the pictures of tutorials.md, by running the tutorials and that page's own example.

Give the names of tutorials, such as ``lih_filter``, to redraw only theirs.
"""

import io
import re
import runpy
import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image

DOCS = Path(__file__).resolve().parent
DPI = 90


def save_figures(name: str) -> None:
    """Save and close the open figures, numbering them if there are several."""
    numbers = plt.get_fignums()
    for number in numbers:
        drawn = io.BytesIO()
        plt.figure(number).savefig(drawn, dpi=DPI, bbox_inches="tight")
        # A palette keeps the files small.
        image = Image.open(drawn).convert("RGB").quantize(256, kmeans=1)
        suffix = f"_{number}" if len(numbers) > 1 else ""
        image.save(DOCS / "images" / f"{name}{suffix}.png", optimize=True)
    plt.close("all")


def main() -> None:
    """Write the pictures into docs/images."""
    plt.switch_backend("Agg")
    warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
    (DOCS / "images").mkdir(exist_ok=True)
    names = sys.argv[1:]
    for script in sorted((DOCS.parent / "tutorials").glob("*.py")):
        if script.stem in names or not names:
            runpy.run_path(str(script))
            save_figures(script.stem)
    if names:
        return
    page = (DOCS / "tutorials.md").read_text(encoding="utf-8")
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    save_figures("plot")


if __name__ == "__main__":
    main()
