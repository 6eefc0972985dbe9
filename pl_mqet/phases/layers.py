"""Multiply layers of signal processing: the forward nonlinear Fourier transform.

With ``R(t)`` the plane rotation and ``D = diag(1, z)``, the first column of
``R(t_0) D R(t_1) D … R(t_n)`` is a pair of real polynomials ``(a, b)`` of degree ``n`` with
``|a|² + |b|² = 1`` on the unit circle. The second column is ``(−b, a)`` with the coefficients
reversed, so the pair stands for the whole product. Pairs are arrays of shape ``(2, …, n + 1)``.
"""

import numpy as np
from scipy import fft


def multiply_layers(cosines: np.ndarray, sines: np.ndarray) -> np.ndarray:
    """Return the pair of each row of layers, given their angles' cosines and sines."""
    batch, count = cosines.shape
    padded = 1 << (count - 1).bit_length()
    pairs = np.zeros((2, batch, padded, 1))
    pairs[0, :, count:] = 1
    pairs[0, :, :count, 0], pairs[1, :, :count, 0] = cosines, sines
    while pairs.shape[2] > 1:
        pairs = join(pairs[:, :, ::2], pairs[:, :, 1::2])
    return pairs[:, :, 0, :count]


def join(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The pair of the layers of ``left`` followed by those of ``right``."""
    length = left.shape[-1] + right.shape[-1]
    size = fft.next_fast_len(length, real=True)
    second = np.zeros((*left.shape[:-1], left.shape[-1] + 1))
    second[0, ..., 1:], second[1, ..., 1:] = -left[1, ..., ::-1], left[0, ..., ::-1]
    a, b = fft.rfft(right, size)
    return fft.irfft(fft.rfft(left, size) * a + fft.rfft(second, size) * b, size)[..., :length]


def convolve(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Multiply polynomials along the last axis."""
    length = first.shape[-1] + second.shape[-1] - 1
    size = fft.next_fast_len(length, real=True)
    return fft.irfft(fft.rfft(first, size) * fft.rfft(second, size), size)[..., :length]
