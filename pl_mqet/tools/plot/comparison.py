"""Draw the costs of several block-encodings side by side."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from pennylane.operation import Operator

from pl_mqet.encodings.block_encoding import BlockEncoding, as_encoding
from pl_mqet.support.errors import InputError
from pl_mqet.tools.counting import Resources, resources
from pl_mqet.tools.plot.panels import open_panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MEASURES: dict[str, Callable[[Resources], float]] = {
    "calls": lambda cost: sum(cost.queries),
    "alpha": lambda cost: cost.alpha,
    "calls × alpha": lambda cost: sum(cost.queries) * cost.alpha,
    "ancillas": lambda cost: cost.ancillas,
    "two-qubit gates": lambda cost: cost.two_qubit_gates,
}


def costs(ops: Iterable[Any] | Mapping[Any, Any], *, ax: Any = None) -> Figure:
    """Compare calls, alpha, their product, ancillas and two-qubit gates, as ``resources`` counts.

    Amplitude amplification repeats a circuit in proportion to alpha, so calls × alpha is the
    measure of the whole cost.

    Args:
        ops: A list of operations, which are labelled by their methods, or a mapping from labels
            to operations.
        ax: A Matplotlib axes, which is divided among the five panels, or one for each.

    Returns:
        The figure, which is not shown.

    Example:
        >>> import pennylane as qml, pl_mqet as mq
        >>> ops = [mq.MultivariateQET(lambda x: x**3, [qml.Z(0)], method=method)
        ...        for method in ("shared", "tight")]
        >>> calls = mq.plot.costs(ops).axes[0]
        >>> [label.get_text() for label in calls.get_yticklabels()]
        ['shared', 'tight']
    """
    labelled = _labelled(ops)
    counted = [resources(op) for _, op in labelled]
    rows = range(len(counted))
    figure, panels = open_panels(ax, len(_MEASURES), (2.0, 0.7 + 0.45 * len(rows)), gap=0.15)
    for panel, (title, measure) in zip(panels, _MEASURES.items(), strict=True):
        amounts = [measure(cost) for cost in counted]
        bars = panel.barh(rows, amounts, height=0.7, color=[f"C{row}" for row in rows])
        panel.bar_label(bars, [_number(amount) for amount in amounts], padding=3, fontsize="small")
        panel.set_title(title, loc="left", fontsize="medium")
        panel.set(xticks=[], yticks=[], xlim=(0, 1.45 * max(amounts) or 1))
        panel.set_ylim(len(rows) - 0.5, -0.5)
        panel.spines[["top", "right", "bottom"]].set_visible(False)
    panels[0].set_yticks(rows, [label for label, _ in labelled], parse_math=False)
    return figure


def _labelled(ops: Any) -> list[tuple[str, BlockEncoding]]:
    """Each operation with its label: its key in a mapping, or else its method or its name."""
    if isinstance(ops, Operator | str) or not isinstance(ops, Iterable):
        raise TypeError(
            "ops must be a list of operations or a mapping from labels to operations, not "
            f"{type(ops).__name__}. Put a single operation in a list."
        )
    entries = list(ops.items() if isinstance(ops, Mapping) else enumerate(ops))
    if not entries:
        raise InputError("ops is empty. Give at least one operation.")
    encodings = [as_encoding(op, f"ops[{key!r}]") for key, op in entries]
    if isinstance(ops, Mapping):
        labels = [str(key) for key in ops]
    else:
        names = [getattr(op, "method", None) or op.label() for op in encodings]
        labels = [
            name if names.count(name) == 1 else f"{name} [{k}]" for k, name in enumerate(names)
        ]
    return list(zip(labels, encodings, strict=True))


def _number(amount: float) -> str:
    """The text beside a bar: a whole number where that is short, and else three digits."""
    return f"{amount:,.0f}" if 100 <= amount < 1e7 else f"{amount:.3g}"
