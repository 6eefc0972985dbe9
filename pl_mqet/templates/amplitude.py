"""The paper's nonlinear transformation of complex amplitudes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from pennylane.wires import WiresLike

from pl_mqet.circuits.methods import read_method
from pl_mqet.domains.argument import in_plane
from pl_mqet.encodings.amplitudes import (
    amplitude_diagonal,
    can_prepare,
    prepared_state,
    read_preparation,
)
from pl_mqet.encodings.block_encoding import AncillaWires, CircuitLike
from pl_mqet.encodings.checks.spectrum import Spectrum
from pl_mqet.encodings.encoded import Encoded
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.reading.arguments import System
from pl_mqet.fitting.goal import read_goal
from pl_mqet.gates.primitives import H
from pl_mqet.pipeline.inputs import Inputs
from pl_mqet.pipeline.records import Problem, Route
from pl_mqet.pipeline.select import select
from pl_mqet.pipeline.tasks import InPlane
from pl_mqet.support.errors import require_choice
from pl_mqet.templates.transform import Transform


class AmplitudeTransform(Transform):
    r"""Apply a function to each amplitude of a prepared state.

    If ``prepare`` gives :math:`\sum_k c_k |k\rangle`, this encodes :math:`\mathrm{diag}(f(c_k))`,
    or prepares :math:`\sum_k f(c_k) |k\rangle`.

    It is ``MultivariateQET`` of the two encodings of ``BlockEncoding.from_amplitudes``. So
    ``"shared"`` makes ``4(d_x + d_y)`` calls to ``prepare``, and ``"tight"`` up to 16 more.

    (alpha, ancillas, epsilon): as for ``MultivariateQET``, with two exact inputs of ``n + 1``
    ancillas (``n + 2`` with ``"paper"``). ``output="state"`` multiplies alpha by ``√(2**n)``.

    Args:
        f: A function of one complex amplitude, needed only on the unit disk.
        prepare: An operator or a quantum function, used only as a black box, with its adjoint
            and controlled forms.
        system_wires: By default the wires of ``prepare``; a function's numbered wires are sorted.
            Any other wire of ``prepare`` is a work wire, which it must return to zero.
        ancilla_wires: A label prefix, a first integer, or a list to take them from.
        tol: The absolute error to reach, in the diagonal or in the state's 2-norm. With no
            ``rtol``, the default is 1e-6, or 1e-3 of the largest ``|f|`` if that is less.
        rtol: The same, relative to the largest ``|f|`` on the domain. Given both, the looser holds.
        degree: Fixes the degrees in ``Re c`` and ``Im c``, in place of ``tol``.
        domain: Where the amplitudes lie, as for ``NormalQET``.
        method: ``"shared"``, ``"paper"``, ``"tight"`` or ``"auto"``.
        check: Whether to check that the amplitudes of a small circuit lie in ``domain``.
        output: ``"diagonal"``, or ``"state"`` for an operation that takes ``|0>`` to
            ``Σ f(c_k)|k>``.

    Example:
        >>> import pennylane as qml, pl_mqet as mq
        >>> prepare = qml.StatePrep([0.6, 0.8j], wires=0)
        >>> op = mq.AmplitudeTransform(lambda c: abs(c) ** 2, prepare, output="state")
        >>> mq.run(op).vector.real.round(5)
        array([0.36, 0.64])
    """

    def __init__(
        self,
        f: Callable[..., Any],
        prepare: CircuitLike,
        *,
        system_wires: WiresLike | None = None,
        ancilla_wires: AncillaWires = None,
        tol: float | None = None,
        rtol: float | None = None,
        degree: int | Sequence[int] | None = None,
        domain: Any = None,
        method: str | None = None,
        check: bool = True,
        output: Literal["diagonal", "state"] = "diagonal",
    ) -> None:
        preparation, wires = read_preparation(prepare, system_wires, "prepare")
        method = read_method(method)
        require_choice(output, "output", ("diagonal", "state"))
        system, domains = System(wires, (), ()), [in_plane(domain)]
        goal = read_goal(tol, degree, 2, rtol=rtol)
        problem = _Amplitudes(
            type(self), f, system, domains, goal, method, check, ancilla_wires, preparation, output
        )
        self._set_up(*select(problem, _routes))


@dataclass(frozen=True)
class _Amplitudes(Problem):
    """A ``Problem`` whose input is a state preparation, and not an operator."""

    preparation: Encoded
    output: str


def _routes(problem: _Amplitudes) -> Iterator[Route]:
    """The only route: the amplitudes are the eigenvalues of a diagonal matrix of norm at most 1."""
    preparation, positions = problem.preparation, tuple(range(len(problem.system.wires)))
    diagonal, found = Operand(given=preparation, name="prepare's amplitudes"), None
    if problem.check and can_prepare(present := diagonal.at_present().encoded):
        found = Spectrum(prepared_state(present))
    inputs = Inputs(
        [diagonal], problem.domains, "square", problem.check, [found], preparation.assumptions
    )
    variables = []
    for imaginary in (False, True):
        part = amplitude_diagonal(preparation, imaginary=imaginary, paper=problem.method == "paper")
        variables.append(Operand(given=part, positions=positions))
    spread = [H.on(position) for position in positions] if problem.output == "state" else []
    gain = float(np.sqrt(2.0 ** len(spread)))
    share = replace(problem.goal, target=problem.goal.target / gain)
    task = InPlane(problem.f, variables, share, diagonal, problem.domains[0])
    yield Route(problem, inputs, [task], [[preparation.circuit]], gain=gain, before=spread)
