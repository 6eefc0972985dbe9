"""The stated limits on size. Work past them is refused before its memory is allocated."""

from pl_mqet.support.errors import LimitError

MAX_DEGREE = 20_000
"""Degree in each of several variables, at a kink, of a Taylor series, or given by the user."""

MAX_SINGLE_DEGREE = 200_000
"""Degree that ``tol`` may call for in one smooth real variable, or in one factor on a domain."""

MAX_SAMPLES = 2**24
"""Values of ``f`` on one grid."""

MAX_SCALAR_SAMPLES = 2**21
"""Values on one grid of an ``f`` that must be called one point at a time."""

MAX_DOMAIN_DEGREE = 2048
"""Degree of a fit on a domain, where several real variables are fitted at once."""

MAX_ARC_POWERS = 1024
"""Calls to a unitary whose function is fitted on arcs."""

MAX_DOMAIN_CELLS = 2**14
"""Combinations of one interval or point from each variable's domain."""

MAX_PLANE_UNKNOWNS = 2500
"""Coefficients in one dense solve of a fit to a region of the complex plane."""

MAX_PHASE_DEGREE = 250_000
"""Degree of a polynomial given to ``phase_factors``."""

MAX_DENSE_SIZE = 2**11
"""Rows of a matrix that is dilated densely."""

MAX_SIMULATED_QUBITS = 28
"""Wires of a circuit whose state vector ``run`` or ``block`` asks for."""

MAX_EMULATED_MEGABYTES = 2**14
"""Memory that the emulator expects to need, with all that a gradient keeps."""


def require_within(amount: float, limit: int, what: str, remedy: str) -> None:
    """Refuse when ``amount`` of ``what`` is more than ``limit``."""
    if amount > limit:
        raise LimitError(f"{what} is {amount:,.0f}, past the limit of {limit:,}. {remedy}")
