"""Measure the joint Chebyshev moments of operators once, and get any function from them."""
