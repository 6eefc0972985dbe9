"""The weighted sum of an action over the values of an index register."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pl_mqet.actions.action import Effort
from pl_mqet.actions.linear_maps import Multiply
from pl_mqet.actions.wiring import Rewired
from pl_mqet.support.numbers import qubits_for
from pl_mqet.support.tracers import like


@dataclass(frozen=True, eq=False)
class AveragedAction(Rewired):
    """``Σ weights[j] · U_j``, where ``inner`` applies ``U_j`` when its last wires hold ``j``."""

    weights: np.ndarray

    is_real = False
    is_hermitian = False

    @property
    def num_qubits(self) -> int:  # type: ignore[override]
        return self.inner.num_qubits - qubits_for(len(self.weights))

    def adjoint(self) -> Self:
        return replace(self, inner=self.inner.adjoint(), weights=self.weights.conj())

    def _effort(self) -> Effort:
        return self.inner.effort.then(Effort()).on_columns(len(self.weights))

    def _prepare(self, factor: complex) -> Multiply:
        inner, weights = self.inner.prepare(factor), self.weights[:, None]

        def multiply(columns: Any) -> Any:
            rows, count = columns.shape
            weighted = columns[:, None, :] * like(weights, columns)
            return inner(weighted.reshape((-1, count))).reshape((rows, -1, count)).sum(1)

        return multiply
