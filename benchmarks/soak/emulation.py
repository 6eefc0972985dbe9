"""Every case runs on the emulator too, and must give there what its gates gave."""

from typing import Any

import numpy as np

AGREEMENT = 1e-10
"""How far the two may differ, relative to alpha."""


def require_agreement(
    what: str, emulated: Any, by_gates: Any, scale: float, rounding: Any = 0.0
) -> None:
    """``scale`` is the size that ``what`` would have if the block were 1."""
    if np.shape(emulated) != np.shape(by_gates):
        raise AssertionError(f"The emulator gives {what} the shape {np.shape(emulated)}.")
    difference = (np.abs(np.subtract(emulated, by_gates)) - rounding).max() / scale
    if not difference <= AGREEMENT:
        raise AssertionError(f"The emulator and the gates differ by {difference:.2g} in {what}.")
