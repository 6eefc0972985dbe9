"""``BlockEncoding``: an operation whose top-left block, times alpha, is a given operator."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from operator import is_
from typing import Any, Literal, TypeAlias

import pennylane as qml
from numpy.typing import ArrayLike
from pennylane.operation import Operator
from pennylane.wires import Wires, WiresLike

from pl_mqet.encodings.amplitudes import amplitude_diagonal, read_preparation
from pl_mqet.encodings.encoded import Encoded, Source
from pl_mqet.encodings.finishing import finish_operation
from pl_mqet.encodings.layout import Layout
from pl_mqet.encodings.operand import Operand
from pl_mqet.encodings.purification import reduced_density
from pl_mqet.encodings.reading.arguments import place_on_system, read_array, read_operand
from pl_mqet.encodings.reading.arrays import read_bands, read_diagonal, read_sparse
from pl_mqet.encodings.reading.rounded_sum import read_rounded_sum
from pl_mqet.encodings.reading.wiring import read_wires
from pl_mqet.encodings.reading.wrapping import wrap
from pl_mqet.encodings.tracing.traced_reading import read_traced_array
from pl_mqet.gates.bridge.capture import capturable, concretely
from pl_mqet.gates.bridge.operations import (
    CompilableOperation,
    Subcircuit,
    outline,
    queued_operation,
    traced_gates,
)
from pl_mqet.gates.bridge.protocol import add_rule
from pl_mqet.gates.circuit import Step, Wire
from pl_mqet.gates.traced import bind, detach, ndims_of
from pl_mqet.polynomials.polynomial import is_traced_polynomial
from pl_mqet.support.errors import InputError, require_choice
from pl_mqet.support.tracers import is_traced

CircuitLike: TypeAlias = Operator | Sequence[Operator] | Callable[..., object]
AncillaWires: TypeAlias = str | int | WiresLike | None


def _whole(spec: Encoded) -> Step:
    return spec.circuit.on(*range(spec.circuit.width))


def _is_constant(spec: Encoded) -> bool:
    return not spec.circuit.holds_slots


def _one_subcircuit(spec: Encoded) -> dict:
    return {qml.resource_rep(Subcircuit, spec=_whole(spec)): 1}


def _as_one_subcircuit(wires: Wires, spec: Encoded) -> None:
    """A graph-decomposition rule, through which ``qml.ctrl`` finds our cheap controlled form."""
    Subcircuit._restore(_whole(spec), wires)


class BlockEncoding(CompilableOperation):
    r"""A unitary that holds an operator in its top-left block, global phase included.

    .. math:: \lVert A - \alpha \langle 0|U|0 \rangle \rVert \le \epsilon

    ``wires`` holds the ancillas, then the system, so the block is the top left of
    ``qml.matrix(op)``. The constructor wraps any circuit as a black box, and the ``from_*``
    methods build the circuit for you. Every operation of this package is a ``BlockEncoding``,
    and can be the input of another.

    (alpha, ancillas, epsilon): as given, with the circuit's other wires as ancillas.

    Args:
        op: An operator, a list of operators, or a quantum function without arguments.
        system_wires: The wires that ``A`` acts on, most significant first. A ``qml.BlockEncode``
            or a ``qml.PrepSelPrep`` knows its own.
        alpha: The subnormalisation. It is 1 by default, except that a ``qml.BlockEncode``, a
            ``qml.PrepSelPrep`` or a ``BlockEncoding`` keeps its true scale.
        epsilon: The absolute error, in operator norm.
        self_inverse: A promise that ``U² = I`` on states whose ancillas are zero. It can halve
            the calls of ``method="tight"``, and halves those of ``TrainableQET``.

    Example:
        >>> import numpy as np, pennylane as qml, pl_mqet as mq
        >>> op = mq.BlockEncoding(qml.CRY(2 * np.pi / 3, ["system", "flag"]), ["system"], alpha=4)
        >>> op
        BlockEncoding(alpha=4, epsilon=0, ancillas=1, system_wires=['system'], digest=...)
        >>> mq.block(op).real.round(6)
        array([[4., 0.],
               [0., 2.]])
    """

    ndim_params: tuple[int, ...] = ()
    _views: tuple[Sequence[Any], dict[str, Any]] = (), {}
    """The data that it was built with, and its ``source`` and ``polynomial``, which share them."""

    def __init__(
        self,
        op: CircuitLike,
        system_wires: WiresLike | None = None,
        *,
        alpha: float | None = None,
        epsilon: float = 0.0,
        self_inverse: bool = False,
    ) -> None:
        self._set_up(*wrap(op, system_wires, alpha, epsilon, self_inverse))

    @staticmethod
    @capturable
    def from_matrix(
        matrix: Any,
        system_wires: WiresLike | None = None,
        *,
        ancilla_wires: AncillaWires = None,
        bound: float | None = None,
    ) -> BlockEncoding:
        """Encode a matrix of any shape, padded with zeros to a square whose size is a power of two.

        (alpha, ancillas, epsilon) = (spectral norm, 1, 0). A sparse matrix that is diagonal or
        circulant is not made dense, but follows ``from_diagonal`` or ``from_circulant``. Any other
        of more than 2,048 rows follows ``from_sparse``.

        Args:
            matrix: An array, nested lists or a SciPy sparse matrix.
            system_wires: By default ``range(n)``.
            ancilla_wires: A label prefix, a first integer, or a list to take them from.
            bound: A number above the norm, which becomes alpha. A traced matrix needs it under
                ``jit``, and otherwise takes an alpha up to 10% above its present norm.

        Example:
            >>> import pl_mqet as mq
            >>> mq.BlockEncoding.from_matrix([[0, 3], [0, 0]])
            BlockEncoding(alpha=3, epsilon=0, ancillas=1, system_wires=[0], digest=...)
        """
        operand = read_array(matrix, "matrix", bound)
        return _encode(operand, system_wires, ancilla_wires)

    @staticmethod
    @capturable
    def from_sparse(
        matrix: Any, system_wires: WiresLike | None = None, *, ancilla_wires: AncillaWires = None
    ) -> BlockEncoding:
        """Encode a matrix by its diagonals: a banded one, or a stencil in up to three dimensions.

        Constant diagonals, boundaries and diagonals of few Pauli-Z terms take gates polynomial in
        the qubits. Any other takes a CNOT for each row. A grid of any sides is
        recognised. The encoding of a Hermitian matrix is self-inverse, and a transform centres
        it on its main diagonal.

        (alpha, ancillas, epsilon) = (at most the sum of the largest magnitude on each diagonal,
        at most ``⌈log₂ terms⌉ + 2``, 0). A main diagonal that is written in Pauli-Z terms counts
        the sum of their sizes.

        Args:
            matrix: A SciPy sparse matrix, or an array, of up to 2²⁴ rows.
            system_wires: By default ``range(n)``.
            ancilla_wires: A label prefix, a first integer, or a list to take them from.

        Example:
            >>> import scipy.sparse, pl_mqet as mq
            >>> chain = scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(1024, 1024))
            >>> op = mq.BlockEncoding.from_sparse(chain)
            >>> op.alpha, len(op.ancilla_wires), op.self_inverse
            (4.0, 3, True)
        """
        operand = Operand(read_sparse(matrix, "matrix"), name="matrix")
        return _encode(operand, system_wires, ancilla_wires)

    @staticmethod
    @capturable
    def from_operator(
        operator: Operator,
        system_wires: WiresLike | None = None,
        *,
        ancilla_wires: AncillaWires = None,
        bound: ArrayLike | None = None,
        tol: float | None = None,
    ) -> BlockEncoding:
        """Encode an observable or a sum of unitaries by the circuit of ``qml.PrepSelPrep``.

        (alpha, ancillas, epsilon) = (``Σ|c|``, ``⌈log₂ terms⌉``, 0), after repeated Pauli words
        are merged. The sum is never made dense. A matrix observable such as ``qml.Hermitian``,
        alone or as a term, follows ``from_matrix``. With traced coefficients or a ``bound``, alpha
        is the sum of their bounds, and there is one more ancilla.

        With ``tol``, a Pauli sum is read from an alias table instead, which takes far fewer T gates
        for a long sum, given work wires. Then they are (``Σ(|Re c| + |Im c|)``, about
        ``log₂(terms · alpha / 4 tol)``, at most ``tol``).

        Args:
            operator: A PennyLane operator. A ``qml.BlockEncode`` or a ``qml.PrepSelPrep`` stands
                for the matrix or the sum that it was given.
            system_wires: By default the operator's wires, in their order.
            ancilla_wires: A label prefix, a first integer, or a list to take them from.
            bound: A number above the size of every coefficient, or one for each term. Traced
                coefficients need it under ``jit``. For a ``BlockEncoding``, it becomes alpha.
            tol: How far the coefficients may be rounded, in all and in the operator's units.

        Example:
            >>> import pennylane as qml, pl_mqet as mq
            >>> mq.BlockEncoding.from_operator(qml.X(0) @ qml.X(1) - 0.5 * qml.Z(1))
            BlockEncoding(alpha=1.5, epsilon=0, ancillas=1, system_wires=[0, 1], digest=...)
            >>> mq.BlockEncoding.from_operator(qml.X(0) @ qml.X(1) - 0.5 * qml.Z(1), tol=0.01)
            BlockEncoding(alpha=1.5, epsilon=0.0078, ancillas=7, system_wires=[0, 1], digest=...)
        """
        if tol is None:
            operand = read_operand(operator, "operator", bound)
        else:
            operand = read_rounded_sum(operator, "operator", tol, bound)
        return _encode(operand, system_wires, ancilla_wires)

    @staticmethod
    @capturable
    def from_diagonal(
        diagonal: ArrayLike,
        system_wires: WiresLike | None = None,
        *,
        ancilla_wires: AncillaWires = None,
        bound: float | None = None,
    ) -> BlockEncoding:
        """Encode a diagonal matrix by one multiplexed rotation.

        (alpha, ancillas, epsilon) = (largest magnitude, 1, 0).

        Args:
            diagonal: The real or complex entries, padded with zeros to a power of two.
            system_wires: By default ``range(n)``.
            ancilla_wires: A label prefix, a first integer, or a list to take them from.
            bound: A number above every magnitude, which becomes alpha, as in ``from_matrix``.

        Example:
            >>> import pl_mqet as mq
            >>> mq.block(mq.BlockEncoding.from_diagonal([1, -2, 3])).diagonal().real.round(6)
            array([ 1., -2.,  3.])
        """
        source: Source
        if bound is None and not is_traced(diagonal):
            source = read_diagonal(diagonal, "diagonal")
        else:
            source = read_traced_array(diagonal, "diagonal", bound, ndim=1)
        return _encode(Operand(source, name="diagonal"), system_wires, ancilla_wires)

    @staticmethod
    @capturable
    def from_circulant(
        bands: Mapping[int, complex],
        system_wires: Iterable[Wire],
        *,
        ancilla_wires: AncillaWires = None,
    ) -> BlockEncoding:
        """Encode a circulant matrix by cyclic shifts, in gates polynomial in the qubits.

        (alpha, ancillas, epsilon) = (``Σ|value|``, ``⌈log₂ bands⌉``, 0). In a Hermitian matrix the
        bands at offsets 0 and ``2**(n − 1)`` count twice.

        Args:
            bands: Maps an offset ``k`` to the value of every entry ``(i, i + k)``, cyclically.
                As in ``scipy.sparse.diags``, a positive offset is above the diagonal.
            system_wires: The ``n`` wires of a matrix of size ``2**n``.
            ancilla_wires: A label prefix, a first integer, or a list to take them from.

        Example:
            >>> import pl_mqet as mq
            >>> op = mq.BlockEncoding.from_circulant({0: 5, 1: 2, -1: 3}, range(2))
            >>> mq.block(op)[0].real.round(6) + 0
            array([5., 2., 0., 3.])
        """
        if not isinstance(system_wires, Iterable):
            raise TypeError(f"system_wires must list wires, as range(3) does, not {system_wires}.")
        wires = read_wires(system_wires, "system_wires")
        operand = Operand(read_bands(bands, len(wires), "bands"), name="bands")
        return _encode(operand, wires, ancilla_wires)

    @staticmethod
    @capturable
    def from_amplitudes(
        prepare: CircuitLike,
        part: Literal["real", "imag"] = "real",
        *,
        system_wires: WiresLike | None = None,
        ancilla_wires: AncillaWires = None,
        method: Literal["shared", "paper"] = "shared",
    ) -> BlockEncoding:
        """Encode ``diag(Re c_k)`` or ``diag(Im c_k)``, where ``prepare|0> = Σ c_k|k>``.

        (alpha, ancillas, epsilon) = (1, ``n + 1``, 0), with 4 calls to ``prepare``. The paper's
        circuit has ``n + 2`` ancillas and 12 calls.

        Args:
            prepare: An operator or a quantum function on ``n`` wires, used as a black box.
            part: ``"real"`` or ``"imag"``.
            system_wires: By default the wires of ``prepare``; a function's numbered wires are
                sorted. Any other wire is a work wire, which it must return to zero, and which
                adds an ancilla.
            ancilla_wires: A label prefix, a first integer, or a list to take them from.
            method: ``"shared"`` for ``W† Z W``, or ``"paper"`` for ``W† G̃ W``.

        Example:
            >>> import pennylane as qml, pl_mqet as mq
            >>> op = mq.BlockEncoding.from_amplitudes(qml.StatePrep([0.6, -0.8], wires=0))
            >>> mq.block(op).diagonal().real.round(6)
            array([ 0.6, -0.8])
        """
        require_choice(part, "part", ("real", "imag"))
        require_choice(method, "method", ("shared", "paper"))
        preparation, wires = read_preparation(prepare, system_wires, "prepare")
        encoded = amplitude_diagonal(preparation, imaginary=part == "imag", paper=method == "paper")
        return _encode(Operand(given=encoded, name="prepare", wires=wires), wires, ancilla_wires)

    @staticmethod
    @capturable
    def from_purification(
        prepare: CircuitLike, system_wires: WiresLike, *, ancilla_wires: AncillaWires = None
    ) -> BlockEncoding:
        """Encode the density matrix that ``prepare|0>`` has on ``system_wires``.

        The encoding is self-inverse, so a transform of it gives principal components or entropies.

        (alpha, ancillas, epsilon) = (1, all the wires of ``prepare``, 0), with 2 calls to it.

        Args:
            prepare: An operator or a quantum function, used as a black box.
            system_wires: The wires to keep. Its others are traced out, ancillas too: so a state
                that needs post-selection goes through ``amplify`` first.
            ancilla_wires: A label prefix, a first integer, or a list to take them from.

        Example:
            >>> import pennylane as qml, pl_mqet as mq
            >>> prepare = qml.StatePrep([0.6, 0, 0, 0.8], wires=[0, "environment"])
            >>> mq.block(mq.BlockEncoding.from_purification(prepare, [0])).real.round(6) + 0
            array([[0.36, 0.  ],
                   [0.  , 0.64]])
        """
        preparation, touched = read_preparation(prepare, None, "prepare", traced_out=True)
        wires = read_wires(system_wires, "system_wires")
        if not wires or not set(wires) <= set(touched):
            raise InputError(
                f"system_wires {list(wires)} must be among the circuit's wires {list(touched)}."
            )
        encoded = reduced_density(preparation, [touched.index(wire) for wire in wires])
        return _encode(Operand(given=encoded, name="prepare", wires=wires), wires, ancilla_wires)

    @classmethod
    def _add_rules(cls) -> None:
        super()._add_rules()
        if not cls._trains:
            add_rule(cls, _as_one_subcircuit, _one_subcircuit, _is_constant)

    def _set_up(self, spec: Any, wires: Sequence[Wire], *data: Any) -> None:
        """Move the traced values into ``data``, with any hidden alpha and epsilon last."""
        values = list(data)
        if spec.circuit.holds_traced:
            views = {"source": spec.source, "action": spec.action}
            if is_traced_polynomial(spec.polynomial):
                views["polynomial"] = spec.polynomial
            spec = replace(spec, circuit=detach(spec.circuit, values), **dict.fromkeys(views))
            if is_traced([spec.alpha, spec.epsilon]):
                values += [spec.alpha, spec.epsilon]
                spec = replace(spec, alpha=None, epsilon=None)
            self._views = values, views
        if not _is_constant(spec):
            declared = type(self).ndim_params
            if len(values) > len(declared):
                ndims = ndims_of(spec.circuit, len(values))
                self.ndim_params = (*declared, *ndims[len(declared) :])
            self._trains = True
        super()._set_up(spec, wires, *values)

    @classmethod
    def _local_step(cls, spec: Any, *data: Any) -> Step:
        return bind(spec.circuit, data, for_pennylane=True).on(*range(spec.circuit.width))

    @classmethod
    def _expand(cls, step: Step, width: int) -> list[Operator]:
        return traced_gates(step, width) if step.circuit.holds_traced else outline(step, width)

    @property
    def _encoded(self) -> Encoded:
        if not self.data:
            return self._spec
        circuit = bind(self._spec.circuit, self.data)
        return replace(
            self._spec,
            circuit=circuit,
            alpha=self.alpha,
            epsilon=self.epsilon,
            **self._current_views,
        )

    @property
    def _current_views(self) -> dict[str, Any]:
        built_with, views = self._views
        return views if all(map(is_, built_with, self.data)) else {}

    @property
    def alpha(self) -> float:
        """The subnormalisation: the operator is ``alpha`` times the block.

        It has no gradient, but under ``jit`` that of a traced ``f`` is itself a traced number.
        """
        return self.data[-2] if self._spec.alpha is None else self._spec.alpha

    @property
    def epsilon(self) -> float:
        """A bound on the absolute error, in operator norm."""
        return self.data[-1] if self._spec.alpha is None else self._spec.epsilon

    @property
    def self_inverse(self) -> bool:
        """Whether ``U² = I`` is known to hold on states whose ancillas are zero."""
        return self._spec.self_inverse

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What ``epsilon`` and ``self_inverse`` take on trust, in sentences; empty if nothing."""
        if self._spec.promised_self_inverse:
            return (*self._spec.assumptions, "The wrapped circuit is self-inverse.")
        return tuple(self._spec.assumptions)

    @property
    def queries(self) -> tuple[int, ...]:
        """For each input, the calls to its circuit, its adjoint and their controlled forms."""
        return self._spec.queries

    @property
    def system_wires(self) -> Wires:
        """The wires that the operator acts on, most significant first."""
        return self.wires[self._spec.num_ancillas :]

    @property
    def ancilla_wires(self) -> Wires:
        """The wires that start in ``|0>`` and are post-selected on it."""
        return self.wires[: self._spec.num_ancillas]

    def adjoint(self) -> BlockEncoding:
        """The encoding of ``A†``, with the same (alpha, ancillas, epsilon) and wires.

        Like ``qml.adjoint(op)``, it takes the place of an operation that was built in the QNode.
        """
        if self._queued_itself:
            qml.QueuingManager.remove(self)
        return capturable(
            lambda: BlockEncoding._restore(self._encoded.adjoint(), self.wires.labels)
        )()

    def _controlled(self, wire: Wire) -> Operator:
        return queued_operation(self._step.when([(wire, True)]))

    def label(self, decimals: Any = None, base_label: Any = None, cache: Any = None) -> str:
        """The text in drawings."""
        text = base_label or self._spec.circuit.label
        return (
            text
            if decimals is None or is_traced(self.alpha)
            else f"{text}\n(α={self.alpha:.{decimals}f})"
        )

    def _describe(self) -> list[str]:
        ancillas = f"ancillas={len(self.ancilla_wires)}"
        if is_traced(self.data[-2:]) and self._spec.alpha is None:
            return ["alpha=traced", ancillas]
        return [f"alpha={self.alpha:.4g}", f"epsilon={self.epsilon:.2g}", ancillas]

    def __repr__(self) -> str:
        wires = [repr(wire) for wire in self.system_wires]
        shown = wires if len(wires) <= 8 else [*wires[:3], "...", wires[-1]]
        fields = [*self._describe(), f"system_wires=[{', '.join(shown)}]", f"digest={self._digest}"]
        return f"{self.name}({', '.join(fields)})"


def _encode(operand: Operand, system_wires: Any, ancilla_wires: Any) -> BlockEncoding:
    system = place_on_system([operand], system_wires)
    (entry,) = system.operands
    layout = Layout(len(system.wires))
    call = layout.place(entry).call
    encoded = entry.encoded
    if entry.positions != tuple(range(len(system.wires))):
        encoded = layout.finish(
            encoded.circuit.label,
            [call],
            alpha=encoded.alpha,
            epsilon=encoded.epsilon,
            self_inverse=encoded.self_inverse,
            padding=system.padding,
            action=entry.action_on(len(system.wires)),
            source=encoded.source and encoded.source.moved(entry.positions, len(system.wires)),
        )
    return BlockEncoding._restore(*finish_operation(system, layout, encoded, ancilla_wires))


def as_encoding(value: Any, name: str) -> BlockEncoding:
    """``value`` itself if it is a ``BlockEncoding``, and else the encoding of that operator."""
    if isinstance(value, BlockEncoding):
        return value
    operand = read_operand(value, name)
    with concretely():
        return _encode(operand, None, None)
