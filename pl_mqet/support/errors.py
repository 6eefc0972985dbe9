"""Refusals and warnings. Each message names the argument, the measured cause and the remedy."""

import inspect
import warnings
from collections.abc import Collection, Sequence

FOR_ANY_MATRIX = (
    "For any matrix, Inverse solves a linear system and SingularValueQET applies a function to the "
    "singular values; for a square one, HolomorphicQET applies a holomorphic function, and "
    "MatrixExp takes the exponential."
)
FOR_AN_EXPONENTIAL = "For exp(t M) of any square matrix, use MatrixExp."


class MQETError(ValueError):
    """Base class of every refusal, except those of a wrong type."""

    point: Sequence[complex] | None = None
    """The arguments at which ``f`` is undefined or cannot be followed, if that is the cause."""

    def add_to_message(self, *, context: str = "", remedy: str = "") -> None:
        """Put ``context`` before the message and ``remedy`` after it, each with a space between.

        The code that refuses seldom knows what the user asked for, so a caller that does adds
        that on the way up, and raises the refusal again. Its class, its ``point`` and its
        traceback stay as they were.
        """
        parts = context.strip(), str(self), remedy.strip()
        self.args = (" ".join(part for part in parts if part),)


class InputError(MQETError):
    """An argument has a wrong shape, value or wire, or lacks a property that is needed.

    Example:
        >>> import pl_mqet as mq
        >>> try:
        ...     mq.Interval(1, 0)
        ... except mq.InputError as error:
        ...     print(error)
        The interval (1.0, 0.0) is empty. Give low <= high.
    """


class ToleranceError(MQETError):
    """The requested accuracy could not be reached. The message gives the error that was.

    Example:
        >>> import pl_mqet as mq
        >>> try:
        ...     mq.fit(lambda x: x > 0.3)
        ... except mq.ToleranceError as error:
        ...     print(error)
        Cannot fit f to tol=1e-06: the error reached is ...
    """


class LimitError(MQETError):
    """The work would pass a stated limit on size.

    Example:
        >>> import pl_mqet as mq
        >>> try:
        ...     mq.fit(abs, degree=10**7)
        ... except mq.LimitError as error:
        ...     print(error)
        degree is 10,000,000, past the limit of ...
    """


class AssumptionWarning(UserWarning):
    """``epsilon`` rests on something that could not be checked. ``check=False`` silences it.

    Example:
        >>> import warnings, pennylane as qml, pl_mqet as mq
        >>> chain = qml.sum(*(qml.X(k) @ qml.X(k + 1) + qml.Z(k) for k in range(40)))
        >>> with warnings.catch_warnings(action="ignore", category=mq.AssumptionWarning):
        ...     op = mq.MultivariateQET(lambda e: e * e, [chain], domain=(-52, 52))
        >>> op.assumptions
        ('The spectrum of operators[0] lies in Interval(low=-52.0, high=52.0).',)
    """


_LIBRARIES = "pl_mqet.", "pennylane.", "functools"


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn, naming the line of the user's program that led here."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(_LIBRARIES):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def require_choice(value: object, name: str, choices: Collection[str]) -> None:
    """Refuse a ``value`` that is not among ``choices``."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
