"""Coefficients in, angles or small unitaries out. Free of PennyLane."""
