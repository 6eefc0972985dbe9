"""Polynomials, domains and fitting: from a function to terms. Free of PennyLane."""
