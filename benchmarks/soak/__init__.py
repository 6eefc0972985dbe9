"""Seeded random cases over every operation and form of input, checked against NumPy."""
