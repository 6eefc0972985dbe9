"""Read wire arguments, and choose the labels of ancillas."""

import math
from collections.abc import Iterable, Sequence
from itertools import count, islice
from numbers import Integral
from typing import Any

import numpy as np
from pennylane.wires import Wires

from pl_mqet.gates.circuit import Wire
from pl_mqet.support.errors import InputError

DEFAULT_PREFIX = "anc"


def read_wires(wires: Any, name: str) -> tuple[Wire, ...]:
    """Distinct labels, from one label or several."""
    several = isinstance(wires, Iterable) and not isinstance(wires, str)
    labels = [w.item() if isinstance(w, np.generic) else w for w in (wires if several else [wires])]
    try:
        distinct = len(set(labels)) == len(labels)
    except TypeError:
        raise TypeError(f"{name} must hold hashable wire labels, but it is {wires!r}.") from None
    if not distinct:
        raise InputError(f"{name} repeats a wire: {labels}. Give each wire once.")
    return Wires(labels).labels


def ancilla_labels(
    preferred: Sequence[Wire | None],
    system: Sequence[Wire],
    requested: Any,
    avoid: Iterable[Wire] = (),
) -> tuple[Wire, ...]:
    """A label for each ancilla.

    ``requested`` is a list to take them from, a prefix, or the integer to number them from.
    Without it an ancilla keeps its ``preferred`` label, if that is still free. New labels are
    never among ``avoid``.
    """
    if isinstance(requested, Integral) and requested not in system:
        free = (wire for wire in count(int(requested)) if wire not in system)
        return tuple(islice(free, len(preferred)))
    if requested is not None and not isinstance(requested, str):
        return _first_of(read_wires(requested, "ancilla_wires"), len(preferred), system)
    taken = set(system)
    reserved = {*system, *preferred, *avoid}
    prefix = DEFAULT_PREFIX if requested is None else requested
    fresh = (label for number in count() if (label := f"{prefix}{number}") not in reserved)
    labels = []
    for wanted in preferred:
        keep = requested is None and wanted is not None and wanted not in taken
        labels.append(wanted if keep else next(fresh))
        taken.add(labels[-1])
    return tuple(labels)


def _first_of(offered: tuple[Wire, ...], needed: int, system: Sequence[Wire]) -> tuple[Wire, ...]:
    if shared := [wire for wire in offered if wire in system]:
        raise InputError(f"ancilla_wires overlap the system wires, on {shared}. Use other wires.")
    if len(offered) < needed:
        raise InputError(
            f"ancilla_wires has {len(offered)} wires, but {needed} are needed. Give more, or a "
            "label prefix such as 'anc'."
        )
    return offered[:needed]


def ancilla_capacity(requested: Any, system: Sequence[Wire]) -> float:
    """How many ancillas the argument ``ancilla_wires`` allows."""
    numbered = isinstance(requested, Integral) and requested not in system
    if requested is None or numbered or isinstance(requested, str):
        return math.inf
    return len(read_wires(requested, "ancilla_wires"))
