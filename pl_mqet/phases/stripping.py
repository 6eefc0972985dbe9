"""Recover the angles of layers from their pair: the inverse nonlinear Fourier transform."""

import numpy as np


def strip_layers(pairs: np.ndarray) -> np.ndarray:
    """Return the first ``m`` angles of each pair, from its first ``m`` coefficients."""
    series = np.ascontiguousarray((pairs[0] + 1j * pairs[1]).T)
    turns = np.empty_like(series)
    for layer in range(len(turns)):
        turns[layer] = turn = series[0] / np.abs(series[0])
        series *= turn.conj()
        series.imag[:-1] = series.imag[1:]
        series = series[:-1]
    return np.angle(turns).T
