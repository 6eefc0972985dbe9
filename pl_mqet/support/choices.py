"""The check of an argument that names one of a few options."""

from collections.abc import Collection

from pl_mqet.support.errors import InputError


def require_choice(value: object, name: str, choices: Collection[str]) -> None:
    """Refuse a ``value`` that is not among ``choices``."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
