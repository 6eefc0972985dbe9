"""The stated limits on size. Work past them is refused before its memory is allocated."""

from pl_mqet.support.errors import LimitError

MAX_DEGREE = 20_000
"""Degree of a fit in one variable."""

MAX_SAMPLES = 2**24
"""Values of ``f`` on one grid."""

MAX_PHASE_DEGREE = 250_000
"""Degree of a polynomial given to ``phase_factors``."""

MAX_DENSE_SIZE = 2**11
"""Rows of a matrix that is dilated densely."""

MAX_SIMULATED_QUBITS = 28
"""Wires of a circuit whose state vector ``run`` or ``block`` asks for."""


def require_within(amount: float, limit: int, what: str, remedy: str) -> None:
    """Refuse when ``amount`` of ``what`` is more than ``limit``."""
    if amount > limit:
        raise LimitError(f"{what} is {amount:,.0f}, past the limit of {limit:,}. {remedy}")
