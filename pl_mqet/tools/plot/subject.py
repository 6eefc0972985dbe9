"""Read the polynomial that a picture is about, and name its variables."""

from typing import Any

from pl_mqet.encodings.block_encoding import BlockEncoding
from pl_mqet.polynomials.polynomial import (
    Polynomial,
    is_in_plane,
    is_power_series,
    is_traced_polynomial,
    with_series,
)
from pl_mqet.support.errors import InputError
from pl_mqet.support.tracers import frozen, is_traced


def read_polynomial(value: Any) -> Polynomial:
    """``value`` itself, or the polynomial of a transform."""
    polynomial = getattr(value, "polynomial", value)
    if isinstance(polynomial, Polynomial):
        return _at_present(polynomial) if is_traced_polynomial(polynomial) else polynomial
    if isinstance(value, BlockEncoding):
        raise InputError(
            f"op_or_polynomial is a {value.name} that holds no polynomial. Pass the transform "
            "that it was made from, such as a MultivariateQET."
        )
    raise TypeError(
        f"op_or_polynomial must be a transform or a Polynomial, not {type(value).__name__}. "
        "For a function, pass mq.fit(f)."
    )


def _at_present(polynomial: Polynomial) -> Polynomial:
    """A traced polynomial with the plain numbers that its coefficients hold now."""
    coefficients = frozen(polynomial.coefficients)
    if is_traced(coefficients) or coefficients.ndim > len(polynomial.degrees):
        raise InputError(
            "op_or_polynomial is a batch, or jit or vmap hides its values. Build one outside them."
        )
    return with_series(polynomial, coefficients)


def variable_names(polynomial: Polynomial) -> list[str]:
    """A label for each axis of the coefficients."""
    if is_power_series(polynomial):
        return ["$z$"]
    if is_in_plane(polynomial):
        return ["Re $z$", "Im $z$"]
    if polynomial.chart:
        return [
            f"{part}$z_{{{k}}}$"
            for k, argument in enumerate(polynomial.chart.arguments)
            for part in (["arg "] if argument.arcs else ["Re ", "Im "][: len(argument.ranges)])
        ]
    count = len(polynomial.degrees)
    return ["$x$"] if count == 1 else [f"$x_{{{k}}}$" for k in range(count)]
