"""The parts of a lowered circuit that measure a wire, or that depend on the outcomes."""

from collections.abc import Hashable

from pl_mqet.gates.circuit import Circuit, Composite
from pl_mqet.gates.primitives import H, SignedToffoli


class Measurement(Circuit):
    """Measures a wire and resets it. The wire then names the outcome, until it is next measured."""

    width = 1
    label = "MidMeasureMP"


MEASURE = Measurement()


class FlipIfOdd(Circuit):
    """A NOT on the last wire, if an odd number of the outcomes of the other wires were 1."""

    label = "X if odd"

    def __init__(self, outcomes: int) -> None:
        self.width = outcomes + 1

    @property
    def cost_key(self) -> Hashable:
        """It is one gate, however many outcomes it reads."""
        return self.label


class MeasuredAnd(SignedToffoli):
    """Undoes an AND with no T gate (Gidney, arXiv:1709.06648).

    Measuring its target in the X basis leaves at worst a controlled Z on its inputs.
    """

    def __init__(self) -> None:
        repair = [H.on(1), FlipIfOdd(1).on(2, 1).when([(0, True)]), H.on(1)]
        Composite.__init__(self, "AND†", 3, [H.on(2), MEASURE.on(2), *repair])


MEASURED_AND = MeasuredAnd()
