"""Lower the sizes at which the package changes its algorithm, so that small cases pass them."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from unittest import mock

import numpy as np

from pl_mqet.support.cache import clear_caches

LOWERED = {
    "actions.pauli_words": {"MOST_SPARSE_ENTRIES": 0, "MOST_KEPT_ENTRIES": 0, "WINDOW_WIRES": 1},
    "encodings.gate_action": {"MOST_MATRIX_QUBITS": 0, "MOST_TRACED_MATRIX_WIRES": 0},
    "tools.emulation.products": {"PASS_BYTES": 1},
    "pipeline.advice": {"_MOST_POINTS": 4, "_MOST_GRID_POINTS": 4, "_MOST_NORM_WORK": 1},
    "encodings.operators.matrices": {"LEAST_SPARSE_SIZE": 2},
    "pipeline.inputs": {"_STRICT_WIRES": 0},
    "circuits.separable": {"MAX_FACTORS": 1},
    "encodings.checks.action": {
        "MAX_CHECKED_QUBITS": 1,
        "MAX_SIMULATED_WIRES": 2,
        "_WHOLE_MATRIX_QUBITS": 0,
    },
    "encodings.checks.diagonal_sums": {"MAX_TABLE": 2},
    "encodings.checks.spectrum": {
        "MAX_SPECTRUM_WIRES": 1,
        "MAX_DIAGONALISATION_WORK": 8,
        "_MAX_JOINT_WIRES": 1,
        "_THOROUGH_WORK": 8,
        "_MAX_VALUES": 2,
    },
    "encodings.checks.unitarity": {"_GATE_QUBITS": 0},
    "encodings.operators.circulant": {"MAX_SPECTRUM_QUBITS": 1},
    "encodings.operators.diagonals": {"LEAST_GRID_SIZE": 4, "CHEAP_VALUES": 0},
    "encodings.operators.odd_grid": {"MOST_LAYERS": 0},
    "encodings.operators.paulis": {"MAX_MATRIX_WORK": 4, "MAX_MATRIX_ENTRIES": 4},
    "encodings.reading.observables": {"_COMPARED_WIRES": 0},
    "factoring.train_order": {"MAX_SEARCH_VARIABLES": 1, "MAX_SEARCH_WORK": 1},
    "fitting.complex_plane": {"_SCALAR_SAMPLES_ON_SQUARE": 64},
    "fitting.cross.finite": {"_AT_ONCE": 2**10},
    "fitting.interpolation": {"_SAMPLES_TO_SHARPEN": 1, "_LOOK_AHEAD_SAMPLES": 1},
    "fitting.least_squares.on_region": {"_SMALL_SOLVE": 4},
    "fitting.least_squares.on_subintervals": {"_DENSE_DEGREE": 16, "_HURRIED_DENSE_DEGREE": 16},
    "fitting.least_squares.piecewise": {"_SUP_POINTS": 64},
    "fitting.real_variables": {"_MOST_ON_A_GRID": 2},
    "fitting.sampling.reuse": {"_WHOLE_BYTES": 16},
    "fitting.sampling.sampler": {"_BATCH": 100},
    "fitting.sampling.spot_check": {"_MOST_POINTS": 8, "_MOST_ON_ONE_AXIS": 8, "_MOST_AXES": 1},
    "fitting.slope": {"_HIGH_DEGREE": 0},
    "gates.bridge.operations": {"_FUSED_WIRES": 0},
    "gates.bridge.reader": {"_COMPARED_WIRES": 0},
    "gates.circuit": {"_SHALLOW": 1},
    "gates.lowering.multicontrol": {"SMALL_CONTROL_COUNT": 2},
    "gates.lowering.native": {"_MATRIX_QUBITS": 1, "_NARROW_CIRCUIT": 2, "_FEW_OTHER_WIRES": 0},
    "gates.lowering.work_wires": {"_TOP_BITS": 1},
    "gates.traced": {"_WALSH_BITS": 1},
    "phases.layers": {"DIRECT_LAYERS": 2},
    "phases.stripping": {"LEAF_LAYERS": 4, "SHORT_LAYERS": 1},
    "polynomials.chebyshev": {"_BLOCK": 2**10, "_LONG_SERIES": 4},
    "polynomials.gauge": {"MAX_SWEEP_WORK": 1},
    "polynomials.sup_norm": {"MAX_TENSOR_GRID": 2**10},
    "polynomials.train": {"_BLOCK": 2**10},
}


@contextmanager
def lowered(seed: int) -> Iterator[list[str]]:
    """Within this, a random quarter of the thresholds is low. It gives their names."""
    rng, names = np.random.default_rng(seed), []
    modules = [module for name, module in sys.modules.items() if name.startswith("pl_mqet.")]
    with ExitStack() as stack:
        stack.callback(clear_caches)
        clear_caches()
        for path, values in LOWERED.items():
            for name, value in values.items():
                usual = getattr(import_module(f"pl_mqet.{path}"), name)
                if rng.random() < 0.25:
                    names.append(f"{path}.{name}")
                    # A module that imports the constant holds it under its own name.
                    for module in modules:
                        is_own = module.__name__ == f"pl_mqet.{path}"
                        if is_own or (name[0] != "_" and vars(module).get(name) is usual):
                            stack.enter_context(mock.patch.object(module, name, value))
        yield names
