"""Benchmarks and the soak test. Run ``python -m benchmarks`` or ``python -m benchmarks.soak``."""
