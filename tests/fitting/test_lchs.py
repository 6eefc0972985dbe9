import numpy as np
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

from pl_mqet.fitting.lchs import cheapest_kernel, node_weights


@given(st.integers(0, 10**6), st.integers(1, 11), st.sampled_from([1e-3, 0.3, 4.0]))
def test_the_weighted_evolutions_are_within_their_bound(seed, digits, spread):
    rng, tol = np.random.default_rng(seed), 10.0**-digits
    basis, turning = rng.normal(size=(2, 3, 3, 2)) @ [1, 1j]
    basis, turning = np.linalg.qr(basis)[0], (turning + turning.conj().T) * rng.uniform(0, 1)
    # The growing part has both ends of its range as eigenvalues, and the upper is shifted to 0.
    growing = basis @ np.diag([spread, -spread, rng.uniform(-spread, spread)]) @ basis.conj().T
    kernel = cheapest_kernel(tol, spread, 10.0)
    weights, node_error = node_weights(kernel, spread, spread, tol / 10)
    nodes = kernel.reach * np.cos(np.pi * (np.arange(len(weights)) + 0.5) / len(weights))
    evolutions = scipy.linalg.expm(1j * (nodes[:, None, None] * growing + turning))
    expected = scipy.linalg.expm(growing - spread * np.eye(3) + 1j * turning)
    error = np.linalg.norm(np.tensordot(weights, evolutions, 1) - expected, 2)
    assert error <= kernel.error + node_error <= 1.1 * tol
    assert np.abs(weights).sum() < 3
