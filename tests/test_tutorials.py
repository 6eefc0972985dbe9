"""Each tutorial asserts its own agreement with a classical answer, so running it tests it."""

import re
from pathlib import Path
from runpy import run_path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).resolve().parents[1]
TUTORIALS = sorted((ROOT / "tutorials").glob("*.py"))


@pytest.fixture
def shown_figures(monkeypatch):
    plt.switch_backend("Agg")
    plt.close("all")
    shown = []
    monkeypatch.setattr(plt, "show", lambda: shown.extend(map(plt.figure, plt.get_fignums())))
    yield shown
    plt.close("all")


@pytest.mark.parametrize("script", TUTORIALS, ids=lambda script: script.stem)
def test_tutorial_runs_and_has_its_pictures_in_the_docs(
    script, shown_figures, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    run_path(str(script), run_name="__main__")
    assert not list(tmp_path.iterdir())

    page = (ROOT / "docs" / "tutorials.md").read_text(encoding="utf-8")
    pictures = re.findall(rf"\((images/{script.stem}(?:_\d)?\.png)\)", page)
    assert f"(../tutorials/{script.name})" in page
    assert len(pictures) == len(shown_figures)
    assert pictures or script.stem == "quickstart"
    for figure, picture in zip(shown_figures, pictures, strict=True):
        figure.canvas.draw()
        assert (ROOT / "docs" / picture).is_file()


@pytest.mark.parametrize("script", TUTORIALS, ids=lambda script: script.stem)
def test_tutorial_is_a_checked_notebook_on_the_public_interface(script):
    source = script.read_text(encoding="utf-8")
    assert source.startswith("# %% [markdown]\n")
    assert re.search(r"^\s*assert ", source, re.MULTILINE)
    assert not re.search(r"__file__|pl_mqet\.|from pl_mqet|\w\._", source)
